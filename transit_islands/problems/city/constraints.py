"""What a city's network must keep to, and the arrays that its moves draw on."""

from typing import NamedTuple

import numpy as np

from evaluator.jit import Flags, Floats, Ints, kernel
from transit_islands.problems.city.encoding import (
    BACK,
    BUSES,
    COUNT,
    EXISTING,
    FIRST,
    NEW_LINE,
    OUT,
    UNCHANGED,
    Legs,
    Path,
    direct_metres,
    trace,
)

_SAVING_AT_FULL_RESERVE = 0.25


class ExistingLines(NamedTuple):
    """Today's lines, each a range of runs, each run a range of calls."""

    line_start: Ints
    pattern_start: Ints
    visits: Ints
    link_seconds: Floats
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


class Constraints(NamedTuple):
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


class CityArrays(NamedTuple):
    legs: Legs
    existing: ExistingLines
    constraints: Constraints
    nearby: Ints
    """By stop, the stops nearest to it."""
    nearby_terminals: Ints
    cover_start: Ints
    cover_stop: Ints
    cover_share: Floats
    """By origin: the stops that cover it, and its share of all trips."""
    desire_lines: Ints
    """A sample of trips, as the stops nearest to their ends."""


@kernel
def traced_cycle(arrays: CityArrays, line: Ints, path: Path) -> float:
    """Trace a line. Returns the seconds a bus takes to come round, or minus that if illegal."""
    if line[EXISTING] != NEW_LINE:
        return float(arrays.existing.cycle_seconds[line[EXISTING]])
    constraints = arrays.constraints
    legal = trace(arrays.legs, line, path)
    legal &= (
        constraints.terminal[line[FIRST]] and constraints.terminal[line[FIRST + line[COUNT] - 1]]
    )
    seconds = 0.0
    for direction in (OUT, BACK):
        count, stops, metres = path.visits[direction], path.stops[direction], path.metres[direction]
        for position in range(1, count):
            seconds += path.seconds[direction, position]
        legal = (
            legal
            and constraints.fewest_stops <= count <= constraints.most_stops
            and constraints.shortest_metres <= metres <= constraints.longest_metres
            and metres
            <= constraints.detour * direct_metres(arrays.legs, stops[0], stops[count - 1])
        )
    return max(seconds, 1.0) * (1 + constraints.layover) * (1 if legal else -1)


@kernel
def bus_limits(constraints: Constraints, cycle: float) -> tuple[int, int]:
    fewest = max(1, int(np.ceil(abs(cycle) / constraints.longest_headway)))
    return fewest, int(abs(cycle) / constraints.shortest_headway)


@kernel
def allowed_seconds(constraints: Constraints, fleet: float) -> float:
    """The longest mean trip. The reserve comes in with the saving, so that today is legal."""
    saved = max(0.0, 1 - fleet / constraints.fleet)
    return constraints.mean_seconds / (
        1 + constraints.reserve * min(1.0, saved / _SAVING_AT_FULL_RESERVE)
    )


@kernel
def buses_of(existing: ExistingLines, line: Ints) -> float:
    return float(existing.buses[line[EXISTING]] if line[BUSES] == UNCHANGED else line[BUSES])


@kernel
def fleet_of(existing: ExistingLines, lines: Ints) -> float:
    fleet = 0.0
    for kept in range(len(existing.kept)):
        fleet += existing.buses[kept] * existing.kept[kept]
    for line in lines:
        fleet += buses_of(existing, line) if line[COUNT] else 0.0
    return fleet


@kernel
def count_lines(arrays: CityArrays, lines: Ints) -> tuple[int, int]:
    """The lines in use, and the changes: today's lines gone or new ones come, whichever is more."""
    count = unchanged = before = 0
    for line in lines:
        count += line[COUNT] > 0
        unchanged += line[COUNT] > 0 and line[BUSES] == UNCHANGED
    for line in range(len(arrays.existing.kept)):
        before += not arrays.existing.kept[line]
    return count, max(before, count) - unchanged
