"""Ways to draw a line's waypoints anew from the route that it has. None of them checks a limit."""

from typing import NamedTuple

from evaluator.jit import Ints, kernel
from transit_islands.search.city.constraints import CityArrays, traced_cycle
from transit_islands.search.city.encoding import (
    COUNT,
    EXISTING,
    FIRST,
    MOST_WAYPOINTS,
    NEW_LINE,
    WIDTH,
    Path,
    waypoint,
)
from transit_islands.search.rng import RngState, below, uniform


class Way(NamedTuple):
    """One direction of a line, as it was traced."""

    line: Ints
    direction: int
    stops: Ints
    waypoint_at: Ints


@kernel
def copy_line(source: Ints, target: Ints) -> None:
    for column in range(WIDTH):
        target[column] = source[column]


@kernel
def clear_line(line: Ints) -> None:
    for column in range(WIDTH):
        line[column] = 0
    line[EXISTING] = NEW_LINE


@kernel
def _add(line: Ints, stop: int) -> None:
    """Append a waypoint. On a line that is full, it replaces the last one."""
    line[COUNT] += line[COUNT] < MOST_WAYPOINTS
    line[FIRST + line[COUNT] - 1] = stop


@kernel
def _add_stretch(line: Ints, way: Way, start: int, end: int) -> None:
    """Append the waypoints that keep a line on a way, from one position of it to another."""
    if start:
        _add(line, way.stops[start])
    for index in range(way.line[COUNT]):
        at = way.waypoint_at[index]
        if start < at < end or (at == start == 0) or (at == end and index == way.line[COUNT] - 1):
            _add(line, waypoint(way.line, way.direction, index))
    if start < end < len(way.stops) - 1:
        _add(line, way.stops[end])


@kernel
def _near(table: Ints, stop: int, rng_state: RngState) -> int:
    """Draw one of the stops in this stop's row of the table. Nearer ones are likelier."""
    return int(table[stop, int(uniform(rng_state) ** 2 * table.shape[1])])


@kernel
def change_waypoint(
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
def reroute(arrays: CityArrays, way: Way, line: Ints, detour: bool, rng_state: RngState) -> None:
    """Replace a stretch with the shortest path, or with a detour through a stop nearby."""
    last = len(way.stops) - 1
    leave = below(rng_state, last)
    rejoin = min(last, leave + 2 + int(uniform(rng_state) ** 2 * last * 0.7))
    _add_stretch(line, way, 0, leave)
    if detour:
        passed = way.stops[leave + below(rng_state, rejoin - leave)]
        _add(line, _near(arrays.nearby, passed, rng_state))
    _add_stretch(line, way, rejoin, last)


@kernel
def change_terminal(arrays: CityArrays, way: Way, line: Ints, rng_state: RngState) -> None:
    """Cut off an end, more often a short one, and go on to a terminal near the cut."""
    last = len(way.stops) - 1
    keep = last - int(uniform(rng_state) ** 3 * last)
    _add_stretch(line, way, 0, keep)
    _add(line, _near(arrays.nearby_terminals, way.stops[keep], rng_state))


@kernel
def join(head: Way, leave: int, tail: Way, rejoin: int, line: Ints) -> None:
    """Make a line of one way up to a position, and of another way from a position on."""
    clear_line(line)
    _add_stretch(line, head, 0, leave)
    _add_stretch(line, tail, rejoin, len(tail.stops) - 1)


@kernel
def follow_desire_line(arrays: CityArrays, line: Ints, rng_state: RngState) -> None:
    """Build a line from a terminal near one trip's origin to a terminal near its destination."""
    desire_line = arrays.desire_lines[below(rng_state, len(arrays.desire_lines))]
    _add(line, _near(arrays.nearby_terminals, desire_line[0], rng_state))
    for stop in desire_line:
        if uniform(rng_state) < 0.6:
            _add(line, stop)
    _add(line, _near(arrays.nearby_terminals, desire_line[1], rng_state))


@kernel
def drop_needless_waypoints(arrays: CityArrays, line: Ints, path: Path) -> None:
    """Drop each waypoint of a new line without which it takes the same route."""
    cycle = traced_cycle(arrays, line, path)
    metres = path.metres[0] + path.metres[1]
    for column in range(FIRST + line[COUNT] - 2, FIRST, -1):
        stop, end = line[column], FIRST + line[COUNT] - 1
        for later in range(column, end):
            line[later] = line[later + 1]
        line[end], line[COUNT] = 0, line[COUNT] - 1
        if traced_cycle(arrays, line, path) != cycle or path.metres[0] + path.metres[1] != metres:
            for later in range(end, column, -1):
                line[later] = line[later - 1]
            line[column], line[COUNT] = stop, line[COUNT] + 1
