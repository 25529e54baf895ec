"""The page's maps: the data of the one to explore, and small ones as SVG."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from transit_islands.model.arrays import Floats
from transit_islands.outputs.report import palette
from transit_islands.outputs.report.layers import Layer
from transit_islands.outputs.report.page import as_typed
from transit_islands.outputs.report.scene import DrawnLine, Scene, Stroke, simplified
from transit_islands.outputs.report.traces import Trace, path_trace, point_trace
from transit_islands.outputs.report.words import line_facts

_HOVER_POINTS_ACROSS = 50
_MOST_NUMBERED_NODES = 40
_SMALL_MAP_UNITS = 800


def map_data(scene: Scene, layers: list[Layer]) -> dict[str, Any]:
    """Return what the map's scripts read. A city then adds its names and its reach."""
    spacing = np.ptp(scene.box, axis=0).max() / _HOVER_POINTS_ACROSS
    return {
        "box": scene.box.round().tolist(),
        "ground": list(map(_ground, scene.ground)),
        "nodes": _nodes(scene.nodes, scene.node_names),
        "districts": [],
        "streets": [],
        "reach": None,
        "layers": [{"traces": layer.traces, "beneath": layer.beneath} for layer in layers],
        "networks": [
            [_line(line, spacing) for line in drawing.lines] for drawing in scene.compared.values()
        ],
    }


class SmallMaps:
    """Turns a scene's paths into SVG, whose y runs downwards."""

    def __init__(self, scene: Scene) -> None:
        size = np.ptp(scene.box, axis=0)
        self._scale = _SMALL_MAP_UNITS / size.max()
        self._corner = np.array([scene.box[0, 0], scene.box[1, 1]])
        self.width, self.height = (size * self._scale).round().astype(int).tolist()

    def points(self, xy: Floats) -> list[list[int]]:
        placed = (xy - self._corner) * [self._scale, -self._scale]
        return list(placed.round().astype(int).tolist())

    def path(self, stroke: Stroke) -> str:
        return "".join(
            "M" + " ".join(f"{x} {y}" for x, y in self.points(path))
            for path in simplified(stroke.paths, 1 / self._scale)
        )


def _ground(stroke: Stroke) -> dict[str, Any]:
    """Return an SVG path's attributes. Plotly would draw the streets again at each click."""
    points = np.concatenate([np.zeros((0, 2)), *stroke.paths]).round().astype(int) * [1, -1]
    firsts = np.cumsum([0, *map(len, stroke.paths)])
    steps = np.diff(points, axis=0, prepend=0)
    steps[firsts[:-1]] = points[firsts[:-1]]
    words = list(map(str, steps.ravel().tolist()))
    paths = (words[first:end] for first, end in pairwise(2 * firsts))
    path = "".join(f"M{x} {y}l{' '.join(rest)}" for x, y, *rest in paths)
    return {"d": path, "stroke": stroke.colour, "stroke-width": stroke.width}


def _line(line: DrawnLine, spacing: float) -> dict[str, Any]:
    """Plotly finds a line under the pointer only by its points, so long stretches get more."""
    ways = shapely.simplify(
        [shapely.linestrings(path) for path in line.paths], 1.0, preserve_topology=False
    )
    ways = [shapely.segmentize(way, spacing) if way.length else way for way in ways]
    paths = [shapely.get_coordinates(way) for way in ways]
    hover = {"hoverinfo": "text", "hovertext": as_typed(f"Line {line.name}")}
    rim = {"color": line.colour, "width": 2}
    return {
        "name": line.name,
        "facts": line_facts(line),
        "stopNames": line.stop_names,
        "way": path_trace(paths, line.colour, line.width, **hover),
        "stops": point_trace(line.stops_xy, line.stop_names, color="white", size=7, line=rim),
    }


def _nodes(xy: Floats, names: Sequence[str]) -> Trace:
    numbered, rim = len(xy) <= _MOST_NUMBERED_NODES, {"color": palette.INK, "width": 1}
    labels = [f"Node {name}" for name in names]
    trace = point_trace(xy, labels, color="white", size=21 if numbered else 7, line=rim)
    if numbered:
        trace |= {"mode": "markers+text", "text": names, "textfont": {"size": 11}}
    return trace
