"""The frame of a page that works offline, with its style and plotly.js inside it.

A page's template extends `page.html` and fills the blocks `title` and `content`. It draws a
plotly figure, given as plain data, with the macro `chart` of `parts.html`.
"""

import html
import math
import re
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from transit_islands.outputs.comparison import number
from transit_islands.outputs.report import palette
from transit_islands.phrases import counted

_PACKAGE = "transit_islands.outputs.report"
_WIDE_RATIO = 100
_RIGHT_TO_LEFT = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
_RIGHT_TO_LEFT_NAME = re.compile(rf"{_RIGHT_TO_LEFT}(?:[ \d'()/-]*{_RIGHT_TO_LEFT})*")


def render(template: str, package: str = _PACKAGE, /, **values: Any) -> str:
    """Fill a template of the package's `templates` folder. Every value is escaped."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(_PACKAGE)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_isolated,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(palette=palette, plotly_js=get_plotlyjs, leaflet=_leaflet)
    environment.filters.update(number=number, counted=counted)
    return environment.get_template(template).render(values)


def _isolated(value: Any) -> Any:
    """Keep a name in Hebrew or Arabic from reordering the numbers and the names around it."""
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return _RIGHT_TO_LEFT_NAME.sub("\u2067\\g<0>\u2069", value) if is_text else value


def _leaflet(name: str) -> Markup:
    """Return one of the map library's files, which is no template."""
    return Markup(files(_PACKAGE).joinpath("templates", "leaflet", name).read_text("utf-8"))


def as_typed(text: str) -> str:
    """Escape a legend, label or hover text, in which plotly would read tags."""
    return html.escape(text, quote=False)


def axis_type(values: Iterable[float | None]) -> dict[str, Any]:
    """Choose a logarithmic axis for scores that are never negative, and span powers of ten."""
    known = [one for one in values if one is not None and math.isfinite(one)]
    above = [one for one in known if one > 0]
    is_wide = above and min(known) >= 0 and max(above) > _WIDE_RATIO * min(above)
    return {"type": "log", "exponentformat": "e"} if is_wide else {}


def chart_layout(x_title: str, y_title: str) -> dict[str, Any]:
    axis = {"gridcolor": palette.RULE, "zeroline": False, "automargin": True}
    return {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": palette.MUTED},
        "colorway": palette.SERIES,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hovermode": "closest",
        "xaxis": axis | {"title": {"text": x_title, "standoff": 8}, "showgrid": False},
        "yaxis": axis | {"title": {"text": y_title, "standoff": 8}},
    }
