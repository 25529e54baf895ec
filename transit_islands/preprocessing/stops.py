"""Find each stop's role: whether it is a terminal or a boundary stop, and its opposite stop."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.stops import StopPositions, Stops
from transit_islands.model.streets import Streets
from transit_islands.preprocessing.raw_patterns import RawNetwork, RawPattern

_OPPOSITE_METRES = 250.0
_RESTART_METRES = 400.0
_BOUNDARY_RESTART_METRES = 800.0
_FACING_COSINE = -0.5


def describe_stops(
    network: RawNetwork, xy: Floats, streets: Streets, stop_positions: StopPositions
) -> Stops:
    buses = network.bus_patterns
    running = [pattern for pattern in buses if pattern.headway_seconds]
    visits = {(pattern.line.id, stop) for pattern in running for stop in pattern.stops.tolist()}
    boundary_stops = [c.stops[0] for c in running if c.enters] + [
        c.stops[-1] for c in running if c.leaves
    ]
    opposite = _facing_stops(xy, *_headings(network.driven_patterns, streets, stop_positions))
    for end, start in _restarts(running):
        opposite[end] = start
    return Stops(
        ids=network.ids,
        names=network.names,
        lonlat=network.lonlat,
        xy=xy,
        opposite=opposite,
        terminal=_flags([stop for c in running for stop in c.stops[[0, -1]]], len(xy)),
        boundary=_flags(boundary_stops, len(xy)),
        lines_through=np.bincount([stop for _, stop in visits], minlength=len(xy)).astype(np.int32),
    )


def _flags(stops: list[int], count: int) -> Flags:
    return np.isin(np.arange(count), stops)


def _headings(
    buses: list[RawPattern], streets: Streets, stop_positions: StopPositions
) -> tuple[Indices, Floats]:
    """Return stops and the headings of buses at them, from the street or else from the line."""
    stops = [stop_positions.stop]
    headings = [streets.heading(stop_positions.arc, stop_positions.offset)]
    for pattern in buses:
        off_street = ~np.isin(pattern.stops, stop_positions.stop)
        stops.append(pattern.stops[off_street])
        headings.append(pattern.bearings.heading[off_street])
    return np.concatenate(stops), np.concatenate(headings)


def _facing_stops(xy: Floats, stop: Indices, heading: Floats) -> Indices:
    opposite = np.arange(len(xy), dtype=np.int32)
    tree = KDTree(xy[stop])
    near = tree.sparse_distance_matrix(tree, _OPPOSITE_METRES, output_type="ndarray")
    near = near[(heading[near["i"]] * heading[near["j"]]).sum(axis=1) < _FACING_COSINE]
    near = near[np.lexsort((near["j"], near["v"]))]
    found, nearest = np.unique(stop[near["i"]], return_index=True)
    opposite[found] = stop[near["j"][nearest]]
    return opposite


def _restarts(running: list[RawPattern]) -> Iterator[tuple[int, int]]:
    """Yield each terminal with the nearby stop where most of its lines end or start again."""
    of_line = defaultdict(list)
    for pattern in running:
        of_line[pattern.line.id].append(pattern)
    votes: dict[int, Counter[int]] = defaultdict(Counter)
    for pattern in running:
        fellows = of_line[pattern.line.id]
        for here, there, crosses in ((-1, 0, pattern.leaves), (0, -1, pattern.enters)):
            apart = [np.hypot(*(other.xy[there] - pattern.xy[here])) for other in fellows]
            if min(apart) <= (_BOUNDARY_RESTART_METRES if crosses else _RESTART_METRES):
                votes[int(pattern.stops[here])][int(fellows[np.argmin(apart)].stops[there])] += 1
    for stop, counts in votes.items():
        yield stop, counts.most_common(1)[0][0]
