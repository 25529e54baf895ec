"""Moves on a city's lines. Each edits a copy of the network, and may leave a line infeasible."""

from enum import IntEnum, auto
from math import inf
from typing import TypeVar

import numpy as np

from evaluator.jit import Floats, Ints, kernel
from transit_islands.search.city.constraints import CityArrays, traced_cycle
from transit_islands.search.city.encoding import (
    BACK,
    BUSES,
    COUNT,
    EXISTING,
    FIRST,
    MOST_WAYPOINTS,
    NEW_LINE,
    OUT,
    UNCHANGED,
    WIDTH,
    Path,
    choose_sides,
    trace,
    waypoint,
)
from transit_islands.search.city.existing import buses_of, count_lines
from transit_islands.search.city.fleet import allocate_fleet, shift_buses
from transit_islands.search.city.headways import headway_of, nearest_buses
from transit_islands.search.city.line_statistics import LineStatistics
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
_REPLACING = _Kind.MERGE, _Kind.ADD, _Kind.RESTORE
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
def copy_line(source: Ints, target: Ints) -> None:
    for column in range(WIDTH):
        target[column] = source[column]


@kernel
def _clear(line: Ints) -> None:
    for column in range(WIDTH):
        line[column] = 0
    line[EXISTING] = NEW_LINE


@kernel
def _add(line: Ints, stop: int) -> None:
    """Append a waypoint. On a line that is full, it replaces the last one."""
    line[COUNT] += line[COUNT] < MOST_WAYPOINTS
    line[FIRST + line[COUNT] - 1] = stop


@kernel
def _add_stretch(line: Ints, old: Ints, path: Path, direction: int, start: int, end: int) -> None:
    """Append the waypoints that keep `line` on the path of `old`, from `start` to `end`."""
    if path.waypoint_at[direction, 0] < start:
        _add(line, path.stops[direction, start])
    for index in range(old[COUNT]):
        at = path.waypoint_at[direction, index]
        if start < at < end or (at == start == 0) or (at == end and index == old[COUNT] - 1):
            _add(line, waypoint(old, direction, index))
    if start < end < path.visits[direction] - 1:
        _add(line, path.stops[direction, end])


@kernel
def _near(table: Ints, stop: int, rng_state: RngState) -> int:
    """Draw one of the stops in this stop's row of the table. Nearer ones are likelier."""
    return int(table[stop, int(uniform(rng_state) ** 2 * table.shape[1])])


@kernel
def _any_line(lines: Ints, rng_state: RngState, used: bool) -> int:
    """Draw a row that holds a line, or one that is free. Return -1 if none turns up."""
    for _ in range(4 * len(lines)):
        row = below(rng_state, len(lines))
        if (lines[row, COUNT] > 0) == used:
            return row
    return -1


@kernel
def _change_waypoint(
    arrays: CityArrays, old: Ints, line: Ints, drop: bool, rng_state: RngState
) -> None:
    """Move one waypoint to a stop near it, or drop it."""
    chosen = 1 + below(rng_state, old[COUNT] - 2)
    for index in range(old[COUNT]):
        if index != chosen:
            _add(line, old[FIRST + index])
        elif not drop:
            _add(line, _near(arrays.nearby, old[FIRST + index], rng_state))


@kernel
def _reroute(
    arrays: CityArrays,
    old: Ints,
    line: Ints,
    path: Path,
    direction: int,
    detour: bool,
    rng_state: RngState,
) -> None:
    """Replace a stretch with the shortest path, or with a detour through a stop nearby."""
    last = path.visits[direction] - 1
    leave = below(rng_state, last)
    rejoin = min(last, leave + 2 + int(uniform(rng_state) ** 2 * last * 0.7))
    _add_stretch(line, old, path, direction, 0, leave)
    if detour:
        passed = path.stops[direction, leave + below(rng_state, rejoin - leave)]
        _add(line, _near(arrays.nearby, passed, rng_state))
    _add_stretch(line, old, path, direction, rejoin, last)


@kernel
def _change_terminal(
    arrays: CityArrays, old: Ints, line: Ints, path: Path, direction: int, rng_state: RngState
) -> None:
    """Cut off an end, more often a short one, and go on to a terminal near the cut."""
    last = path.visits[direction] - 1
    keep = last - int(uniform(rng_state) ** 3 * last)
    _add_stretch(line, old, path, direction, 0, keep)
    _add(line, _near(arrays.nearby_terminals, path.stops[direction, keep], rng_state))


@kernel
def _reshape(arrays: CityArrays, old: Ints, line: Ints, path: Path, rng_state: RngState) -> int:
    """Make one of the moves that change the route of a single line, and return which."""
    direction, move = below(rng_state, 2), _drawn(_RESHAPE_SHARES, rng_state)
    if move in (Move.MOVE_WAYPOINT, Move.DROP_WAYPOINT):
        if old[COUNT] > 2:
            _change_waypoint(arrays, old, line, move == Move.DROP_WAYPOINT, rng_state)
            return move.value
        move = Move.DETOUR  # The line has no waypoint between its terminals, so it is given one.
    if move == Move.CHANGE_TERMINAL:
        _change_terminal(arrays, old, line, path, direction, rng_state)
    else:
        _reroute(arrays, old, line, path, direction, move == Move.DETOUR, rng_state)
    return move.value


@kernel
def _swap_tails(
    arrays: CityArrays,
    old: Ints,
    new: Ints,
    a: int,
    statistics: LineStatistics,
    path: Path,
    rng_state: RngState,
) -> int:
    """Exchange the tails of line `a` and another at a shared stop (2-opt*).

    `path` must be that of `a`. It returns the other line, or -1 if it finds none.
    """
    way_a, way_b = below(rng_state, 2), below(rng_state, 2)
    at_a = below(rng_state, path.visits[way_a])
    stop = path.stops[way_a, at_a]
    known = min(max(statistics.line_count[stop], 1), statistics.lines_at.shape[1])
    b = statistics.lines_at[stop, below(rng_state, known)]
    if b == a or not (statistics.line_count[stop] and old[b, COUNT]):
        return -1
    _clear(new[b])
    trace(arrays.legs, old[b], path)
    for at_b in range(path.visits[way_b]):
        if path.stops[way_b, at_b] == stop or path.stops[way_b, at_b] == arrays.legs.opposite[stop]:
            _add_stretch(new[b], old[b], path, way_b, 0, at_b)
            trace(arrays.legs, old[a], path)
            _add_stretch(new[a], old[a], path, way_a, 0, at_a)
            _add_stretch(new[b], old[a], path, way_a, at_a, path.visits[way_a] - 1)
            trace(arrays.legs, old[b], path)
            _add_stretch(new[a], old[b], path, way_b, at_b, path.visits[way_b] - 1)
            return int(b)
    return -1


@kernel
def _follow_desire_line(arrays: CityArrays, line: Ints, rng_state: RngState) -> None:
    """Build a line from a terminal near one trip's origin to a terminal near its destination."""
    desire_line = arrays.desire_lines[below(rng_state, len(arrays.desire_lines))]
    _add(line, _near(arrays.nearby_terminals, desire_line[0], rng_state))
    for stop in desire_line:
        if uniform(rng_state) < 0.6:
            _add(line, stop)
    _add(line, _near(arrays.nearby_terminals, desire_line[1], rng_state))


@kernel
def _drop_needless_waypoints(arrays: CityArrays, line: Ints) -> None:
    out, back = choose_sides(arrays.legs, line, 0, -1)[0], choose_sides(arrays.legs, line, 1, -1)[0]
    for index in range(line[COUNT] - 2, 0, -1):
        if (
            choose_sides(arrays.legs, line, 0, index)[0] == out
            and choose_sides(arrays.legs, line, 1, line[COUNT] - 1 - index)[0] == back
        ):
            line[COUNT] -= 1
            for later in range(FIRST + index, FIRST + line[COUNT]):
                line[later] = line[later + 1]
            line[FIRST + line[COUNT]] = 0


@kernel
def _finish(arrays: CityArrays, line: Ints, buses: float, path: Path, rng_state: RngState) -> float:
    """Give a changed line about this many buses. Return its cycle time, or 0 if infeasible."""
    if line[COUNT] < 2:
        return 0.0
    _drop_needless_waypoints(arrays, line)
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
    b = _swap_tails(arrays, old, new, a, statistics, path, rng_state)
    if b < 0:
        return _FAILED
    buses = buses_of(arrays.existing, old[a])
    both = buses + buses_of(arrays.existing, old[b])
    others = buses if kind == _Kind.SWAP_TAILS_AND_BUSES else both - buses
    cycle[b] = _finish(arrays, new[b], others, path, rng_state)
    if kind == _Kind.MERGE:
        _clear(new[b])
        return both - below(rng_state, int(both / 2) + 1)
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
    buses = buses_of(arrays.existing, old[a])
    _clear(new[a])
    trace(arrays.legs, old[a], path)
    if min(path.visits[OUT], path.visits[BACK]) < 2:
        return Move.NONE.value, _FAILED
    if kind == _Kind.RESHAPE:
        return _reshape(arrays, old[a], new[a], path, rng_state), buses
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
def _must_stay(arrays: CityArrays, lines: Ints, row: int) -> bool:
    """Return whether a change to this line would be one more than `max_changes` allows."""
    if lines[row, BUSES] != UNCHANGED:
        return False
    return count_lines(arrays.existing, lines)[1] >= arrays.constraints.most_changes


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
    a, kind = _any_line(old, rng_state, True), _drawn(_SHARES, rng_state)
    free = _any_line(old, rng_state, False) if kind in _REPLACING else -1
    kind = _Kind.SHIFT if retime else kind
    is_rerouted = kind in _REROUTING
    if a < 0 or ((is_rerouted or kind == _Kind.SHIFT) and _must_stay(arrays, old, a)):
        return Move.NONE.value
    if kind == _Kind.SHIFT:
        move = Move.SHIFT_BUS.value
        made = shift_buses(arrays, new[a], cycle[a], 2 * below(rng_state, 2) - 1)
    elif kind == _Kind.DROP:
        move, made = Move.DROP_LINE.value, True
        _clear(new[a])
    elif kind == _Kind.RESTORE:
        a = free if free >= 0 and uniform(rng_state) < 0.5 else a
        move, made = Move.RESTORE_LINE.value, _restore(arrays, new, a, cycle, rng_state)
    elif kind == _Kind.ADD:
        move, buses = Move.ADD_LINE.value, buses_of(arrays.existing, old[a])
        if free >= 0 and uniform(rng_state) < 0.5:
            a, buses = free, 1.0 + 3 * uniform(rng_state)
        _clear(new[a])
        _follow_desire_line(arrays, new[a], rng_state)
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
