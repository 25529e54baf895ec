"""Fleet allocation: how many buses each line of a network gets."""

import numpy as np

from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.constraints import (
    CityArrays,
    bus_limits,
    buses_of,
    count_lines,
    fleet_of,
)
from transit_islands.problems.city.encoding import (
    BUSES,
    COUNT,
)
from transit_islands.problems.goals import Goal
from transit_islands.problems.rng import RngState, below


@kernel
def shift_bus(arrays: CityArrays, line: Ints, cycle: float, buses: int) -> bool:
    """Give a line one bus more or one fewer, and return whether its headway allowed that."""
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

    Lines are drawn by a tournament that favours those with more buses. The line at `spare` is left
    alone, and where the goal is cost no buses are handed out.
    """
    constraints = arrays.constraints
    for _ in range(20 * (len(lines) + int(min(constraints.fleet, 5000)))):
        over = fleet_of(arrays.existing, lines) - constraints.fleet
        if over <= 1e-9 and (over > -1 or arrays.goal == Goal.COST):
            return
        row, rival = below(rng_state, len(lines)), below(rng_state, len(lines))
        row = rival if lines[rival, BUSES] > lines[row, BUSES] else row
        may_change = lines[row, BUSES] or count_lines(arrays, lines)[1] < constraints.most_changes
        if row != spare and lines[row, COUNT] and may_change:
            shift_bus(arrays, lines[row], cycle[row], -1 if over > 0 else 1)
