"""Write the reference pages from the code: api.md, and the tables of settings.md.

Run: make docs
"""

import inspect
import re
import textwrap
from pathlib import Path

import transit_islands as ti
from transit_islands.inputs.downloads import Fetched
from transit_islands.outputs.optimized import Optimized, Solution
from transit_islands.scoring.networks import CityLine
from transit_islands.settings import design, prepare
from transit_islands.studies.comparison import Comparison

FOLDER = Path(__file__).parent
FUNCTIONS = (
    "prepare",
    "design",
    "resume",
    "demo",
    "evaluate",
    "report",
    "optimize",
    "compare",
    "fetch",
)
RETURNED = CityLine, Optimized, Solution, Comparison, Fetched
SETTINGS = {
    model.__name__: model
    for model in (
        design.NetworkSettings,
        design.CitySettings,
        design.StandardSettings,
        design.WeekSettings,
        design.BudgetSettings,
        design.SearchSettings,
        design.MigrationSettings,
        prepare.PrepareSettings,
    )
}
API_INTRODUCTION = """# The Python API

<!-- `make docs` writes this page from the docstrings. -->

The public API is the names in `transit_islands.__all__`, with the attributes that are listed here.
Every [setting](settings.md) is also a keyword argument. [Your own city](your-city.md#from-python)
has an example.
"""


def api_page() -> str:
    functions = [getattr(ti, name) for name in FUNCTIONS]
    classes = [getattr(ti, name) for name in ti.__all__ if name not in FUNCTIONS]
    return "\n".join([API_INTRODUCTION, *map(_entry, (*functions, *classes, *RETURNED))])


def _entry(thing: object) -> str:
    parts = [f"## `{thing.__name__}`"]
    if inspect.isfunction(thing):
        parts.append(f"```text\n{_signature(thing)}\n```")
    parts += map(_paragraph, inspect.getdoc(thing).split("\n\n"))
    return "\n\n".join(parts) + "\n"


def _signature(function: object) -> str:
    signature = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    text = f"{function.__name__}{inspect.Signature(bare)}"
    return textwrap.fill(text, 96, subsequent_indent="    ")


def _paragraph(text: str) -> str:
    """Turn a section such as `Parameters:` into a table, and leave prose as it is."""
    title, _, body = text.partition(":\n    ")
    if title == "Returns":
        return f"**Returns:** {' '.join(body.split())}"
    if title not in ("Parameters", "Attributes", "Methods", "Raises"):
        return text
    items = (" ".join(item.split()).split(": ", 1) for item in re.split(r"\n    (?! )", body))
    return "\n".join([f"| {title} | |", "|---|---|", *(f"| `{a}` | {b} |" for a, b in items)])


def settings_page() -> str:
    """Return the page with a fresh table under each comment that names a class of settings."""
    page = (FOLDER / "settings.md").read_text("utf-8")
    return re.sub(r"<!-- (\w+Settings) -->\n(?:\|.*\n)*", _settings_table, page)


def _settings_table(marker: re.Match[str]) -> str:
    rows = [f"<!-- {marker[1]} -->", "| Key | Meaning |", "|---|---|"]
    for key, field in SETTINGS[marker[1]].model_fields.items():
        shown = str(field.default).lower().replace("(", "[").replace(")", "]")
        is_stated = "Default" in field.description or field.default in (None, ())
        rows.append(
            f"| `{key}` | {field.description}{'' if is_stated else f' Default: `{shown}`.'} |"
        )
    return "\n".join(rows) + "\n"


def pages() -> dict[Path, str]:
    return {FOLDER / "api.md": api_page(), FOLDER / "settings.md": settings_page()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
