"""The constraints on a city's network, and the problem data that the kernels read."""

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
    """The existing lines. Each is a range of stop patterns, and each pattern a range of visits."""

    line_start: Ints
    pattern_start: Ints
    visits: Ints
    link_seconds: Floats
    headway_seconds: Floats
    # The rest have an entry for each line.
    buses: Floats
    """Existing lines share buses, so this is seldom a whole number."""
    cycle_seconds: Floats
    """The line's buses times the headway of its less frequent direction."""
    rows: Ints
    """The line as genes, with the waypoints from which a move would start."""
    kept: Flags
    """Whether the line is in every network, unchanged. Such a line is not in the genes."""
    usable: Flags
    """Whether the line may be in the genes."""
    is_bus: Flags


class Constraints(NamedTuple):
    fleet: float
    fewest_lines: int
    most_lines: int
    """This and `fewest_lines` count only the lines in the genes."""
    most_changes: int
    layover: float
    """The layover of a new line, as a share of its driving time."""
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
    """The longest mean travel time that is allowed. It may be infinite."""
    reserve: float
    terminal: Flags
    required: Ints


class CityArrays(NamedTuple):
    """The problem data, apart from the demand."""

    goal: int
    """The `Goal` of the objective."""
    legs: Legs
    existing: ExistingLines
    constraints: Constraints
    nearby: Ints
    """For each stop, the stops that are nearest to it."""
    nearby_terminals: Ints
    cover_start: Ints
    cover_stop: Ints
    cover_share: Floats
    """For each origin, a range of the stops that cover it, and its share of all trips."""
    desire_lines: Ints
    """A sample of the trips, each as the stops that are nearest to its ends."""
    enabled: Flags
    """Whether each `Move` may be made. `benchmarks.operators` switches them off in turn."""


@kernel
def traced_cycle(arrays: CityArrays, line: Ints, path: Path) -> float:
    """Trace a line, and return its cycle time in seconds, negated if the line is infeasible."""
    if line[EXISTING] != NEW_LINE:
        return float(arrays.existing.cycle_seconds[line[EXISTING]])
    constraints = arrays.constraints
    feasible = trace(arrays.legs, line, path)
    feasible &= (
        constraints.terminal[line[FIRST]] and constraints.terminal[line[FIRST + line[COUNT] - 1]]
    )
    seconds = 0.0
    for direction in (OUT, BACK):
        count, stops, metres = path.visits[direction], path.stops[direction], path.metres[direction]
        for position in range(1, count):
            seconds += path.seconds[direction, position]
        feasible = (
            feasible
            and constraints.fewest_stops <= count <= constraints.most_stops
            and constraints.shortest_metres <= metres <= constraints.longest_metres
            and metres
            <= constraints.detour * direct_metres(arrays.legs, stops[0], stops[count - 1])
        )
    return max(seconds, 1.0) * (1 + constraints.layover) * (1 if feasible else -1)


@kernel
def bus_limits(constraints: Constraints, cycle: float) -> tuple[int, int]:
    """Return the fewest and the most buses that keep a line within the limits on headway."""
    fewest = max(1, int(np.ceil(abs(cycle) / constraints.longest_headway)))
    return fewest, int(abs(cycle) / constraints.shortest_headway)


@kernel
def allowed_seconds(constraints: Constraints, fleet: float) -> float:
    """Return the limit on mean travel time, with a reserve that grows as buses are saved."""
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
    """Count the lines in use, and the changes: lines withdrawn or added, whichever is more."""
    count = unchanged = before = 0
    for line in lines:
        count += line[COUNT] > 0
        unchanged += line[COUNT] > 0 and line[BUSES] == UNCHANGED
    for line in range(len(arrays.existing.kept)):
        before += not arrays.existing.kept[line]
    return count, max(before, count) - unchanged
