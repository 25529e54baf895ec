"""What each stop is to a line: a terminal, a crossing, the way back."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.stops import Kerbs, Stops
from transit_islands.model.streets import Streets
from transit_islands.preprocessing.raw_patterns import Course, Network

_OPPOSITE_METRES = 250.0
_RESTART_METRES = 400.0
_CROSSING_RESTART_METRES = 800.0
_FACING_COSINE = -0.5


def describe_stops(network: Network, xy: Floats, streets: Streets, kerbs: Kerbs) -> Stops:
    buses = network.bus_courses
    running = [course for course in buses if course.headway_seconds]
    calls = {(course.line.id, stop) for course in running for stop in course.stops.tolist()}
    crossings = [c.stops[0] for c in running if c.enters] + [
        c.stops[-1] for c in running if c.leaves
    ]
    opposite = _facing_stops(xy, *_headings(buses, streets, kerbs))
    for end, start in _restarts(running):
        opposite[end] = start
    return Stops(
        ids=network.ids,
        names=network.names,
        lonlat=network.lonlat,
        xy=xy,
        opposite=opposite,
        terminal=_flags([stop for c in running for stop in c.stops[[0, -1]]], len(xy)),
        crossing=_flags(crossings, len(xy)),
        lines_through=np.bincount([stop for _, stop in calls], minlength=len(xy)).astype(np.int32),
    )


def _flags(stops: list[int], count: int) -> Flags:
    return np.isin(np.arange(count), stops)


def _headings(buses: list[Course], streets: Streets, kerbs: Kerbs) -> tuple[Indices, Floats]:
    """Stops and the ways that buses face at them: by the street, or failing that by the line."""
    stops = [kerbs.stop]
    headings = [streets.heading(kerbs.arc, kerbs.offset)]
    for course in buses:
        off_street = ~np.isin(course.stops, kerbs.stop)
        stops.append(course.stops[off_street])
        headings.append(course.bearings.heading[off_street])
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


def _restarts(running: list[Course]) -> Iterator[tuple[int, int]]:
    """Each terminal, and the stop across from it where most of its lines end or start again."""
    of_line = defaultdict(list)
    for course in running:
        of_line[course.line.id].append(course)
    votes: dict[int, Counter[int]] = defaultdict(Counter)
    for course in running:
        fellows = of_line[course.line.id]
        for here, there, crosses in ((-1, 0, course.leaves), (0, -1, course.enters)):
            apart = [np.hypot(*(other.xy[there] - course.xy[here])) for other in fellows]
            if min(apart) <= (_CROSSING_RESTART_METRES if crosses else _RESTART_METRES):
                votes[int(course.stops[here])][int(fellows[np.argmin(apart)].stops[there])] += 1
    for stop, counts in votes.items():
        yield stop, counts.most_common(1)[0][0]
