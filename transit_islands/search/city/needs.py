"""The needs for a bus that a service standard protects, as the search measures them."""

from typing import NamedTuple

from evaluator.jit import Floats, Ints, kernel
from evaluator.records import record
from evaluator.supply import NO_BOARDING, Supply

_UNITS_A_BUS = 100_000
"""A stop's service is in whole units, so that a move can be taken back exactly."""


@record
class Needs(NamedTuple):
    """A need is met if any stop of its range has its least buses an hour."""

    share: Floats
    least_buses: Floats
    start: Ints
    stop: Ints
    limit: float
    """The share that may go unmet."""
    gives_way: bool
    """Whether more than that has only a price, and is no violation."""


@kernel
def service_of(supply: Supply, position: int) -> int:
    """Return what one visit adds to the service at its stop. It is never nothing."""
    if supply.visits[position] & NO_BOARDING:
        return 1
    return max(1, int(supply.frequency[position] * (3600.0 * _UNITS_A_BUS)))


@kernel
def unmet_share(needs: Needs, service: Ints) -> float:
    unmet = 0.0
    for need in range(len(needs.share)):
        least, way = needs.least_buses[need] * _UNITS_A_BUS, needs.start[need]
        while way < needs.start[need + 1] and service[needs.stop[way]] < least:
            way += 1
        if way == needs.start[need + 1]:
            unmet += needs.share[need]
    return unmet
