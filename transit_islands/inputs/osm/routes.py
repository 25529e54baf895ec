"""Bus routes from OpenStreetMap's route relations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.osm.route_order import (
    Positions,
    chain_ways,
    length_metres,
    longest_drive,
    short_order,
)
from transit_islands.inputs.osm.tags import Tags

_SAME_STOP_METRES = 45.0
_JUMPS = 1.25
"""A list is out of order if following it is this many times as far as the route's ways."""
_MOST_STOPS_TO_ORDER = 500


@dataclass(frozen=True)
class RouteStop:
    id: str
    name: str
    lon: float
    lat: float
    role: str

    @property
    def is_platform(self) -> bool:
        return "platform" in self.role


@dataclass(frozen=True)
class MappedRoute:
    """One direction or variant of a line. Either its path or its stops may be empty."""

    relation_id: int
    tags: Tags
    path: NDArray[np.float64]
    stops: list[RouteStop]
    line: str = ""
    """The name of its line, which no other line has."""
    was_reordered: bool = False
    headway_seconds: int | None = None

    @property
    def points(self) -> NDArray[np.float64]:
        return _points(self.stops) if len(self.stops) > 1 else self.path


def routes_of(
    relation_id: int, tags: Tags, ways: list[list[int]], stops: list[RouteStop], lonlat: Positions
) -> Iterator[MappedRoute]:
    """Yield a relation's route, or both directions if its stops have roles for each."""

    def points(nodes: list[int]) -> NDArray[np.float64]:
        return np.array([lonlat[node] for node in nodes]).reshape(-1, 2)

    path = points(chain_ways(ways, lonlat))
    metres = sum(length_metres(points(nodes)) for nodes in ways)
    is_ordered = length_metres(path) <= _JUMPS * metres
    if not is_ordered:  # Where it has stops, they say more of its course than such ways do.
        path = points(longest_drive(ways, lonlat) if len(stops) < 2 else [])
    directions = _by_direction(stops)
    first: list[RouteStop] = []
    for listed in directions:
        ordered = merged = _merged(listed)
        listed_metres = _metres(merged)
        is_round_trip = len(directions) == 1 and _metres(merged[:1] + merged[-1:]) < metres / 10
        is_shuffled = ways and listed_metres > _JUMPS * metres * (1 + is_round_trip)
        if is_shuffled and len(merged) <= _MOST_STOPS_TO_ORDER:
            ordered = _merged([merged[at] for at in short_order(_points(merged))])
            ordered = _like(ordered, merged[0])
        if first:
            ordered = _like(ordered, first[-1])
        first = ordered
        shape = path if len(directions) == 1 else path[:0]
        yield MappedRoute(relation_id, tags, shape, ordered, was_reordered=bool(is_shuffled))


def _by_direction(stops: list[RouteStop]) -> list[list[RouteStop]]:
    """Split the stops of an old-style relation, whose roles begin with forward or backward."""
    forward = [stop for stop in stops if not stop.role.startswith("backward")]
    backward = [stop for stop in stops if not stop.role.startswith("forward")]
    fewest_own = len(stops) - max(len(forward), len(backward))
    return [forward, backward] if fewest_own >= max(2, len(stops) / 8) else [stops]


def _merged(stops: list[RouteStop]) -> list[RouteStop]:
    """Keep only the platform where a stop is listed both as a platform and on the road."""
    kinds = [list(group) for _, group in groupby(stops, lambda stop: stop.is_platform)]
    if len(kinds) == 2 and min(map(len, kinds)) > 1:
        fewer, more = sorted(kinds, key=lambda kind: (len(kind), kind[0].is_platform))
        twins = sum(any(_is_same(stop, other) for other in more) for stop in fewer)
        stops = more if twins > len(fewer) / 2 else stops
    merged: list[RouteStop] = []
    for stop in stops:
        if not (merged and _is_same(merged[-1], stop)):
            merged.append(stop)
        elif stop.is_platform:
            merged[-1] = stop
    return merged


def _like(stops: list[RouteStop], start: RouteStop) -> list[RouteStop]:
    """Return the stops in the direction that begins nearer to some stop, unless they are a loop."""
    is_loop = _metres([stops[0], stops[-1]]) < _metres(stops) / 10
    is_backwards = _metres([start, stops[-1]]) < _metres([start, stops[0]])
    return stops[::-1] if is_backwards and not is_loop else stops


def _is_same(a: RouteStop, b: RouteStop) -> bool:
    return _metres([a, b]) <= _SAME_STOP_METRES


def _points(stops: list[RouteStop]) -> NDArray[np.float64]:
    return np.array([(stop.lon, stop.lat) for stop in stops]).reshape(-1, 2)


def _metres(stops: list[RouteStop]) -> float:
    return length_metres(_points(stops))
