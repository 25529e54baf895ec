"""Paths and points as the map's script draws them, in whole numbers to keep the page small."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from transit_islands.model.arrays import Floats

Data: TypeAlias = dict[str, Any]


def steps(path: Floats) -> list[int]:
    """Return a path's first x and y, and then the steps from each point to the next."""
    return list(np.diff(path.round().astype(int), axis=0, prepend=0).ravel().tolist())


def stroke(paths: Iterable[Floats], colour: str, width: float, **style: Any) -> Data:
    """`style` has any of Leaflet's other options for a path."""
    return {"paths": list(map(steps, paths)), "color": colour, "weight": width, **style}


def marks(
    xy: Floats,
    shape: str,
    colour: str,
    pixels: float | list[float],
    labels: Sequence[str] | None = None,
) -> Data:
    """`labels` are shown on hovering. With no pixels, that is all that a point does."""
    points = xy.round().astype(int).tolist()
    return {"xy": points, "shape": shape, "colour": colour, "pixels": pixels, "labels": labels}
