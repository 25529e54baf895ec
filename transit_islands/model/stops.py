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
    """The stop that a line calls at on its way back: itself where there is no other."""
    terminal: Flags
    boundary: Flags
    """A terminal where a line of today leaves the area. It must stay served."""
    lines_through: Indices


@dataclass(frozen=True, eq=False)
class Links:
    """Ways for a bus from one stop to its next, sorted by (origin, target), each pair once."""

    origin: Indices
    target: Indices
    seconds: Indices
    """Whole seconds by the city's speed model, one dwell included; at least 1."""
    metres: Floats
    cost: Floats
    """What legs minimise: driving seconds without dwell, weighted against minor streets."""
    open: Flags
    """Whether a new line may take it. It may not where it would pass a stop without calling."""


@dataclass(frozen=True, eq=False)
class StopPositions:
    """Where buses halt: `offset` metres along an arc of the streets.

    A stop has two kerbs if buses call at it in both directions, and none if it is off the streets.
    """

    stop: Indices
    arc: Indices
    offset: Floats


@dataclass(frozen=True, eq=False)
class LinkGeometry:
    """The streets of each hop, from an offset on its first arc to an offset on its last."""

    arcs: Ragged
    """Empty for a hop that could not be routed."""
    start_offset: Floats
    end_offset: Floats


@dataclass(frozen=True, eq=False)
class Speeds:
    """The one model that times every bus."""

    dwell_seconds: float
    seconds_per_metre: Floats
    """By road class."""


def strong_parts(origin: Indices, target: Indices, stop_count: int) -> Indices:
    """A label for each stop, shared by the stops that some hops join both ways."""
    graph = csr_array((np.ones(len(origin)), (origin, target)), shape=(stop_count, stop_count))
    labels: Indices = connected_components(graph, connection="strong")[1]
    return labels


def link_rows(links: Links, stops: Indices) -> Indices:
    """The row of each pair of consecutive stops, or -1 where it is no hop."""
    keys = links.origin.astype(np.int64) << 32 | links.target
    wanted = stops[:-1].astype(np.int64) << 32 | stops[1:]
    rows = np.searchsorted(keys, wanted)
    return np.where(np.r_[keys, -1][rows] == wanted, rows, -1).astype(np.int32)
