"""How the search feels the constraints: their limits, how they are measured, and their weights.

The limits come from `scoring/constraints/`, where the finished networks are judged by other code.
A limit on one line is hard, and `traced_cycle` keeps every move within it. A limit on the whole
network may be violated for a while, at the price that `WEIGHTS` gives.
"""

from typing import NamedTuple

from evaluator.frequency.riders import Rows
from evaluator.jit import Flags, Floats, Ints, kernel
from evaluator.records import record
from transit_islands.search.city.encoding import (
    BACK,
    COUNT,
    EXISTING,
    FIRST,
    NEW_LINE,
    OUT,
    Legs,
    Path,
    direct_metres,
    trace,
    waypoint,
)
from transit_islands.search.city.existing import ExistingLines, KnownRoutes, keep_known_times

SLACK = 1e-9
"""Allows for sums taken in another order, so that the existing network meets its own figures."""


class Weight(NamedTuple):
    """What one unit of a constraint's violation counts for."""

    violation: float
    """Its part in the total violation, by which infeasible networks are ranked."""
    price: float
    """What an annealing chain pays for it, as a share of a typical trip's time."""


WEIGHTS = {
    "coverage": Weight(1.0, 1.0),  # The unit is all the trips.
    "required_stops": Weight(0.005, 0.005),  # one stop
    "overload": Weight(1.0, 0.02),  # one busload too many on a stop pattern
    "slower_5": Weight(1.0, 1.5),  # all the trips
    "slower_10": Weight(2.0, 3.0),
}


class Shortfalls(NamedTuple):
    """The violations that follow from the service alone, with no assignment of the riders."""

    coverage: float
    required_stops: float


SHORTFALL_WEIGHTS = tuple(WEIGHTS[name] for name in Shortfalls._fields)
NO_SHORTFALLS = Shortfalls(*(0.0 for _ in Shortfalls._fields))


@record
class Constraints(NamedTuple):
    """Each field is filled from the limit of the same name, in some `Constraint.search_limits`."""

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
    cover_start: Ints
    cover_stop: Ints
    cover_share: Floats
    """For each origin, a range of the stops that cover it, and its share of all trips."""
    mean_seconds: float
    """The longest mean travel time that is allowed. It may be infinite."""
    reserve: float
    saving_at_full_reserve: float
    slower_shares: Floats
    """The most trips that may be 5 and 10 minutes slower than `CityArrays.baseline`."""
    terminal: Flags
    far_turn: Flags
    """Whether a stop's opposite is too far for a bus to end at one and start at the other."""
    required: Ints


@record
class CityArrays(NamedTuple):
    """The problem data, apart from the demand."""

    minimises_cost: bool
    """Whether the objective is the fleet. Otherwise it is travel time."""
    legs: Legs
    existing: ExistingLines
    routes: KnownRoutes
    constraints: Constraints
    nearby: Ints
    """For each stop, the stops that are nearest to it."""
    nearby_terminals: Ints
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
        if count:
            keep_known_times(arrays.routes, stops[:count], path.seconds[direction])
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
def shortfalls_of(arrays: CityArrays, lines: Ints, cycles: Floats, visit_count: Ints) -> Shortfalls:
    """Measure a network's service. Every move is measured, so this must be quick.

    Parameters:
        lines: The network's genes. The kept lines are not among them.
        cycles: The cycle time in seconds of each row of the genes that holds a line.
        visit_count: For each stop, the visits that all lines make to it.
    """
    return Shortfalls(
        coverage=_lost_coverage(arrays.constraints, visit_count),
        required_stops=_missed_stops(arrays.constraints, visit_count),
    )


@kernel
def total_shortfall(shortfalls: Shortfalls) -> float:
    total = 0.0
    for which in range(len(shortfalls)):
        total += SHORTFALL_WEIGHTS[which].violation * shortfalls[which]
    return total


@kernel
def _lost_coverage(constraints: Constraints, visit_count: Ints) -> float:
    covered = 0.0
    for origin in range(len(constraints.cover_share)):
        for way in range(constraints.cover_start[origin], constraints.cover_start[origin + 1]):
            if visit_count[constraints.cover_stop[way]]:
                covered += constraints.cover_share[origin]
                break
    return max(0.0, constraints.coverage - covered - SLACK)


@kernel
def _missed_stops(constraints: Constraints, visit_count: Ints) -> float:
    missed = 0.0
    for stop in constraints.required:
        missed += not visit_count[stop]
    return missed


@kernel
def allowed_seconds(constraints: Constraints, fleet: float) -> float:
    """Return the limit on mean travel time, with a reserve that grows as buses are saved."""
    saved = max(0.0, 1 - fleet / constraints.fleet)
    return constraints.mean_seconds / (
        1 + constraints.reserve * min(1.0, saved / constraints.saving_at_full_reserve)
    )
