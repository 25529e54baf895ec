"""What a city's network must keep to, and the arrays that its moves draw on."""

from typing import NamedTuple

import numpy as np

from evaluator.jit import Flags, Floats, Ints, kernel
from transit_islands.problems.city.encoding import (
    AS_TODAY,
    BACK,
    BUSES,
    COUNT,
    FIRST,
    OUT,
    OWN_WAY,
    TODAY,
    Legs,
    Path,
    direct_metres,
    trace,
)

_SAVING_AT_FULL_RESERVE = 0.25


class Today(NamedTuple):
    """Today's lines, each a range of runs, each run a range of calls."""

    line_start: Ints
    run_start: Ints
    calls: Ints
    hop_seconds: Floats
    headway_seconds: Floats
    buses: Floats
    """By line. Lines share buses, so this is seldom whole."""
    cycle_seconds: Floats
    """By line: its buses times its longer headway, the direction's variants taken together."""
    rows: Ints
    """By line: itself as genes, with the waypoints from which a move would go on."""
    kept: Flags
    """By line: it is in every network, unchanged, and not in the genes."""
    usable: Flags
    """By line: it may be in the genes."""
    is_bus: Flags


class Rules(NamedTuple):
    fleet: float
    fewest_lines: int
    most_lines: int
    """Counts of the lines in the genes."""
    most_changes: int
    layover: float
    """Of a new line, as a share of its driving time."""
    shortest_headway: float
    longest_headway: float
    fewest_stops: int
    most_stops: int
    shortest_metres: float
    longest_metres: float
    detour: float
    peak_seconds: float
    capacity: float
    coverage: float
    mean_seconds: float
    """Finite when the fleet is minimised: the mean trip to keep."""
    reserve: float
    terminal: Flags
    required: Ints


class Town(NamedTuple):
    legs: Legs
    today: Today
    rules: Rules
    nearby: Ints
    """By stop, the stops nearest to it."""
    nearby_terminals: Ints
    cover_start: Ints
    cover_stop: Ints
    cover_share: Floats
    """By origin: the stops that cover it, and its share of all trips."""
    wishes: Ints
    """A sample of trips, as the stops nearest to their ends."""


@kernel
def traced_cycle(town: Town, line: Ints, path: Path) -> float:
    """Trace a line. Returns the seconds a bus takes to come round, or minus that if illegal."""
    if line[TODAY] != OWN_WAY:
        return float(town.today.cycle_seconds[line[TODAY]])
    rules = town.rules
    legal = trace(town.legs, line, path)
    legal &= rules.terminal[line[FIRST]] and rules.terminal[line[FIRST + line[COUNT] - 1]]
    seconds = 0.0
    for direction in (OUT, BACK):
        count, stops, metres = path.calls[direction], path.stops[direction], path.metres[direction]
        for position in range(1, count):
            seconds += path.seconds[direction, position]
        legal = (
            legal
            and rules.fewest_stops <= count <= rules.most_stops
            and rules.shortest_metres <= metres <= rules.longest_metres
            and metres <= rules.detour * direct_metres(town.legs, stops[0], stops[count - 1])
        )
    return max(seconds, 1.0) * (1 + rules.layover) * (1 if legal else -1)


@kernel
def bus_limits(rules: Rules, cycle: float) -> tuple[int, int]:
    fewest = max(1, int(np.ceil(abs(cycle) / rules.longest_headway)))
    return fewest, int(abs(cycle) / rules.shortest_headway)


@kernel
def allowed_seconds(rules: Rules, fleet: float) -> float:
    """The longest mean trip. The reserve comes in with the saving, so that today is legal."""
    saved = max(0.0, 1 - fleet / rules.fleet)
    return rules.mean_seconds / (1 + rules.reserve * min(1.0, saved / _SAVING_AT_FULL_RESERVE))


@kernel
def buses_of(today: Today, line: Ints) -> float:
    return float(today.buses[line[TODAY]] if line[BUSES] == AS_TODAY else line[BUSES])


@kernel
def fleet_of(today: Today, lines: Ints) -> float:
    fleet = 0.0
    for kept in range(len(today.kept)):
        fleet += today.buses[kept] * today.kept[kept]
    for line in lines:
        fleet += buses_of(today, line) if line[COUNT] else 0.0
    return fleet


@kernel
def count_lines(town: Town, lines: Ints) -> tuple[int, int]:
    """The lines in use, and the changes: today's lines gone or new ones come, whichever is more."""
    count = unchanged = before = 0
    for line in lines:
        count += line[COUNT] > 0
        unchanged += line[COUNT] > 0 and line[BUSES] == AS_TODAY
    for line in range(len(town.today.kept)):
        before += not town.today.kept[line]
    return count, max(before, count) - unchanged
