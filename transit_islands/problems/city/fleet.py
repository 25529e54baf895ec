"""Fleet allocation: how many buses each line of a network gets."""

from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.constraints import (
    CityArrays,
    buses_of,
    count_lines,
    fleet_of,
    next_buses,
)
from transit_islands.problems.city.encoding import BUSES, COUNT, UNCHANGED
from transit_islands.problems.rng import RngState, below

_SLACK = 1e-9
_TOURNAMENT = 3


@kernel
def shift_buses(arrays: CityArrays, line: Ints, cycle: float, step: int) -> bool:
    """Give a line its next shorter or next longer headway, and return whether it has one."""
    wanted = next_buses(arrays.constraints, cycle, buses_of(arrays.existing, line), step)
    line[BUSES] = wanted or line[BUSES]
    return wanted > 0


@kernel
def allocate_fleet(
    arrays: CityArrays, lines: Ints, cycle: Floats, spare: int, step: int, rng_state: RngState
) -> None:
    """Take buses off lines until the fleet suffices, or with a `step` of 1 hand out those left.

    Lines are drawn by a tournament that favours the smallest relative change. The line at `spare`
    is left alone. It gives up when many draws in a row find no line that can change.
    """
    constraints, failures = arrays.constraints, 0
    left = constraints.fleet - fleet_of(arrays.existing, lines) + _SLACK
    while (left < 0 if step < 0 else left > 0) and failures < 8 + len(lines):
        may_change = count_lines(arrays, lines)[1] < constraints.most_changes
        chosen, chosen_buses, least = -1, 0, 1e9
        for _ in range(_TOURNAMENT):
            row = below(rng_state, len(lines))
            line = lines[row]
            if row == spare or not line[COUNT] or (line[BUSES] == UNCHANGED and not may_change):
                continue
            now = buses_of(arrays.existing, line)
            wanted = next_buses(constraints, cycle[row], now, step)
            if wanted and (step < 0 or wanted - now <= left) and abs(wanted - now) / now < least:
                chosen, chosen_buses, least = row, wanted, abs(wanted - now) / now
        failures = failures + 1 if chosen < 0 else 0
        if chosen >= 0:
            left -= chosen_buses - buses_of(arrays.existing, lines[chosen])
            lines[chosen, BUSES] = chosen_buses
