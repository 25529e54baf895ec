"""Moves on a city's lines. Each edits a copy of the network, and may leave a line infeasible."""

from enum import IntEnum
from math import inf

import numpy as np

from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.constraints import (
    CityArrays,
    buses_of,
    count_lines,
    headway_of,
    nearest_buses,
    traced_cycle,
)
from transit_islands.problems.city.encoding import (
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
from transit_islands.problems.city.fleet import allocate_fleet, shift_buses
from transit_islands.problems.city.survey import Survey
from transit_islands.problems.rng import RngState, below, uniform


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


# A uniform draw chooses the kind of move. Below the first of these, it shifts a bus.
_DROP_FROM, _RESHAPE_FROM, _SWAP_FROM = 0.08, 0.085, 0.57
_MERGE_FROM, _ADD_FROM, _RESTORE_FROM = 0.9, 0.97, 0.995
_KEEP_HEADWAY_SHARE = 0.5
"""A rerouted line keeps its headway this often, and otherwise about its number of buses."""
_FAILED = -inf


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
    direction, draw = below(rng_state, 2), uniform(rng_state)
    if draw < 0.3 and old[COUNT] > 2:
        _change_waypoint(arrays, old, line, draw >= 0.2, rng_state)
        return Move.MOVE_WAYPOINT.value if draw < 0.2 else Move.DROP_WAYPOINT.value
    if draw < 0.75:
        _reroute(arrays, old, line, path, direction, draw < 0.65, rng_state)
        return Move.DETOUR.value if draw < 0.65 else Move.SHORTCUT.value
    _change_terminal(arrays, old, line, path, direction, rng_state)
    return Move.CHANGE_TERMINAL.value


@kernel
def _swap_tails(
    arrays: CityArrays,
    old: Ints,
    new: Ints,
    a: int,
    survey: Survey,
    path: Path,
    rng_state: RngState,
) -> int:
    """Exchange the tails of line `a` and another at a shared stop (2-opt*).

    `path` must be that of `a`. It returns the other line, or -1 if it finds none.
    """
    way_a, way_b = below(rng_state, 2), below(rng_state, 2)
    at_a = below(rng_state, path.visits[way_a])
    stop = path.stops[way_a, at_a]
    known = min(max(survey.line_count[stop], 1), survey.lines_at.shape[1])
    b = survey.lines_at[stop, below(rng_state, known)]
    if b == a or not (survey.line_count[stop] and old[b, COUNT]):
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
    survey: Survey,
    path: Path,
    draw: float,
    rng_state: RngState,
) -> float:
    """Swap the tails of line `a` and another, and return the buses for `a`, or _FAILED.

    For the highest draws the other line is then dropped, which merges the two into one.
    """
    b = _swap_tails(arrays, old, new, a, survey, path, rng_state)
    if b < 0:
        return _FAILED
    buses = buses_of(arrays.existing, old[a])
    both = buses + buses_of(arrays.existing, old[b])
    cycle[b] = _finish(arrays, new[b], buses if draw < 0.7 else both - buses, path, rng_state)
    if draw > _MERGE_FROM:
        _clear(new[b])
        return both - below(rng_state, int(both / 2) + 1)
    return float(both - new[b, BUSES]) if cycle[b] else _FAILED


@kernel
def _must_stay(arrays: CityArrays, lines: Ints, row: int) -> bool:
    """Return whether a change to this line would be one more than `max_changes` allows."""
    if lines[row, BUSES] != UNCHANGED:
        return False
    return count_lines(arrays, lines)[1] >= arrays.constraints.most_changes


@kernel
def change_network(
    arrays: CityArrays,
    old: Ints,
    new: Ints,
    cycle: Floats,
    survey: Survey,
    path: Path,
    retime: bool,
    rng_state: RngState,
) -> int:
    """Turn `new`, a copy of `old`, into a neighbour, and return the `Move` that was made.

    It also updates `cycle`, the cycle time of each line. With `retime`, it only shifts buses.
    """
    a, draw = _any_line(old, rng_state, True), uniform(rng_state)
    free = _any_line(old, rng_state, False) if draw > _MERGE_FROM else -1
    alters_line = retime or draw < _DROP_FROM or _RESHAPE_FROM <= draw <= _MERGE_FROM
    if a < 0 or (alters_line and _must_stay(arrays, old, a)):
        return Move.NONE.value
    if retime or draw < _DROP_FROM:
        move = Move.SHIFT_BUS.value
        made = shift_buses(arrays, new[a], cycle[a], 2 * below(rng_state, 2) - 1)
    elif draw < _RESHAPE_FROM:
        move, made = Move.DROP_LINE.value, True
        _clear(new[a])
    elif draw > _RESTORE_FROM:
        a = free if free >= 0 and uniform(rng_state) < 0.5 else a
        move, made = Move.RESTORE_LINE.value, _restore(arrays, new, a, cycle, rng_state)
    else:
        buses = buses_of(arrays.existing, old[a])
        if draw > _ADD_FROM and free >= 0 and uniform(rng_state) < 0.5:
            a, buses = free, 1.0 + 3 * uniform(rng_state)
        _clear(new[a])
        if draw > _ADD_FROM:
            move = Move.ADD_LINE.value
            _follow_desire_line(arrays, new[a], rng_state)
        else:
            trace(arrays.legs, old[a], path)
            if min(path.visits[OUT], path.visits[BACK]) < 2:
                return Move.NONE.value
            if draw < _SWAP_FROM:
                move = _reshape(arrays, old[a], new[a], path, rng_state)
            else:
                move = Move.MERGE_LINES.value if draw > _MERGE_FROM else Move.SWAP_TAILS.value
                buses = _cross_lines(arrays, old, new, a, cycle, survey, path, draw, rng_state)
                if buses == _FAILED:
                    return Move.NONE.value
        before, cycle[a] = cycle[a], _finish(arrays, new[a], buses, path, rng_state)
        keeps_headway = move <= Move.SWAP_TAILS and uniform(rng_state) < _KEEP_HEADWAY_SHARE
        if keeps_headway and cycle[a] > 0 and old[a, BUSES] != UNCHANGED:
            headway = headway_of(arrays.constraints, before, old[a, BUSES])
            wanted = np.ceil(cycle[a] / headway)
            new[a, BUSES] = nearest_buses(arrays.constraints, cycle[a], wanted)
        is_same = cycle[a] == before and new[a, BUSES] == old[a, BUSES] != UNCHANGED
        made = cycle[a] > 0 and not is_same
    if not (made and arrays.enabled[move]):
        return Move.NONE.value
    allocate_fleet(arrays, new, cycle, survey, a, -1, rng_state)
    return move
