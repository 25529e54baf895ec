"""Fleet allocation: how many buses each line of a network gets."""

from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.constraints import (
    CityArrays,
    buses_of,
    count_lines,
    fleet_of,
    next_buses,
)
from transit_islands.problems.city.encoding import BUSES, COUNT, EXISTING, NEW_LINE, UNCHANGED
from transit_islands.problems.rng import RngState, below

_SLACK = 1e-9
_TOURNAMENT = 3


@kernel
def _next_service(arrays: CityArrays, line: Ints, cycle: float, step: int) -> tuple[int, float]:
    """Return the gene and the buses for a line's next shorter or longer headway, or 0 buses."""
    existing = arrays.existing
    wanted = next_buses(arrays.constraints, cycle, buses_of(existing, line), step)
    if line[EXISTING] != NEW_LINE and wanted == existing.same_buses[line[EXISTING]]:
        if line[BUSES] != UNCHANGED:
            return UNCHANGED, existing.buses[line[EXISTING]]
        wanted = next_buses(arrays.constraints, cycle, float(wanted), step)
    return wanted, float(wanted)


@kernel
def shift_buses(arrays: CityArrays, line: Ints, cycle: float, step: int) -> bool:
    """Give a line its next shorter or next longer headway, and return whether it has one."""
    gene, buses = _next_service(arrays, line, cycle, step)
    line[BUSES] = gene if buses else line[BUSES]
    return buses > 0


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
        chosen, least = -1, 1e9
        for _ in range(_TOURNAMENT):
            row = below(rng_state, len(lines))
            line = lines[row]
            if row == spare or not line[COUNT] or (line[BUSES] == UNCHANGED and not may_change):
                continue
            now = buses_of(arrays.existing, line)
            wanted = _next_service(arrays, line, cycle[row], step)[1]
            if wanted and (step < 0 or wanted - now <= left) and abs(wanted - now) / now < least:
                chosen, least = row, abs(wanted - now) / now
        failures = failures + 1 if chosen < 0 else 0
        if chosen >= 0:
            left += buses_of(arrays.existing, lines[chosen])
            shift_buses(arrays, lines[chosen], cycle[chosen], step)
            left -= buses_of(arrays.existing, lines[chosen])
