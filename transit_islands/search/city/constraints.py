"""How the search feels the constraints: their limits, how they are measured, and their weights.

The limits come from `scoring/constraints/`, where the finished networks are judged by other code.
A limit on one line is hard, and `traced_cycle` keeps every move within it. A limit on the whole
network may be violated for a while, at the price that `WEIGHTS` gives.
"""

from typing import NamedTuple

import numpy as np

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
    Path,
    trace,
    waypoint,
)
from transit_islands.search.city.existing import (
    ExistingLines,
    KnownRoutes,
    count_lines,
    keep_known_times,
)
from transit_islands.search.city.legs import Legs, direct_metres
from transit_islands.search.city.needs import Needs, unmet_share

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
    "uncovered": Weight(1.0, 1.0),  # all the residents
    "left_behind": Weight(1.0, 2.0),
    "key_places": Weight(1.0, 1.0),  # all those places
    "thinned_stops": Weight(0.2, 0.3),  # all the frequent stops
    "counted": Weight(2.0, 4.0),  # all the counted boardings
    "given_way": Weight(0.0, 1.0),  # a typical trip, as the next one's is too
    "upheaval": Weight(0.0, 1.0),
    "overload": Weight(1.0, 0.02),  # one busload too many on a stop pattern
    "slower_5": Weight(1.0, 1.5),  # all the trips
    "slower_10": Weight(2.0, 3.0),
}


class Shortfalls(NamedTuple):
    """The violations that follow from the service alone, with no assignment of the riders."""

    coverage: float
    required_stops: float
    uncovered: float
    left_behind: float
    key_places: float
    thinned_stops: float
    counted: float
    given_way: float
    """The price of missing the standards that give way. It is part of a network's score."""
    upheaval: float
    """The price of changes, and of each loss that a standard allows. It only guides a chain."""


SHORTFALL_WEIGHTS = tuple(WEIGHTS[name] for name in Shortfalls._fields)
_UNCOVERED, _LEFT_BEHIND, _KEY_PLACES, _THINNED, _COUNTED = SHORTFALL_WEIGHTS[2:7]
_PRICE_WITHIN_LIMIT = 0.1
"""A loss that a standard allows has this share of its price, so it goes where it gains most."""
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
    max_coverage_loss: Needs
    max_left_behind_share: Needs
    max_key_places_share: Needs
    max_thinned_stops_share: Needs
    max_counted_loss_share: Needs
    max_line_minutes: float
    max_circuity: float
    max_one_way_share: float
    facing_metres: float
    urgency: float
    """The factor on the prices of violations, in a chain that starts from an infeasible network."""
    change_price: float
    """What a line must gain to be worth changing, as a share of a typical trip."""


@record
class CityArrays(NamedTuple):
    """The problem data, apart from the demand."""

    minimises_cost: bool
    """Whether the objective is the fleet. Otherwise it is travel time."""
    legs: Legs
    existing: ExistingLines
    todays_lines: int
    """The number of the city's own lines."""
    routes: KnownRoutes
    constraints: Constraints
    stops_xy: Floats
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
        before = seconds
        for position in range(1, count):
            seconds += path.seconds[direction, position]
        feasible = (
            feasible
            and seconds - before <= 60 * constraints.max_line_minutes + SLACK
            and metres <= constraints.max_circuity * _apart(arrays, stops[0], stops[count - 1])
            and constraints.fewest_stops <= count <= constraints.most_stops
            and constraints.shortest_metres <= metres <= constraints.longest_metres
            and metres
            <= constraints.detour * direct_metres(arrays.legs, stops[0], stops[count - 1])
        )
        end = waypoint(line, direction, line[COUNT] - 1)
        turns_in_place = stops[max(count - 1, 0)] == path.stops[BACK - direction, 0]
        feasible = feasible and (turns_in_place or not constraints.far_turn[end])
    if feasible and constraints.max_one_way_share < 1:
        feasible = _runs_both_ways(arrays, path, OUT) and _runs_both_ways(arrays, path, BACK)
    return max(seconds, 1.0) * (1 + constraints.layover) * (1 if feasible else -1)


@kernel
def _apart(arrays: CityArrays, a: int, b: int) -> float:
    xy = arrays.stops_xy
    return float(max(np.sqrt((xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2), 1.0))


@kernel
def _runs_both_ways(arrays: CityArrays, path: Path, direction: int) -> bool:
    """Return whether enough of a direction's stops face a stop of the other direction."""
    count, others, facing = path.visits[direction], path.visits[BACK - direction], 0
    spare = arrays.constraints.max_one_way_share * count + SLACK
    for position in range(count - 1, -1, -1):
        stop, tries = path.stops[direction, position], 0
        # The stop that faces this one is seldom far from the one that faced the last.
        while tries < others and (
            _apart(arrays, stop, path.stops[BACK - direction, facing])
            > arrays.constraints.facing_metres
        ):
            facing, tries = facing + 1 if facing + 1 < others else 0, tries + 1
        spare -= tries == others
        if spare < 0:
            return False
    return True


@kernel
def shortfalls_of(arrays: CityArrays, lines: Ints, cycles: Floats, service: Ints) -> Shortfalls:
    """Measure a network's service. Every move is measured, so this must be quick.

    Parameters:
        lines: The network's genes. The kept lines are not among them.
        cycles: The cycle time in seconds of each row of the genes that holds a line.
        service: For each stop, the sum of `service_of` over all visits to it.
    """
    limits = arrays.constraints
    uncovered = _judged(limits.max_coverage_loss, service, _UNCOVERED)
    left_behind = _judged(limits.max_left_behind_share, service, _LEFT_BEHIND)
    key_places = _judged(limits.max_key_places_share, service, _KEY_PLACES)
    thinned = _judged(limits.max_thinned_stops_share, service, _THINNED)
    counted = _judged(limits.max_counted_loss_share, service, _COUNTED)
    changes = limits.change_price * count_lines(arrays.existing, lines)[1]
    return Shortfalls(
        coverage=_lost_coverage(limits, service),
        required_stops=_missed_stops(limits, service),
        uncovered=uncovered[0],
        left_behind=left_behind[0],
        key_places=key_places[0],
        thinned_stops=thinned[0],
        counted=counted[0],
        given_way=uncovered[1] + left_behind[1] + key_places[1] + thinned[1] + counted[1],
        upheaval=uncovered[2] + left_behind[2] + key_places[2] + thinned[2] + counted[2] + changes,
    )


@kernel
def _judged(needs: Needs, service: Ints, weight: Weight) -> tuple[float, float, float]:
    """Return a standard's violation, its price if it gives way, and the price of what it allows."""
    unmet = unmet_share(needs, service)
    excess = max(0.0, unmet - needs.limit - SLACK)
    allowed = _PRICE_WITHIN_LIMIT * weight.price * (unmet - excess)
    return (0.0, weight.price * excess, allowed) if needs.gives_way else (excess, 0.0, allowed)


@kernel
def total_shortfall(shortfalls: Shortfalls) -> float:
    total = 0.0
    for which in range(len(shortfalls)):
        total += SHORTFALL_WEIGHTS[which].violation * shortfalls[which]
    return total


@kernel
def _lost_coverage(constraints: Constraints, service: Ints) -> float:
    covered = 0.0
    for origin in range(len(constraints.cover_share)):
        for way in range(constraints.cover_start[origin], constraints.cover_start[origin + 1]):
            if service[constraints.cover_stop[way]]:
                covered += constraints.cover_share[origin]
                break
    return max(0.0, constraints.coverage - covered - SLACK)


@kernel
def _missed_stops(constraints: Constraints, service: Ints) -> float:
    missed = 0.0
    for stop in constraints.required:
        missed += not service[stop]
    return missed


@kernel
def allowed_seconds(constraints: Constraints, fleet: float) -> float:
    """Return the limit on mean travel time, with a reserve that grows as buses are saved."""
    saved = max(0.0, 1 - fleet / constraints.fleet)
    return constraints.mean_seconds / (
        1 + constraints.reserve * min(1.0, saved / constraints.saving_at_full_reserve)
    )
