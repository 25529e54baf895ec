"""The page's maps: the data of the one to explore, and small ones as SVG."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
import shapely

from transit_islands.model.arrays import Floats
from transit_islands.outputs.report.layers import Layer
from transit_islands.outputs.report.marks import Data, steps, stroke
from transit_islands.outputs.report.scene import Scene, Stroke, simplified

_SMALL_MAP_UNITS, _DETAIL = 800, 1.0


def map_data(scene: Scene, layers: list[Layer]) -> Data:
    """Return what the maps of cities and of instances have in common. Each adds its networks."""
    return {
        "box": scene.box.round().tolist(),
        "ground": [stroke(one.paths, one.colour, one.width) for one in scene.ground],
        "layers": [{"strokes": x.strokes, "marks": x.marks, "beneath": x.beneath} for x in layers],
    }


class PathPool:
    """Has each link's path once, however many lines and networks drive it."""

    def __init__(self) -> None:
        self.paths: list[list[int]] = []
        self._numbers: dict[Hashable, int] = {}

    def numbers(self, keys: Sequence[Hashable], paths: Callable[[], Sequence[Floats]]) -> list[int]:
        is_known = all(key in self._numbers for key in keys)
        for key, path in zip(keys, () if is_known else paths(), strict=False):
            if self._numbers.setdefault(key, len(self.paths)) == len(self.paths):
                way = shapely.simplify(shapely.linestrings(path), _DETAIL, preserve_topology=False)
                self.paths.append(steps(shapely.get_coordinates(way)))
        return [self._numbers[key] for key in keys]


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
