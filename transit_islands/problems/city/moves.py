"""Moves on a city's lines. Each edits a copy of the network, and may leave a line illegal."""

import numpy as np

from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.constraints import (
    CityArrays,
    bus_limits,
    buses_of,
    count_lines,
    fleet_of,
    traced_cycle,
)
from transit_islands.problems.city.encoding import (
    BUSES,
    COUNT,
    EXISTING,
    FIRST,
    MOST_WAYPOINTS,
    NEW_LINE,
    UNCHANGED,
    WIDTH,
    Path,
    choose_sides,
    trace,
    waypoint,
)
from transit_islands.problems.rng import RngState, below, uniform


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
    """A full line keeps its new end and gives up the waypoint before it."""
    line[COUNT] += line[COUNT] < MOST_WAYPOINTS
    line[FIRST + line[COUNT] - 1] = stop


@kernel
def _add_stretch(line: Ints, old: Ints, path: Path, direction: int, start: int, end: int) -> None:
    """Add what keeps `line` on the traced way of `old`, from position `start` to `end`."""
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
    """One of the stop's row, the nearer the likelier."""
    return int(table[stop, int(uniform(rng_state) ** 2 * table.shape[1])])


@kernel
def _any_line(lines: Ints, rng_state: RngState, used: bool) -> int:
    """A row that holds a line, or one that is free; -1 if none turns up."""
    for _ in range(4 * len(lines)):
        row = below(rng_state, len(lines))
        if (lines[row, COUNT] > 0) == used:
            return row
    return -1


@kernel
def _reshape(arrays: CityArrays, old: Ints, line: Ints, path: Path, rng_state: RngState) -> None:
    """Move or drop a waypoint, reroute a stretch, or trim an end and regrow to a terminal."""
    direction, draw = below(rng_state, 2), uniform(rng_state)
    last = path.visits[direction] - 1
    stops = path.stops[direction]
    if draw < 0.3 and old[COUNT] > 2:
        chosen = 1 + below(rng_state, old[COUNT] - 2)
        for index in range(old[COUNT]):
            if index != chosen:
                _add(line, old[FIRST + index])
            elif draw < 0.2:
                _add(line, _near(arrays.nearby, old[FIRST + index], rng_state))
    elif draw < 0.75:
        leave = below(rng_state, last)
        rejoin = min(last, leave + 2 + int(uniform(rng_state) ** 2 * last * 0.7))
        _add_stretch(line, old, path, direction, 0, leave)
        if draw < 0.65:
            _add(
                line,
                _near(arrays.nearby, stops[leave + below(rng_state, rejoin - leave)], rng_state),
            )
        _add_stretch(line, old, path, direction, rejoin, last)
    else:
        keep = last - int(uniform(rng_state) ** 3 * last)
        _add_stretch(line, old, path, direction, 0, keep)
        _add(line, _near(arrays.nearby_terminals, stops[keep], rng_state))


@kernel
def _swap_tails(
    arrays: CityArrays, old: Ints, new: Ints, a: int, b: int, path: Path, rng_state: RngState
) -> bool:
    """Cross lines `a` and `b` at a stop that they share. `path` comes traced for `a`."""
    way_a, way_b = below(rng_state, 2), below(rng_state, 2)
    at_a = below(rng_state, path.visits[way_a])
    stop = path.stops[way_a, at_a]
    trace(arrays.legs, old[b], path)
    for at_b in range(path.visits[way_b]):
        if path.stops[way_b, at_b] == stop or path.stops[way_b, at_b] == arrays.legs.opposite[stop]:
            _add_stretch(new[b], old[b], path, way_b, 0, at_b)
            trace(arrays.legs, old[a], path)
            _add_stretch(new[a], old[a], path, way_a, 0, at_a)
            _add_stretch(new[b], old[a], path, way_a, at_a, path.visits[way_a] - 1)
            trace(arrays.legs, old[b], path)
            _add_stretch(new[a], old[b], path, way_b, at_b, path.visits[way_b] - 1)
            return True
    return False


@kernel
def _for_a_wish(arrays: CityArrays, line: Ints, rng_state: RngState) -> None:
    """A line from near one trip's origin to near its destination."""
    wish = arrays.desire_lines[below(rng_state, len(arrays.desire_lines))]
    _add(line, _near(arrays.nearby_terminals, wish[0], rng_state))
    for stop in wish:
        if uniform(rng_state) < 0.6:
            _add(line, stop)
    _add(line, _near(arrays.nearby_terminals, wish[1], rng_state))


@kernel
def _tidy(arrays: CityArrays, line: Ints) -> None:
    """Drop the waypoints that neither direction needs."""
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
def _settle(arrays: CityArrays, line: Ints, buses: float, path: Path, rng_state: RngState) -> float:
    """Finish a changed line, with about this many buses. Returns its cycle, or 0 if illegal."""
    if line[COUNT] < 2:
        return 0.0
    _tidy(arrays, line)
    cycle = traced_cycle(arrays, line, path)
    fewest, most = bus_limits(arrays.constraints, cycle)
    line[BUSES] = min(max(int(buses + uniform(rng_state)), fewest), most)
    return cycle if cycle > 0 and fewest <= most else 0.0


@kernel
def _shift(arrays: CityArrays, line: Ints, cycle: float, buses: int) -> bool:
    """Give a line one bus more or one fewer, if its headway allows."""
    now = buses_of(arrays.existing, line)
    wanted = int(np.floor(now) + 1 if buses > 0 else np.ceil(now) - 1)
    fewest, most = bus_limits(arrays.constraints, cycle)
    allowed = line[COUNT] > 0 and (wanted <= most if buses > 0 else wanted >= fewest)
    if allowed:
        line[BUSES] = min(max(wanted, fewest), max(most, 1))
    return bool(allowed)


@kernel
def allocate_fleet(
    arrays: CityArrays, lines: Ints, cycle: Floats, spare: int, rng_state: RngState
) -> None:
    """Take buses off lines until the fleet suffices, and hand out any left over.

    The line at `spare` is left alone. Where the fleet is what is minimised, none are handed out.
    """
    constraints = arrays.constraints
    for _ in range(20 * (len(lines) + int(min(constraints.fleet, 5000)))):
        over = fleet_of(arrays.existing, lines) - constraints.fleet
        if over <= 1e-9 and (over > -1 or constraints.mean_seconds < np.inf):
            return
        row, rival = below(rng_state, len(lines)), below(rng_state, len(lines))
        row = rival if lines[rival, BUSES] > lines[row, BUSES] else row
        may_change = lines[row, BUSES] or count_lines(arrays, lines)[1] < constraints.most_changes
        if row != spare and lines[row, COUNT] and may_change:
            _shift(arrays, lines[row], cycle[row], -1 if over > 0 else 1)


@kernel
def _restore(arrays: CityArrays, lines: Ints, row: int, cycle: Floats, rng_state: RngState) -> bool:
    """Bring back one of today's lines, as it is today."""
    if not len(arrays.existing.usable):
        return False
    line = below(rng_state, len(arrays.existing.usable))
    copy_line(arrays.existing.rows[line], lines[row])
    cycle[row] = arrays.existing.cycle_seconds[line]
    return bool(arrays.existing.usable[line])


@kernel
def change_network(
    arrays: CityArrays,
    old: Ints,
    new: Ints,
    cycle: Floats,
    path: Path,
    retime: bool,
    rng_state: RngState,
) -> bool:
    """Make `new`, a copy of `old`, its neighbour, and update `cycle`. False if that failed."""
    a, draw = _any_line(old, rng_state, True), uniform(rng_state)
    free = _any_line(old, rng_state, False) if draw > 0.9 else -1
    if a < 0:
        return False
    buses = buses_of(arrays.existing, old[a])
    if retime or draw < 0.04:
        if not _shift(arrays, new[a], cycle[a], 2 * below(rng_state, 2) - 1):
            return False
    elif draw < 0.045:
        _clear(new[a])
    elif draw > 0.995:
        a = free if free >= 0 and uniform(rng_state) < 0.5 else a
        if not _restore(arrays, new, a, cycle, rng_state):
            return False
    else:
        if draw > 0.97 and free >= 0 and uniform(rng_state) < 0.5:
            a, buses = free, 1.0 + 3 * uniform(rng_state)
        _clear(new[a])
        if draw > 0.97:
            _for_a_wish(arrays, new[a], rng_state)
        else:
            trace(arrays.legs, old[a], path)
            if min(path.visits[0], path.visits[1]) < 2:
                return False
            if draw < 0.55:
                _reshape(arrays, old[a], new[a], path, rng_state)
            else:
                b = _any_line(old, rng_state, True)
                if b < 0 or b == a:
                    return False
                _clear(new[b])
                if not _swap_tails(arrays, old, new, a, b, path, rng_state):
                    return False
                both = buses + buses_of(arrays.existing, old[b])
                cycle[b] = _settle(
                    arrays, new[b], buses if draw < 0.7 else both - buses, path, rng_state
                )
                buses = both - new[b, BUSES]
                if draw > 0.9:  # one line for two: the halves left over are dropped
                    _clear(new[b])
                    buses = both - below(rng_state, int(both / 2) + 1)
                elif not cycle[b]:
                    return False
        before = cycle[a]
        cycle[a] = _settle(arrays, new[a], buses, path, rng_state)
        if not cycle[a] or (cycle[a] == before and new[a, BUSES] == old[a, BUSES] != UNCHANGED):
            return False
    allocate_fleet(arrays, new, cycle, a, rng_state)
    return True
