"""The town's existing lines: most run through the centre, and a few run across town."""

from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial import KDTree

from transit_islands.demo_town.streets import Junction, StreetPlan

_LINES_PER_DISTRICT = 12
_REACH_METRES = np.array([3400.0, 3000.0])
_METRES_PER_SECOND = {"primary": 8.5, "secondary": 7.2, "tertiary": 6.2}
_DWELL_SECONDS = 20.0
_ROADSIDE_METRES = 9.0
_SHARED_ROAD_PENALTY = 1.3


@dataclass(frozen=True)
class Stop:
    """A stop halfway along a street segment, on the right when driving from `start` to `end`."""

    start: Junction
    end: Junction
    name: str

    def xy(self, plan: StreetPlan) -> NDArray[np.float64]:
        a, b = plan.xy[self.start], plan.xy[self.end]
        east, north = (b - a) / np.hypot(*(b - a))
        return np.asarray((a + b) / 2 + _ROADSIDE_METRES * np.array([north, -east]))


@dataclass(frozen=True)
class Direction:
    stops: tuple[Stop, ...]
    seconds: tuple[int, ...]
    """The running time from the first stop to each stop."""
    junctions: tuple[Junction, ...]
    """The junctions between the first stop and the last."""


@dataclass(frozen=True)
class BusLine:
    headway_minutes: int
    directions: tuple[Direction, Direction]


def plan_lines(plan: StreetPlan, scale: float, rng: Generator) -> list[BusLine]:
    roads = _main_roads(plan)
    intersections = [junction for junction, degree in roads.degree if degree > 2]
    tree = KDTree([plan.xy[junction] for junction in intersections])
    # Lines of neighbouring districts overlap, so that riders can transfer between them.
    reach = _REACH_METRES * (1.0 if len(plan.districts) == 1 else 1.15)
    lines = []
    for number in range(max(1, round(_LINES_PER_DISTRICT * scale))):
        turn, district = divmod(number, len(plan.districts))
        targets = plan.districts[district] + reach * _sketch(turn, rng)
        path = _path(roads, [intersections[at] for at in tree.query(targets)[1]])
        if len(path) > 4:
            headway = int(rng.choice([15, 20] if _is_crosstown(turn) else [8, 10, 12, 15]))
            there, back = _direction(roads, path), _direction(roads, path[::-1])
            lines.append(BusLine(headway, (there, back)))
    return lines


def _main_roads(plan: StreetPlan) -> nx.Graph:
    roads = nx.Graph()
    for street in plan.streets:
        if speed := _METRES_PER_SECOND.get(street.highway):
            for a, b in pairwise(street.junctions):
                seconds = float(np.hypot(*(plan.xy[b] - plan.xy[a]))) / speed
                roads.add_edge(a, b, seconds=seconds, cost=seconds, name=street.name)
    return roads.subgraph(max(nx.connected_components(roads), key=len)).copy()


def _is_crosstown(turn: int) -> bool:
    return turn % _LINES_PER_DISTRICT >= 8


def _sketch(turn: int, rng: Generator) -> NDArray[np.float64]:
    """Return a line's start, middle and end, in a district of radius 1."""
    if _is_crosstown(turn):
        angles = turn * np.pi / 2 + np.array([-1.0, 0.0, 1.0])
        radii = np.array([0.95, 0.6, 0.95])
    else:
        angles = turn * np.pi / 8 + np.array([0.0, rng.uniform(0, 2 * np.pi), np.pi])
        radii = np.array([1.0, 0.15, 1.0])
    angles += rng.uniform(-0.15, 0.15, 3)
    return np.asarray(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def _path(roads: nx.Graph, waypoints: list[Junction]) -> list[Junction]:
    """Return the quickest path through the waypoints (Dijkstra), with no doubling back.

    The roads that it takes then cost more, so that later lines tend to avoid them.
    """
    path: list[Junction] = []
    for a, b in pairwise(waypoints):
        for junction in nx.bidirectional_dijkstra(roads, a, b, weight="cost")[1]:
            if junction in path:
                del path[path.index(junction) :]
            path.append(junction)
    for a, b in pairwise(path):
        roads[a][b]["cost"] *= _SHARED_ROAD_PENALTY
    return path


def _direction(roads: nx.Graph, path: list[Junction]) -> Direction:
    links = list(pairwise(path))
    seconds = np.array([roads.edges[link]["seconds"] for link in links])
    halfway = np.cumsum(seconds) - seconds / 2
    served = [at for at, link in enumerate(links) if _has_stop(*link)]
    times = halfway[served] - halfway[served[0]] + _DWELL_SECONDS * np.arange(len(served))
    return Direction(
        tuple(Stop(*links[at], _stop_name(roads, *links[at])) for at in served),
        tuple(round(time) for time in times),
        tuple(path[served[0] + 1 : served[-1] + 1]),
    )


def _place_along(a: Junction, b: Junction) -> int:
    axis = 0 if a[0] != b[0] else 1
    return min(a[axis], b[axis])


def _has_stop(a: Junction, b: Junction) -> bool:
    """Put a stop on every second street segment, which leaves the bridges clear."""
    return _place_along(a, b) % 2 == 0


def _stop_name(roads: nx.Graph, a: Junction, b: Junction) -> str:
    """Name a stop by its street and a house number, even only east or north of the centre."""
    place = _place_along(a, b)
    return f"{roads[a][b]['name']} {10 * abs(place) + (2 if place >= 0 else 1)}"
