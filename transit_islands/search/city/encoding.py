"""How a line is encoded as genes, and how its waypoints are turned into the stops that it visits.

A line is a row of integers: its number of waypoints (terminals included), its buses, the existing
line that it still is (or NEW_LINE), and then the waypoints. An existing line keeps all its stop
patterns, and if its buses are UNCHANGED it keeps its headways too. A new line follows legs, which
are the shortest paths between its waypoints.
"""

from typing import NamedTuple

import numpy as np

from evaluator.jit import Floats, Ints, kernel
from evaluator.records import record
from transit_islands.search.city.legs import NO_PATH, Legs, first_link, leg_cost

COUNT, BUSES, EXISTING, FIRST = range(4)
NEW_LINE, UNCHANGED = -1, 0
MOST_WAYPOINTS = 18
WIDTH = FIRST + MOST_WAYPOINTS
OUT, BACK = 0, 1

_DRIVEN, _IMPASSABLE = 0, -1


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
    skipped: Ints
    """A bit for each waypoint that this direction leaves out, in the same order."""
    seen: Ints
    """For each stop, the leg that visited it, counted from 1. It is all 0 between traces."""


def new_path(stops: int, most_stops: int) -> Path:
    return Path(
        visits=np.zeros(2, np.int32),
        stops=np.zeros((2, most_stops), np.int32),
        seconds=np.zeros((2, most_stops)),
        metres=np.zeros(2),
        waypoint_at=np.zeros((2, MOST_WAYPOINTS), np.int32),
        skipped=np.zeros(2, np.int32),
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
    return leg_cost(legs, origin, target) << MOST_WAYPOINTS


@kernel
def choose_sides(legs: Legs, line: Ints, direction: int, skipped: int) -> tuple[int, int]:
    """Choose the side of the street on which to pass each waypoint, by dynamic programming.

    It returns the least cost, and a bit for each waypoint that is passed at the opposite stop.
    `skipped` has a bit for each waypoint that is left out.
    """
    here, opposite = waypoint(line, direction, 0), legs.links.opposite
    near, far = 0, 1  # a cost, shifted, with the bits of its sides below it
    for index in range(1, line[COUNT]):
        if skipped >> index & 1:
            continue
        there, across = waypoint(line, direction, index), opposite[here]
        facing = opposite[there]
        near, far = (
            min(near + _shifted(legs, here, there), far + _shifted(legs, across, there)),
            min(near + _shifted(legs, here, facing), far + _shifted(legs, across, facing)),
        )
        far, here = far | 1 << index, there
    return divmod(min(near, far), 1 << MOST_WAYPOINTS)


@kernel
def _follow_leg(legs: Legs, target: int, leg: int, direction: int, path: Path) -> bool:
    """Extend one direction to a stop. Return False at once if that makes a loop or a spur."""
    links, stops, count = legs.links, path.stops[direction], path.visits[direction]
    stop, is_sound = stops[count - 1], True
    while stop != target and count < len(stops) and is_sound:
        link = np.uint32(first_link(legs, stop, target))
        stop = links.target[link]
        facing = np.uint32(links.opposite[np.uint32(stop)])
        doubles_back = 0 < path.seen[facing] < leg and links.opposite[facing] == stop
        is_sound = not (path.seen[np.uint32(stop)] or doubles_back)
        path.seen[np.uint32(stop)], stops[count] = leg, stop
        path.seconds[direction, count] = links.seconds[link]
        path.metres[direction] += links.metres[link]
        count += 1
    path.visits[direction] = count
    return is_sound


@kernel
def _follow(legs: Legs, line: Ints, direction: int, skipped: int, path: Path) -> int:
    """Return _DRIVEN, _IMPASSABLE, or the waypoint after which the path runs into itself."""
    cost, sides = choose_sides(legs, line, direction, skipped)
    path.visits[direction], path.metres[direction] = 0, 0.0
    if cost >= NO_PATH:
        return _IMPASSABLE
    stops, outcome, previous = path.stops[direction], _DRIVEN, 0
    for index in range(line[COUNT]):
        if skipped >> index & 1:
            continue
        target = waypoint(line, direction, index)
        target = legs.links.opposite[target] if sides >> index & 1 else target
        if not index:
            stops[0], path.visits[direction], path.seen[target] = target, 1, 1
        if not _follow_leg(legs, target, previous + 1, direction, path):
            outcome = previous
            break
        if stops[path.visits[direction] - 1] != target:
            outcome = _IMPASSABLE
        path.waypoint_at[direction, index], previous = path.visits[direction] - 1, index
    for position in range(path.visits[direction]):
        path.seen[np.uint32(stops[position])] = 0
    return outcome


@kernel
def _trace_direction(legs: Legs, line: Ints, direction: int, path: Path) -> bool:
    skipped, outcome = 0, _follow(legs, line, direction, 0, path)
    while outcome > 0:
        skipped |= 1 << outcome
        outcome = _follow(legs, line, direction, skipped, path)
    path.skipped[direction] = skipped
    for index in range(1, line[COUNT] - 1 if outcome == _DRIVEN and skipped else 0):
        if skipped >> index & 1:
            path.waypoint_at[direction, index] = _passed_at(legs, line, direction, index, path)
    return bool(outcome == _DRIVEN and path.visits[direction] > 1)


@kernel
def _passed_at(legs: Legs, line: Ints, direction: int, index: int, path: Path) -> int:
    """Return the position from which a skipped waypoint is nearest, between its neighbours."""
    after, target = index + 1, waypoint(line, direction, index)
    while path.skipped[direction] >> after & 1:
        after += 1
    nearest, stops = path.waypoint_at[direction, index - 1], path.stops[direction]
    for position in range(nearest + 1, path.waypoint_at[direction, after] + 1):
        if leg_cost(legs, stops[position], target) < leg_cost(legs, stops[nearest], target):
            nearest = position
    return int(nearest)


@kernel
def trace(legs: Legs, line: Ints, path: Path) -> bool:
    """Fill `path`, and return whether both directions can be driven.

    A direction skips each waypoint that would give it a loop or a spur, such as a stop on a street
    that runs only the other way.
    """
    out, back = _trace_direction(legs, line, OUT, path), _trace_direction(legs, line, BACK, path)
    return out and back


def waypoints_along(legs: Legs, stops: Ints) -> list[int]:
    """Greedily choose few waypoints whose legs visit these stops, as nearly as legs can."""
    chosen = [0]
    for position in range(2, len(stops)):
        leg = stops[chosen[-1] : position + 1]
        leg_cost(legs, int(leg[0]), int(leg[-1]))
        link = legs.links.start[leg[:-1]] + legs.next_link[leg[-1], leg[:-1]]
        if (legs.links.target.take(link, mode="clip") != leg[1:]).any():
            chosen.append(position - 1)
    kept = np.linspace(0, len(chosen), min(len(chosen) + 1, MOST_WAYPOINTS - 4)).round()
    return [int(stops[[*chosen, -1][int(k)]]) for k in kept]
