"""The streets of a city: edges between junctions, and the arcs that drive along them."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from transit_islands.model.arrays import Flags, Floats, Indices, Ragged
from transit_islands.model.polylines import interpolate, metres_along, unit

_HEADING_METRES = 5.0


@dataclass(frozen=True, eq=False)
class Streets:
    """Edge e is driven along its points by arc 2e, and against them by arc 2e + 1."""

    decimetres: Ragged
    """Each edge's points as x, y, x, y... Whole numbers keep a stored city small."""
    way_id: NDArray[np.int64]
    names: tuple[str, ...]
    road_class: Indices
    tail: Indices
    """The junction that each arc leaves."""
    allowed: Flags
    """Whether a bus may drive each arc."""
    driven: Flags
    """Whether an existing bus line uses each arc."""
    banned: Ragged
    """Sequences of arcs that turn restrictions forbid."""
    keeps_right: bool
    unfit: Flags | None = None
    """Until they are closed: the arcs that only a bus that drives them today may use."""
    off_ground: Flags | None = None
    """While a city is prepared: the arcs that are on a bridge or in a tunnel."""

    def closed_where_unfit(self) -> "Streets":
        if self.unfit is None:
            return self
        return replace(self, allowed=self.allowed & (self.driven | ~self.unfit), unfit=None)

    def polylines(self) -> list[Floats]:
        """Return each edge's points in metres, in the order of `road_class`."""
        return np.split(self._points, self.decimetres.starts[1:-1] // 2) if self.names else []

    @cached_property
    def head(self) -> Indices:
        return self.tail.reshape(-1, 2)[:, ::-1].ravel()

    @cached_property
    def arc_class(self) -> Indices:
        return np.repeat(self.road_class, 2)

    @cached_property
    def arc_metres(self) -> Floats:
        first, last = self._end_points
        return np.repeat(self._along[last] - self._along[first], 2)

    def position(self, arc: Indices, offset: Floats) -> Floats:
        """Return the points that lie `offset` metres along arcs."""
        if not len(arc):
            return np.zeros((0, 2))
        offset = np.clip(offset, 0, self.arc_metres[arc])
        forwards = np.where(arc % 2, self.arc_metres[arc] - offset, offset)
        start = self._along[self._end_points[0][arc // 2]]
        return interpolate(self._points, self._along, start + forwards)

    def heading(self, arc: Indices, offset: Floats) -> Floats:
        ahead, behind = (self.position(arc, offset + s * _HEADING_METRES) for s in (1, -1))
        return unit(ahead - behind)

    def sample(self, arcs: Indices, spacing_metres: float) -> tuple[Indices, Floats]:
        """Return the arc and offset of the middles of equal pieces no longer than the spacing."""
        count = (self.arc_metres[arcs] // spacing_metres).astype(int) + 1
        arc = np.repeat(arcs, count)
        piece = np.arange(len(arc)) - np.repeat(np.cumsum(count) - count, count)
        return arc, (piece + 0.5) / np.repeat(count, count) * self.arc_metres[arc]

    def trace(self, arcs: Indices, start_offset: float, end_offset: float) -> Floats:
        """Return the polyline from an offset on the first of some arcs to an offset on the last."""
        pieces = [self.decimetres[a // 2].reshape(-1, 2)[:: -1 if a % 2 else 1] for a in arcs]
        points = np.concatenate([pieces[0][:1], *(piece[1:] for piece in pieces)]) / 10
        along = metres_along(points)
        end = along[-1] - self.arc_metres[arcs[-1]] + end_offset
        at = np.r_[start_offset, along[(along > start_offset) & (along < end)], end]
        return interpolate(points, along, at)

    @cached_property
    def _points(self) -> Floats:
        return self.decimetres.values.reshape(-1, 2) / 10

    @cached_property
    def _along(self) -> Floats:
        """Return the metres along all edges laid end to end, so one interpolation serves all."""
        return metres_along(self._points)

    @cached_property
    def _end_points(self) -> tuple[Indices, Indices]:
        return self.decimetres.starts[:-1] // 2, self.decimetres.starts[1:] // 2 - 1


@dataclass(frozen=True, eq=False)
class Districts:
    """The named towns, districts and villages, for maps. The larger kinds come first."""

    names: tuple[str, ...]
    xy: Floats


class RoadClass(IntEnum):
    """Kinds of street, from the quickest to the slowest."""

    MOTORWAY = 0
    PRIMARY = 1
    SECONDARY = 2
    TERTIARY = 3
    MINOR = 4
    SERVICE = 5
