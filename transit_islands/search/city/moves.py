"""Moves on a city's lines. Each edits a copy of the network, and may leave a line infeasible."""

from enum import IntEnum, auto
from math import inf
from typing import TypeVar

import numpy as np

from evaluator.jit import Floats, Ints, kernel
from transit_islands.search.city.constraints import CityArrays, traced_cycle
from transit_islands.search.city.encoding import BUSES, COUNT, UNCHANGED, Path
from transit_islands.search.city.existing import buses_of, count_lines
from transit_islands.search.city.fleet import allocate_fleet, shift_buses
from transit_islands.search.city.headways import headway_of, nearest_buses
from transit_islands.search.city.line_statistics import LineStatistics
from transit_islands.search.city.rerouting import (
    Way,
    change_terminal,
    change_waypoint,
    clear_line,
    copy_line,
    follow_desire_line,
    join,
    reroute,
)
from transit_islands.search.rng import RngState, below, uniform


class Move(IntEnum):
    NONE = 0
    """The move that was drawn gave no feasible new line."""
    SHIFT_BUS = 1
    DROP_LINE = 2
    MOVE_WAYPOINT = 3
    DROP_WAYPOINT = 4
    DETOUR = 5
    SHORTCUT = 6
    CHANGE_TERMINAL = 7
    SWAP_TAILS = 8
    MERGE_LINES = 9
    ADD_LINE = 10
    RESTORE_LINE = 11


class _Kind(IntEnum):
    """What is drawn first. Some kinds make the same move in different ways."""

    SHIFT = auto()
    DROP = auto()
    RESHAPE = auto()
    SWAP_TAILS_AND_BUSES = auto()
    SWAP_TAILS = auto()
    MERGE = auto()
    ADD = auto()
    RESTORE = auto()


_SHARES = (
    (_Kind.SHIFT, 0.08),
    (_Kind.DROP, 0.005),
    (_Kind.RESHAPE, 0.485),
    (_Kind.SWAP_TAILS_AND_BUSES, 0.13),
    (_Kind.SWAP_TAILS, 0.2),
    (_Kind.MERGE, 0.07),
    (_Kind.ADD, 0.025),
    (_Kind.RESTORE, 0.005),
)
_RESHAPE_SHARES = (
    (Move.MOVE_WAYPOINT, 0.2),
    (Move.DROP_WAYPOINT, 0.1),
    (Move.DETOUR, 0.35),
    (Move.SHORTCUT, 0.1),
    (Move.CHANGE_TERMINAL, 0.25),
)
_REROUTING = _Kind.RESHAPE, _Kind.SWAP_TAILS_AND_BUSES, _Kind.SWAP_TAILS
"""These kinds give a line another route, and leave the number of lines as it is."""
_REPLACING = _Kind.ADD, _Kind.RESTORE
"""These kinds put a line in a free row, or in the place of another."""
_KEEP_HEADWAY_SHARE = 0.5
"""A rerouted line keeps its headway this often, and otherwise about its number of buses."""
_FAILED = -inf

Choice = TypeVar("Choice")


@kernel
def _drawn(shares: tuple[tuple[Choice, float], ...], rng_state: RngState) -> Choice:
    draw = uniform(rng_state)
    for choice, share in shares:
        draw -= share
        if draw < 0:
            return choice
    return shares[-1][0]


@kernel
def _free_row(lines: Ints, rng_state: RngState) -> int:
    """Draw a row that holds no line. Return -1 if none turns up."""
    for _ in range(4 * len(lines)):
        row = below(rng_state, len(lines))
        if not lines[row, COUNT]:
            return row
    return -1


@kernel
def _line_to_change(
    arrays: CityArrays, lines: Ints, statistics: LineStatistics, kind: _Kind, rng_state: RngState
) -> int:
    """Draw a line that is not fixed, and that `max_changes` allows. Return -1 if none turns up."""
    may_be_unchanged = kind in _REPLACING or (
        count_lines(arrays.existing, lines)[1] < arrays.constraints.most_changes
    )
    for _ in range(4 * len(lines)):
        row = below(rng_state, len(lines))
        is_allowed = may_be_unchanged or lines[row, BUSES] != UNCHANGED
        if lines[row, COUNT] and is_allowed and not statistics.is_fixed[row]:
            return row
    return -1


@kernel
def _either_way(lines: Ints, row: int, statistics: LineStatistics, rng_state: RngState) -> Way:
    direction = below(rng_state, 2)
    stops = statistics.stops[row, direction, : statistics.visits[row, direction]]
    return Way(lines[row], direction, stops, statistics.waypoint_at[row, direction])


@kernel
def reshape(arrays: CityArrays, way: Way, line: Ints, rng_state: RngState) -> int:
    """Make one of the moves that change the route of a single line, and return which."""
    move = _drawn(_RESHAPE_SHARES, rng_state)
    clear_line(line)
    if move in (Move.MOVE_WAYPOINT, Move.DROP_WAYPOINT):
        if way.line[COUNT] > 2:
            change_waypoint(arrays, way.line, line, move == Move.DROP_WAYPOINT, rng_state)
            return move.value
        move = Move.DETOUR  # The line has no waypoint between its terminals, so it is given one.
    if move == Move.CHANGE_TERMINAL:
        change_terminal(arrays, way, line, rng_state)
    else:
        reroute(arrays, way, line, move == Move.DETOUR, rng_state)
    return move.value


@kernel
def _swap_tails(
    arrays: CityArrays,
    old: Ints,
    new: Ints,
    a: int,
    statistics: LineStatistics,
    rng_state: RngState,
) -> int:
    """Exchange the tails of line `a` and another at a shared stop (2-opt*).

    It returns the other line, or -1 if it finds none.
    """
    way_a = _either_way(old, a, statistics, rng_state)
    at_a = below(rng_state, len(way_a.stops))
    stop = way_a.stops[at_a]
    known = min(max(statistics.line_count[stop], 1), statistics.lines_at.shape[1])
    b = statistics.lines_at[stop, below(rng_state, known)]
    if b == a or not statistics.line_count[stop] or statistics.is_fixed[b]:
        return -1
    way_b = _either_way(old, b, statistics, rng_state)
    for at_b, other in enumerate(way_b.stops):
        if other == stop or other == arrays.legs.links.opposite[stop]:
            join(way_a, at_a, way_b, at_b, new[a])
            join(way_b, at_b, way_a, at_a, new[b])
            return int(b)
    return -1


@kernel
def _finish(arrays: CityArrays, line: Ints, buses: float, path: Path, rng_state: RngState) -> float:
    """Give a changed line about this many buses. Return its cycle time, or 0 if infeasible."""
    if line[COUNT] < 2:
        return 0.0
    cycle = traced_cycle(arrays, line, path)
    if cycle <= 0:
        return 0.0
    line[BUSES] = nearest_buses(arrays.constraints, cycle, buses + uniform(rng_state) - 0.5)
    return cycle if line[BUSES] else 0.0


@kernel
def _restore(arrays: CityArrays, lines: Ints, row: int, cycle: Floats, rng_state: RngState) -> bool:
    """Bring back one of the existing lines, unchanged."""
    if not len(arrays.existing.usable):
        return False
    line = below(rng_state, len(arrays.existing.usable))
    copy_line(arrays.existing.rows[line], lines[row])
    cycle[row] = arrays.existing.cycle_seconds[line]
    return bool(arrays.existing.usable[line])


@kernel
def _cross_lines(
    arrays: CityArrays,
    old: Ints,
    new: Ints,
    a: int,
    cycle: Floats,
    statistics: LineStatistics,
    path: Path,
    kind: _Kind,
    rng_state: RngState,
) -> float:
    """Swap the tails of line `a` and another, and return the buses for `a`, or _FAILED.

    To merge the two into one, the other line is then dropped.
    """
    b = _swap_tails(arrays, old, new, a, statistics, rng_state)
    if b < 0:
        return _FAILED
    buses = buses_of(arrays.existing, old[a])
    both = buses + buses_of(arrays.existing, old[b])
    others = buses if kind == _Kind.SWAP_TAILS_AND_BUSES else both - buses
    if kind == _Kind.MERGE:
        clear_line(new[b])
        return both - below(rng_state, int(both / 2) + 1)
    cycle[b] = _finish(arrays, new[b], others, path, rng_state)
    return float(both - new[b, BUSES]) if cycle[b] else _FAILED


@kernel
def _change_route(
    arrays: CityArrays,
    old: Ints,
    new: Ints,
    a: int,
    cycle: Floats,
    statistics: LineStatistics,
    path: Path,
    kind: _Kind,
    rng_state: RngState,
) -> tuple[int, float]:
    """Give line `a` new waypoints. Return the move, and the buses for the line or _FAILED."""
    if not statistics.visits[a, 0]:
        return Move.NONE.value, _FAILED
    if kind == _Kind.RESHAPE:
        way = _either_way(old, a, statistics, rng_state)
        return reshape(arrays, way, new[a], rng_state), buses_of(arrays.existing, old[a])
    move = Move.MERGE_LINES if kind == _Kind.MERGE else Move.SWAP_TAILS
    return move.value, _cross_lines(arrays, old, new, a, cycle, statistics, path, kind, rng_state)


@kernel
def _give_service(
    arrays: CityArrays,
    old: Ints,
    new: Ints,
    a: int,
    buses: float,
    cycle: Floats,
    path: Path,
    is_rerouted: bool,
    rng_state: RngState,
) -> bool:
    """Give line `a` about so many buses on its new route. Return whether it is feasible and new."""
    before, cycle[a] = cycle[a], _finish(arrays, new[a], buses, path, rng_state)
    keeps_headway = is_rerouted and uniform(rng_state) < _KEEP_HEADWAY_SHARE
    if keeps_headway and cycle[a] > 0 and old[a, BUSES] != UNCHANGED:
        headway = headway_of(arrays.constraints, before, old[a, BUSES])
        new[a, BUSES] = nearest_buses(arrays.constraints, cycle[a], np.ceil(cycle[a] / headway))
    is_same = cycle[a] == before and new[a, BUSES] == old[a, BUSES] != UNCHANGED
    return bool(cycle[a] > 0 and not is_same)


@kernel
def change_network(
    arrays: CityArrays,
    old: Ints,
    new: Ints,
    cycle: Floats,
    statistics: LineStatistics,
    path: Path,
    retime: bool,
    rng_state: RngState,
) -> int:
    """Turn `new`, a copy of `old`, into a neighbour, and return the `Move` that was made.

    It also updates `cycle`, the cycle time of each line. With `retime`, it only shifts buses.
    """
    kind = _Kind.SHIFT if retime else _drawn(_SHARES, rng_state)
    a, is_rerouted = _line_to_change(arrays, old, statistics, kind, rng_state), kind in _REROUTING
    free = _free_row(old, rng_state) if kind in _REPLACING else -1
    if a < 0:
        return Move.NONE.value
    if kind == _Kind.SHIFT:
        move = Move.SHIFT_BUS.value
        made = shift_buses(arrays, new[a], cycle[a], 2 * below(rng_state, 2) - 1)
    elif kind == _Kind.DROP:
        move, made = Move.DROP_LINE.value, True
        clear_line(new[a])
    elif kind == _Kind.RESTORE:
        a = free if free >= 0 and uniform(rng_state) < 0.5 else a
        move, made = Move.RESTORE_LINE.value, _restore(arrays, new, a, cycle, rng_state)
    elif kind == _Kind.ADD:
        move, buses = Move.ADD_LINE.value, buses_of(arrays.existing, old[a])
        if free >= 0 and uniform(rng_state) < 0.5:
            a, buses = free, 1.0 + 3 * uniform(rng_state)
        clear_line(new[a])
        follow_desire_line(arrays, new[a], rng_state)
        made = _give_service(arrays, old, new, a, buses, cycle, path, False, rng_state)
    else:
        move, buses = _change_route(arrays, old, new, a, cycle, statistics, path, kind, rng_state)
        made = buses != _FAILED and _give_service(
            arrays, old, new, a, buses, cycle, path, is_rerouted, rng_state
        )
    if not (made and arrays.enabled[move]):
        return Move.NONE.value
    allocate_fleet(arrays, new, cycle, statistics, a, -1, rng_state)
    return move
