"""From a line's waypoints to the stops that it calls at, by legs worked out beforehand.

A city's line is a row of integers: its number of waypoints (terminals included), its buses, the
line of today that it still is (or OWN_WAY), then the waypoints. A line of today runs as it does
today, variants and all; with AS_TODAY for its buses, at today's headways too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evaluator.jit import Floats, Ints, frozen, kernel

COUNT, BUSES, EXISTING, FIRST = range(4)
NEW_LINE, UNCHANGED = -1, 0
MOST_WAYPOINTS = 18
WIDTH = FIRST + MOST_WAYPOINTS
NO_WAY = 2**24
OUT, BACK = 0, 1

_TARGETS_AT_ONCE = 256
_COST_STEPS = 8


class Legs(NamedTuple):
    link_start: Ints
    link_target: Ints
    link_seconds: Floats
    link_metres: Floats
    turn: NDArray[np.uint16]
    """[target, stop] is which of the stop's hops to take for `target`."""
    cost: Ints
    """By [target, stop]; NO_WAY where there is none."""
    opposite: Ints


def against_traffic(origin: Ints, target: Ints, cost: Floats, stops: int) -> csr_array:
    """The hops reversed, with whole costs, so that equally cheap ways tie exactly."""
    steps = np.maximum(np.rint(cost * _COST_STEPS), 1)
    return csr_array((steps, (target, origin)), shape=(stops, stops))


def find_legs(
    origin: Ints, target: Ints, seconds: Ints, metres: Floats, cost: Floats, opposite: Ints
) -> Legs:
    """The cheapest way from every stop to every other, over hops sorted by (origin, target)."""
    stops = len(opposite)
    start = np.searchsorted(origin, np.arange(stops + 1))
    against = against_traffic(origin, target, cost, stops)
    keys = origin.astype(np.int64) * stops + target
    turn, costs = np.empty((stops, stops), np.uint16), np.empty((stops, stops), np.int32)
    for first in range(0, stops, _TARGETS_AT_ONCE):
        targets = np.arange(first, min(first + _TARGETS_AT_ONCE, stops))
        found, following = dijkstra(against, indices=targets, return_predecessors=True)
        link = np.searchsorted(keys, np.arange(stops) * stops + following)
        turn[targets] = np.where(following < 0, 0, link - start[:-1])
        costs[targets] = np.minimum(found, NO_WAY)
    turn.flags.writeable = costs.flags.writeable = False
    return Legs(
        frozen(start, np.int32),
        frozen(target, np.int32),
        frozen(seconds, np.float64),
        frozen(metres, np.float64),
        turn,
        costs,
        frozen(opposite, np.int32),
    )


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
    """By stop, the leg that called there, from 1. All 0 between traces."""


def new_path(stops: int, most_stops: int) -> Path:
    return Path(
        visits=np.zeros(2, np.int32),
        stops=np.zeros((2, most_stops), np.int32),
        seconds=np.zeros((2, most_stops)),
        metres=np.zeros(2),
        waypoint_at=np.zeros((2, MOST_WAYPOINTS), np.int32),
        seen=np.zeros(stops, np.int32),
    )


@kernel
def waypoint(line: Ints, direction: int, index: int) -> int:
    return int(line[FIRST + (index if direction == OUT else line[COUNT] - 1 - index)])


@kernel
def _shifted(legs: Legs, origin: int, target: int) -> int:
    return int(np.int64(legs.cost[target, origin]) << MOST_WAYPOINTS)


@kernel
def choose_sides(legs: Legs, line: Ints, direction: int, skip: int) -> tuple[int, int]:
    """The cheapest way through the waypoints, each met on either side of its street.

    Returns its cost, and a bit for each waypoint that is met at the opposite stop. The waypoint
    at `skip` is left out.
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
    stops, count, metres, sound = path.stops[direction], 0, 0.0, cost < NO_WAY
    for index in range(line[COUNT] if sound else 0):
        target = waypoint(line, direction, index)
        target = legs.opposite[target] if sides >> index & 1 else target
        if not index:
            stops[0], count, path.seen[target] = target, 1, 1
        while stops[count - 1] != target and count < len(stops):
            link = legs.link_start[stops[count - 1]] + legs.turn[target, stops[count - 1]]
            stop = legs.link_target[link]
            facing = legs.opposite[stop]
            doubles_back = 0 < path.seen[facing] < index and legs.opposite[facing] == stop
            sound &= not (path.seen[stop] or doubles_back)
            path.seen[stop], stops[count] = index, stop
            path.seconds[direction, count] = legs.link_seconds[link]
            metres += legs.link_metres[link]
            count += 1
        sound &= stops[count - 1] == target
        path.waypoint_at[direction, index] = count - 1
    for position in range(count):
        path.seen[stops[position]] = 0
    path.visits[direction], path.metres[direction] = count, metres
    return bool(sound and count > 1)


@kernel
def trace(legs: Legs, line: Ints, path: Path) -> bool:
    """Fill `path`. True if both directions can be driven, with no stop twice and no spur."""
    out, back = _follow(legs, line, OUT, path), _follow(legs, line, BACK, path)
    return out and back


@kernel
def direct_metres(legs: Legs, origin: int, target: int) -> float:
    metres = 0.0
    while origin != target:
        link = legs.link_start[origin] + legs.turn[target, origin]
        origin = legs.link_target[link]
        metres += legs.link_metres[link]
    return metres


def waypoints_along(legs: Legs, stops: Ints) -> list[int]:
    """Few waypoints whose legs call at these stops, as nearly as legs can."""
    link = legs.link_start[stops[:-1]] + legs.turn[np.ix_(stops, stops[:-1])]
    on_course = legs.link_target.take(link, mode="clip") == stops[1:]
    chosen = [0]
    for position in range(2, len(stops)):
        if not on_course[position, chosen[-1] : position].all():
            chosen.append(position - 1)
    kept = np.linspace(0, len(chosen), min(len(chosen) + 1, MOST_WAYPOINTS - 4)).round()
    return [int(stops[[*chosen, -1][int(k)]]) for k in kept]
