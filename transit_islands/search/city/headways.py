"""The headways that a line may have, and the buses that each of them needs."""

import numpy as np

from evaluator.jit import kernel
from transit_islands.search.city.constraints import Constraints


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
