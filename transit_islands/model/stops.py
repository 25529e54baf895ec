"""A city's stops, and the links on which a bus drives from one to the next."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from transit_islands.model.arrays import Flags, Floats, Indices, Ragged


@dataclass(frozen=True, eq=False)
class Stops:
    """Each stop is on one side of a street. `xy` is in metres, in the city's projection."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: Floats
    xy: Floats
    opposite: Indices
    """The stop that a line visits on its way back, or the stop itself if there is no other."""
    terminal: Flags
    boundary: Flags
    """Flags the boundary stops, where an existing line leaves the area. They must stay served."""
    lines_through: Indices

    def name_or_id(self, stop: int) -> str:
        return self.names[stop] or self.ids[stop]


@dataclass(frozen=True, eq=False)
class Links:
    """Stop-to-stop links for buses, sorted by (origin, target), with each pair once."""

    origin: Indices
    target: Indices
    seconds: Indices
    """What a new line takes in the peak, one dwell included. It is at least 1."""
    metres: Floats
    cost: Floats
    """What paths between waypoints minimise: driving seconds, weighted against minor streets.

    It includes no dwell.
    """
    open: Flags
    """Whether a new line may use the link. It may not if it would pass a stop without serving it.
    """


@dataclass(frozen=True, eq=False)
class StopPositions:
    """Where buses stop: `offset` metres along an arc of the streets.

    A stop has two positions if buses visit it in both directions, and none if it is off the
    streets.
    """

    stop: Indices
    arc: Indices
    offset: Floats


@dataclass(frozen=True, eq=False)
class LinkGeometry:
    """The street path of each link, from an offset on its first arc to an offset on its last."""

    arcs: Ragged
    """Empty for a link that could not be routed."""
    start_offset: Floats
    end_offset: Floats


@dataclass(frozen=True, eq=False)
class Speeds:
    """The speed model, which gives the running times that no timetable does."""

    dwell_seconds: float
    seconds_per_metre: Floats
    """The pace on each road class."""
    near_stop_seconds_per_metre: float = 0.0
    """What the first metres of a link add to that, since a bus is quicker on a long run."""
    straight_line: "Speeds | None" = None
    """A second model, with one class, of the straight-line distance between stops."""
    straight_line_weight: float = 0.0
    """The share of a link's time that the second model decides."""


def strong_parts(origin: Indices, target: Indices, stop_count: int) -> Indices:
    """Label each stop with its strongly connected component in the graph of the given links."""
    graph = csr_array((np.ones(len(origin)), (origin, target)), shape=(stop_count, stop_count))
    labels: Indices = connected_components(graph, connection="strong")[1]
    return labels


def link_rows(links: Links, stops: Indices) -> Indices:
    """Return the row of the link between each pair of consecutive stops, or -1 if there is none."""
    keys = links.origin.astype(np.int64) << 32 | links.target
    wanted = stops[:-1].astype(np.int64) << 32 | stops[1:]
    rows = np.searchsorted(keys, wanted)
    return np.where(np.r_[keys, -1][rows] == wanted, rows, -1).astype(np.int32)
