"""Paths and points as plotly's traces, in whole numbers to keep the page small."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from transit_islands.model.arrays import Floats
from transit_islands.outputs.report.page import as_typed

Trace: TypeAlias = dict[str, Any]


def path_trace(paths: Iterable[Floats], colour: str, width: float, **more: Any) -> Trace:
    x: list[int | None] = []
    y: list[int | None] = []
    for path in paths:
        east, north = path.round().astype(int).T.tolist()
        x += [*east, None]
        y += [*north, None]
    line = {"color": colour, "width": width}
    return {"x": x, "y": y, "mode": "lines", "line": line, "hoverinfo": "skip"} | more


def point_trace(xy: Floats, labels: Sequence[str] | None, **marker: Any) -> Trace:
    """`labels` are shown on hovering, as they were typed."""
    x, y = xy.round().astype(int).T.tolist()
    trace = {"x": x, "y": y, "mode": "markers", "marker": {"opacity": 1} | marker}
    if labels is None:
        return trace | {"hoverinfo": "skip"}
    return trace | {"hoverinfo": "text", "hovertext": [as_typed(label) for label in labels]}
