"""The constraints on a city's network, and the problem data that the kernels read."""

from typing import NamedTuple

import numpy as np

from evaluator.frequency.riders import Rows
from evaluator.jit import Flags, Floats, Ints, kernel
from evaluator.records import record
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
    waypoint,
)

SAVING_AT_FULL_RESERVE = 0.25


@record
class ExistingLines(NamedTuple):
    """The existing lines. Each is a range of stop patterns, and each pattern a range of visits."""

    line_start: Ints
    pattern_start: Ints
    visits: Ints
    link_seconds: Floats
    headway_seconds: Floats
    in_rotation: Flags
    """Whether a pattern is one of those that its line keeps when it is re-timed."""
    # The rest have an entry for each line.
    buses: Floats
    """Existing lines share buses, so this is seldom a whole number."""
    cycle_seconds: Floats
    """The cycle time of the line when it is re-timed, or 0 if it cannot be."""
    same_buses: Ints
    """The whole buses with which re-timing would change nothing, or -1."""
    capacity: Floats
    """The load that it may have while it is unchanged."""
    rows: Ints
    """The line as genes, with the waypoints from which a move would start."""
    kept: Flags
    """Whether the line is in every network, unchanged. Such a line is not in the genes."""
    usable: Flags
    """Whether the line may be in the genes."""
    is_bus: Flags


@record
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
    headways: Floats
    """The allowed headways in rising order. If there are none, any is allowed."""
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
    slower_shares: Floats
    """The most trips that may be 5 and 10 minutes slower than `CityArrays.baseline`."""
    terminal: Flags
    far_turn: Flags
    """Whether a stop's opposite is too far for a bus to end at one and start at the other."""
    required: Ints


@record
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
    baseline: Rows
    """Each trip's time on the existing network, laid out like `Riders.trips`."""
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
        end = waypoint(line, direction, line[COUNT] - 1)
        turns_in_place = stops[max(count - 1, 0)] == path.stops[BACK - direction, 0]
        feasible = feasible and (turns_in_place or not constraints.far_turn[end])
    return max(seconds, 1.0) * (1 + constraints.layover) * (1 if feasible else -1)


@kernel
def _buses_for(cycle: float, headway: float) -> int:
    return int(np.ceil(abs(cycle) / headway - 1e-9))


@kernel
def bus_limits(constraints: Constraints, cycle: float) -> tuple[int, int]:
    """Return the fewest and the most buses that keep a line within the limits on headway."""
    fewest = max(1, _buses_for(cycle, constraints.longest_headway))
    if len(constraints.headways):
        return fewest, _buses_for(cycle, constraints.shortest_headway)
    return fewest, int(abs(cycle) / constraints.shortest_headway)


@kernel
def headway_of(constraints: Constraints, cycle: float, buses: int) -> float:
    """Return the shortest allowed headway that so many buses can keep."""
    for headway in constraints.headways:
        if _buses_for(cycle, headway) <= buses:
            return float(headway)
    return float(np.ceil(abs(cycle) / buses))


@kernel
def next_buses(constraints: Constraints, cycle: float, buses: float, step: int) -> int:
    """Return the nearest number of buses above or below this one that an allowed headway needs.

    It returns 0 if there is none.
    """
    fewest, most = bus_limits(constraints, cycle)
    if not len(constraints.headways):
        wanted = max(int(buses) + 1, fewest) if step > 0 else min(int(np.ceil(buses)) - 1, most)
        return wanted if fewest <= wanted <= most else 0
    found = 0
    for headway in constraints.headways:
        needed = _buses_for(cycle, headway)
        if step > 0 and needed > buses:
            found = needed
        elif step < 0 and found < needed < buses:
            return needed
    return found


@kernel
def nearest_buses(constraints: Constraints, cycle: float, wanted: float) -> int:
    """Return the number nearest to `wanted` that an allowed headway needs, or 0 if none does."""
    more = next_buses(constraints, cycle, wanted - 1e-6, 1)
    fewer = next_buses(constraints, cycle, wanted, -1)
    return more if not fewer or (more and more - wanted < wanted - fewer) else fewer


@kernel
def allowed_seconds(constraints: Constraints, fleet: float) -> float:
    """Return the limit on mean travel time, with a reserve that grows as buses are saved."""
    saved = max(0.0, 1 - fleet / constraints.fleet)
    return constraints.mean_seconds / (
        1 + constraints.reserve * min(1.0, saved / SAVING_AT_FULL_RESERVE)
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
