"""Fleet allocation: how many buses each line of a network gets."""

from math import inf

from evaluator.jit import Floats, Ints, kernel
from transit_islands.search.city.constraints import SLACK, CityArrays
from transit_islands.search.city.encoding import BUSES, COUNT, EXISTING, NEW_LINE, UNCHANGED
from transit_islands.search.city.existing import buses_of, count_lines, fleet_of
from transit_islands.search.city.headways import next_buses
from transit_islands.search.city.line_statistics import LineStatistics, expected_load
from transit_islands.search.rng import RngState, below

_TOURNAMENT = 5
_LAST_RESORT = 1e9
_RELIEVED_LOAD = 0.97
"""The share of its capacity to which an overloaded line is brought down."""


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
    arrays: CityArrays,
    lines: Ints,
    cycle: Floats,
    statistics: LineStatistics,
    spare: int,
    step: int,
    rng_state: RngState,
) -> None:
    """Take buses off lines until the fleet suffices, or with a `step` of 1 hand out those left.

    Lines are drawn by a tournament on the marginal value of a bus. A line's waits are inversely
    proportional to its buses, so that value is its `marginal` over the buses that it would have.
    The line at `spare` is left alone. It gives up when many draws find no line that can change.
    """
    constraints, failures = arrays.constraints, 0
    left = constraints.fleet - fleet_of(arrays.existing, lines) + SLACK
    while (left < 0 if step < 0 else left > 0) and failures < 8 + len(lines):
        may_change = count_lines(arrays.existing, lines)[1] < constraints.most_changes
        chosen, least = -1, inf
        for _ in range(_TOURNAMENT):
            row = below(rng_state, len(lines))
            line, is_fixed = lines[row], row == spare or statistics.is_fixed[row]
            if is_fixed or not line[COUNT] or (line[BUSES] == UNCHANGED and not may_change):
                continue
            now = buses_of(arrays.existing, line)
            wanted = _next_service(arrays, line, cycle[row], step)[1]
            loss = -step * statistics.marginal[row] / wanted
            if (
                expected_load(statistics, row, statistics.buses[row] / wanted)
                > constraints.capacity
            ):
                loss += _LAST_RESORT
            if wanted and (step < 0 or wanted - now <= left) and loss < least:
                chosen, least = row, loss
        failures = failures + 1 if chosen < 0 else 0
        if chosen >= 0:
            left += buses_of(arrays.existing, lines[chosen])
            shift_buses(arrays, lines[chosen], cycle[chosen], step)
            left -= buses_of(arrays.existing, lines[chosen])


@kernel
def relieve_lines(
    arrays: CityArrays, lines: Ints, cycle: Floats, overload: Floats, statistics: LineStatistics
) -> bool:
    """Give each overloaded line the buses that its load needs, and return whether any got one.

    This is the maximum load method (Ceder 1984). The fleet may then be exceeded.
    """
    any_relieved, limit = False, _RELIEVED_LOAD * arrays.constraints.capacity
    for row in range(len(lines)):
        is_crowded = overload[row] > 0
        while is_crowded and shift_buses(arrays, lines[row], cycle[row], 1):
            ratio = statistics.buses[row] / buses_of(arrays.existing, lines[row])
            is_crowded, any_relieved = expected_load(statistics, row, ratio) > limit, True
            statistics.is_fixed[row] = True
    return any_relieved
