"""The charts of counted boardings, against the model and against the plain guess."""

from typing import Any

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.outputs.counts import CountCheck
from transit_islands.outputs.report import palette
from transit_islands.outputs.report.page import as_typed, chart_layout

_LABEL_SIZE = 0.1, 0.04
"""About the width and the height of a label, as shares of the axes."""


def count_figures(check: CountCheck) -> dict[str, dict[str, Any]]:
    """Both are scaled to the counted total, since the counts may be of other hours."""
    guesses = {"The model": check.modelled, "The guess that boardings follow buses": check.buses}
    scaled = {name: x * check.counted.sum() / (x.sum() or 1) for name, x in guesses.items()}
    most = float(max(one.max() for one in (check.counted, *scaled.values())))
    return {name: _figure(check, expected, most) for name, expected in scaled.items()}


def _figure(check: CountCheck, expected: Floats, most: float) -> dict[str, Any]:
    equal = {"x": [0, most], "y": [0, most], "mode": "lines", "hoverinfo": "skip"}
    lines = {
        "x": check.counted.tolist(),
        "y": expected.round(1).tolist(),
        "text": _labels(check, expected, most),
        "hovertext": list(map(as_typed, check.names)),
        "hovertemplate": "%{hovertext}: %{x:,.0f} counted, %{y:,.0f} expected<extra></extra>",
        "mode": "markers+text",
        "textposition": "top center",
        "textfont": {"size": 10},
        "marker": {"color": palette.BLUE, "size": 8},
    }
    layout = chart_layout("Counted boardings", "Expected, scaled to the counted total")
    dashed = {"line": {"color": palette.MUTED, "width": 1, "dash": "dot"}}
    return {"data": [equal | dashed, lines], "layout": layout | {"showlegend": False}}


def _labels(check: CountCheck, expected: Floats, most: float) -> list[str]:
    """Name the busiest lines first, and leave out a name that would cover another."""
    xy = np.c_[check.counted, expected]
    is_named = np.zeros(len(xy), bool)
    for line in np.argsort(-check.counted, kind="stable"):
        is_near = np.abs(xy[is_named] - xy[line]) <= np.multiply(most, _LABEL_SIZE)
        is_named[line] = not is_near.all(axis=1).any()
    return [
        as_typed(name) if shown else "" for name, shown in zip(check.names, is_named, strict=True)
    ]
