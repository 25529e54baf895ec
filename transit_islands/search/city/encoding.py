"""How a line is encoded as genes, and how its waypoints are turned into the stops that it visits.

A line is a row of integers: its number of waypoints (terminals included), its buses, the existing
line that it still is (or NEW_LINE), and then the waypoints. An existing line keeps all its stop
patterns, and if its buses are UNCHANGED it keeps its headways too. A new line follows legs, which
are the shortest paths between its waypoints.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from evaluator.jit import Floats, Ints, frozen, kernel
from evaluator.links import reversed_graph
from evaluator.records import record

COUNT, BUSES, EXISTING, FIRST = range(4)
NEW_LINE, UNCHANGED = -1, 0
MOST_WAYPOINTS = 18
WIDTH = FIRST + MOST_WAYPOINTS
NO_PATH = 2**24
OUT, BACK = 0, 1

_TARGETS_AT_ONCE = 256


@record
class Legs(NamedTuple):
    """The shortest paths between all pairs of stops, as a next-link table."""

    link_start: Ints
    link_target: Ints
    link_seconds: Floats
    link_metres: Floats
    next_link: NDArray[np.uint16]
    """By [target, stop]: which of the stop's links starts the shortest path to `target`."""
    cost: Ints
    """By [target, stop]: the path's cost, or NO_PATH."""
    opposite: Ints


def find_legs(
    origin: Ints, target: Ints, seconds: Ints, metres: Floats, cost: Floats, opposite: Ints
) -> Legs:
    """Run Dijkstra's algorithm to every stop, over links that are sorted by (origin, target)."""
    stops = len(opposite)
    start = np.searchsorted(origin, np.arange(stops + 1))
    graph = reversed_graph(origin, target, cost, stops)
    keys = origin.astype(np.int64) * stops + target
    next_link, costs = np.empty((stops, stops), np.uint16), np.empty((stops, stops), np.int32)
    for first in range(0, stops, _TARGETS_AT_ONCE):
        targets = np.arange(first, min(first + _TARGETS_AT_ONCE, stops))
        found, following = dijkstra(graph, indices=targets, return_predecessors=True)
        link = np.searchsorted(keys, np.arange(stops) * stops + following)
        next_link[targets] = np.where(following < 0, 0, link - start[:-1])
        costs[targets] = np.minimum(found, NO_PATH)
    next_link.flags.writeable = costs.flags.writeable = False
    return Legs(
        frozen(start, np.int32),
        frozen(target, np.int32),
        frozen(seconds, np.float64),
        frozen(metres, np.float64),
        next_link,
        costs,
        frozen(opposite, np.int32),
    )


@record
class Path(NamedTuple):
    """Where `trace` leaves a line's two directions, OUT and BACK."""

    visits: Ints
    stops: Ints
    seconds: Floats
    """The time from the stop before."""
    metres: Floats
    waypoint_at: Ints
    """The position of each waypoint, in the order in which this direction passes them."""
    seen: Ints
    """For each stop, the leg that visited it, counted from 1. It is all 0 between traces."""


def new_path(stops: int, most_stops: int) -> Path:
    return Path(
        visits=np.zeros(2, np.int32),
        stops=np.zeros((2, most_stops), np.int32),
        seconds=np.zeros((2, most_stops)),
        metres=np.zeros(2),
        waypoint_at=np.zeros((2, MOST_WAYPOINTS), np.int32),
        seen=np.zeros(stops, np.int32),
    )


def line_through(waypoints: Ints | list[int], existing: int = NEW_LINE) -> Ints:
    """Return the genes of a line, with no buses of its own yet."""
    line = np.zeros(WIDTH, np.int32)
    line[COUNT], line[EXISTING] = len(waypoints), existing
    line[FIRST : FIRST + len(waypoints)] = waypoints
    return line


@kernel
def waypoint(line: Ints, direction: int, index: int) -> int:
    return int(line[FIRST + (index if direction == OUT else line[COUNT] - 1 - index)])


@kernel
def _shifted(legs: Legs, origin: int, target: int) -> int:
    return int(np.int64(legs.cost[target, origin]) << MOST_WAYPOINTS)


@kernel
def choose_sides(legs: Legs, line: Ints, direction: int, skip: int) -> tuple[int, int]:
    """Choose the side of the street on which to pass each waypoint, by dynamic programming.

    It returns the least cost, and a bit for each waypoint that is passed at the opposite stop. The
    waypoint at `skip` is left out.
    """
    here = waypoint(line, direction, 0)
    near, far = 0, 1  # a cost, shifted, with the bits of its sides below it
    for index in range(1, line[COUNT]):
        if index == skip:
            continue
        there, across = waypoint(line, direction, index), legs.opposite[here]
        facing = legs.opposite[there]
        near, far = (
            min(near + _shifted(legs, here, there), far + _shifted(legs, across, there)),
            min(near + _shifted(legs, here, facing), far + _shifted(legs, across, facing)),
        )
        far, here = far | 1 << index, there
    return divmod(min(near, far), 1 << MOST_WAYPOINTS)


@kernel
def _follow(legs: Legs, line: Ints, direction: int, path: Path) -> bool:
    cost, sides = choose_sides(legs, line, direction, -1)
    stops, count, metres, feasible = path.stops[direction], 0, 0.0, cost < NO_PATH
    for index in range(line[COUNT] if feasible else 0):
        target = waypoint(line, direction, index)
        target = legs.opposite[target] if sides >> index & 1 else target
        if not index:
            stops[0], count, path.seen[target] = target, 1, 1
        while stops[count - 1] != target and count < len(stops):
            link = legs.link_start[stops[count - 1]] + legs.next_link[target, stops[count - 1]]
            stop = legs.link_target[link]
            facing = legs.opposite[stop]
            doubles_back = 0 < path.seen[facing] < index and legs.opposite[facing] == stop
            feasible &= not (path.seen[stop] or doubles_back)
            path.seen[stop], stops[count] = index, stop
            path.seconds[direction, count] = legs.link_seconds[link]
            metres += legs.link_metres[link]
            count += 1
        feasible &= stops[count - 1] == target
        path.waypoint_at[direction, index] = count - 1
    for position in range(count):
        path.seen[stops[position]] = 0
    path.visits[direction], path.metres[direction] = count, metres
    return bool(feasible and count > 1)


@kernel
def trace(legs: Legs, line: Ints, path: Path) -> bool:
    """Fill `path`, and return whether both directions can be driven with no loop and no spur."""
    out, back = _follow(legs, line, OUT, path), _follow(legs, line, BACK, path)
    return out and back


@kernel
def direct_metres(legs: Legs, origin: int, target: int) -> float:
    metres = 0.0
    while origin != target:
        link = legs.link_start[origin] + legs.next_link[target, origin]
        origin = legs.link_target[link]
        metres += legs.link_metres[link]
    return metres


def waypoints_along(legs: Legs, stops: Ints) -> list[int]:
    """Greedily choose few waypoints whose legs visit these stops, as nearly as legs can."""
    link = legs.link_start[stops[:-1]] + legs.next_link[np.ix_(stops, stops[:-1])]
    on_route = legs.link_target.take(link, mode="clip") == stops[1:]
    chosen = [0]
    for position in range(2, len(stops)):
        if not on_route[position, chosen[-1] : position].all():
            chosen.append(position - 1)
    kept = np.linspace(0, len(chosen), min(len(chosen) + 1, MOST_WAYPOINTS - 4)).round()
    return [int(stops[[*chosen, -1][int(k)]]) for k in kept]
