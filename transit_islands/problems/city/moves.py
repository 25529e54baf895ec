"""Moves on a city's lines. Each edits a copy of the network, and may leave a line illegal."""

import numpy as np

from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.constraints import (
    Town,
    bus_limits,
    buses_of,
    count_lines,
    fleet_of,
    traced_cycle,
)
from transit_islands.problems.city.encoding import (
    AS_TODAY,
    BUSES,
    COUNT,
    FIRST,
    MOST_WAYPOINTS,
    OWN_WAY,
    TODAY,
    WIDTH,
    Path,
    choose_sides,
    trace,
    waypoint,
)
from transit_islands.problems.rng import Dice, below, uniform


@kernel
def copy_line(source: Ints, target: Ints) -> None:
    for column in range(WIDTH):
        target[column] = source[column]


@kernel
def _clear(line: Ints) -> None:
    for column in range(WIDTH):
        line[column] = 0
    line[TODAY] = OWN_WAY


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
    if start < end < path.calls[direction] - 1:
        _add(line, path.stops[direction, end])


@kernel
def _near(table: Ints, stop: int, dice: Dice) -> int:
    """One of the stop's row, the nearer the likelier."""
    return int(table[stop, int(uniform(dice) ** 2 * table.shape[1])])


@kernel
def _any_line(lines: Ints, dice: Dice, used: bool) -> int:
    """A row that holds a line, or one that is free; -1 if none turns up."""
    for _ in range(4 * len(lines)):
        row = below(dice, len(lines))
        if (lines[row, COUNT] > 0) == used:
            return row
    return -1


@kernel
def _reshape(town: Town, old: Ints, line: Ints, path: Path, dice: Dice) -> None:
    """Move or drop a waypoint, reroute a stretch, or trim an end and regrow to a terminal."""
    direction, draw = below(dice, 2), uniform(dice)
    last = path.calls[direction] - 1
    stops = path.stops[direction]
    if draw < 0.3 and old[COUNT] > 2:
        chosen = 1 + below(dice, old[COUNT] - 2)
        for index in range(old[COUNT]):
            if index != chosen:
                _add(line, old[FIRST + index])
            elif draw < 0.2:
                _add(line, _near(town.nearby, old[FIRST + index], dice))
    elif draw < 0.75:
        leave = below(dice, last)
        rejoin = min(last, leave + 2 + int(uniform(dice) ** 2 * last * 0.7))
        _add_stretch(line, old, path, direction, 0, leave)
        if draw < 0.65:
            _add(line, _near(town.nearby, stops[leave + below(dice, rejoin - leave)], dice))
        _add_stretch(line, old, path, direction, rejoin, last)
    else:
        keep = last - int(uniform(dice) ** 3 * last)
        _add_stretch(line, old, path, direction, 0, keep)
        _add(line, _near(town.nearby_terminals, stops[keep], dice))


@kernel
def _swap_tails(town: Town, old: Ints, new: Ints, a: int, b: int, path: Path, dice: Dice) -> bool:
    """Cross lines `a` and `b` at a stop that they share. `path` comes traced for `a`."""
    way_a, way_b = below(dice, 2), below(dice, 2)
    at_a = below(dice, path.calls[way_a])
    stop = path.stops[way_a, at_a]
    trace(town.legs, old[b], path)
    for at_b in range(path.calls[way_b]):
        if path.stops[way_b, at_b] == stop or path.stops[way_b, at_b] == town.legs.opposite[stop]:
            _add_stretch(new[b], old[b], path, way_b, 0, at_b)
            trace(town.legs, old[a], path)
            _add_stretch(new[a], old[a], path, way_a, 0, at_a)
            _add_stretch(new[b], old[a], path, way_a, at_a, path.calls[way_a] - 1)
            trace(town.legs, old[b], path)
            _add_stretch(new[a], old[b], path, way_b, at_b, path.calls[way_b] - 1)
            return True
    return False


@kernel
def _for_a_wish(town: Town, line: Ints, dice: Dice) -> None:
    """A line from near one trip's origin to near its destination."""
    wish = town.wishes[below(dice, len(town.wishes))]
    _add(line, _near(town.nearby_terminals, wish[0], dice))
    for stop in wish:
        if uniform(dice) < 0.6:
            _add(line, stop)
    _add(line, _near(town.nearby_terminals, wish[1], dice))


@kernel
def _tidy(town: Town, line: Ints) -> None:
    """Drop the waypoints that neither direction needs."""
    out, back = choose_sides(town.legs, line, 0, -1)[0], choose_sides(town.legs, line, 1, -1)[0]
    for index in range(line[COUNT] - 2, 0, -1):
        if (
            choose_sides(town.legs, line, 0, index)[0] == out
            and choose_sides(town.legs, line, 1, line[COUNT] - 1 - index)[0] == back
        ):
            line[COUNT] -= 1
            for later in range(FIRST + index, FIRST + line[COUNT]):
                line[later] = line[later + 1]
            line[FIRST + line[COUNT]] = 0


@kernel
def _settle(town: Town, line: Ints, buses: float, path: Path, dice: Dice) -> float:
    """Finish a changed line, with about this many buses. Returns its cycle, or 0 if illegal."""
    if line[COUNT] < 2:
        return 0.0
    _tidy(town, line)
    cycle = traced_cycle(town, line, path)
    fewest, most = bus_limits(town.rules, cycle)
    line[BUSES] = min(max(int(buses + uniform(dice)), fewest), most)
    return cycle if cycle > 0 and fewest <= most else 0.0


@kernel
def _shift(town: Town, line: Ints, cycle: float, buses: int) -> bool:
    """Give a line one bus more or one fewer, if its headway allows."""
    now = buses_of(town.today, line)
    wanted = int(np.floor(now) + 1 if buses > 0 else np.ceil(now) - 1)
    fewest, most = bus_limits(town.rules, cycle)
    allowed = line[COUNT] > 0 and (wanted <= most if buses > 0 else wanted >= fewest)
    if allowed:
        line[BUSES] = min(max(wanted, fewest), max(most, 1))
    return bool(allowed)


@kernel
def share_buses(town: Town, lines: Ints, cycle: Floats, spare: int, dice: Dice) -> None:
    """Take buses off lines until the fleet suffices, and hand out any left over.

    The line at `spare` is left alone. Where the fleet is what is minimised, none are handed out.
    """
    rules = town.rules
    for _ in range(20 * (len(lines) + int(min(rules.fleet, 5000)))):
        over = fleet_of(town.today, lines) - rules.fleet
        if over <= 1e-9 and (over > -1 or rules.mean_seconds < np.inf):
            return
        row, rival = below(dice, len(lines)), below(dice, len(lines))
        row = rival if lines[rival, BUSES] > lines[row, BUSES] else row
        may_change = lines[row, BUSES] or count_lines(town, lines)[1] < rules.most_changes
        if row != spare and lines[row, COUNT] and may_change:
            _shift(town, lines[row], cycle[row], -1 if over > 0 else 1)


@kernel
def _restore(town: Town, lines: Ints, row: int, cycle: Floats, dice: Dice) -> bool:
    """Bring back one of today's lines, as it is today."""
    if not len(town.today.usable):
        return False
    line = below(dice, len(town.today.usable))
    copy_line(town.today.rows[line], lines[row])
    cycle[row] = town.today.cycle_seconds[line]
    return bool(town.today.usable[line])


@kernel
def change_network(
    town: Town, old: Ints, new: Ints, cycle: Floats, path: Path, retime: bool, dice: Dice
) -> bool:
    """Make `new`, a copy of `old`, its neighbour, and update `cycle`. False if that failed."""
    a, draw = _any_line(old, dice, True), uniform(dice)
    free = _any_line(old, dice, False) if draw > 0.9 else -1
    if a < 0:
        return False
    buses = buses_of(town.today, old[a])
    if retime or draw < 0.04:
        if not _shift(town, new[a], cycle[a], 2 * below(dice, 2) - 1):
            return False
    elif draw < 0.045:
        _clear(new[a])
    elif draw > 0.995:
        a = free if free >= 0 and uniform(dice) < 0.5 else a
        if not _restore(town, new, a, cycle, dice):
            return False
    else:
        if draw > 0.97 and free >= 0 and uniform(dice) < 0.5:
            a, buses = free, 1.0 + 3 * uniform(dice)
        _clear(new[a])
        if draw > 0.97:
            _for_a_wish(town, new[a], dice)
        else:
            trace(town.legs, old[a], path)
            if min(path.calls[0], path.calls[1]) < 2:
                return False
            if draw < 0.55:
                _reshape(town, old[a], new[a], path, dice)
            else:
                b = _any_line(old, dice, True)
                if b < 0 or b == a:
                    return False
                _clear(new[b])
                if not _swap_tails(town, old, new, a, b, path, dice):
                    return False
                both = buses + buses_of(town.today, old[b])
                cycle[b] = _settle(town, new[b], buses if draw < 0.7 else both - buses, path, dice)
                buses = both - new[b, BUSES]
                if draw > 0.9:  # one line for two: the halves left over are dropped
                    _clear(new[b])
                    buses = both - below(dice, int(both / 2) + 1)
                elif not cycle[b]:
                    return False
        before = cycle[a]
        cycle[a] = _settle(town, new[a], buses, path, dice)
        if not cycle[a] or (cycle[a] == before and new[a, BUSES] == old[a, BUSES] != AS_TODAY):
            return False
    share_buses(town, new, cycle, a, dice)
    return True
