"""The service and the modelled riders at each stop."""

from collections.abc import Mapping, Sequence

import numpy as np

from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.lines import Line, Pattern
from transit_islands.scoring.networks import StopUse

FREQUENT_BUSES_PER_HOUR = 4 - 1e-9


def stop_use(stop_count: int, riding: Mapping[Pattern, tuple[Floats, ...]]) -> StopUse:
    """`riding` has each pattern's riders on its links, boarding and alighting."""
    buses = buses_per_hour(stop_count, list(riding))
    use = StopUse(np.zeros(stop_count, bool), buses, *np.zeros((2, stop_count)))
    for one, (_, boarded, alighted) in riding.items():
        use.served[one.stops] = True
        np.add.at(use.boardings, one.stops, boarded)
        np.add.at(use.alightings, one.stops, alighted)
    return use


def frequent_stops(stop_count: int, lines: Sequence[Line]) -> Flags:
    """Flag the stops with a bus every 15 minutes. A line that calls both ways counts only once."""
    buses = np.zeros(stop_count)
    for line in lines:
        ways = ([x for x in line.patterns if x.direction % 2 == way] for way in (0, 1))
        buses += np.maximum(*(buses_per_hour(stop_count, way) for way in ways))
    return buses >= FREQUENT_BUSES_PER_HOUR


def buses_per_hour(stop_count: int, patterns: Sequence[Pattern]) -> Floats:
    """A bus counts at each stop where riders may board it, so not at its last."""
    buses = np.zeros(stop_count)
    for one in patterns:
        buses[one.stops[:-1][one.boards[:-1]]] += 3600 / one.headway_seconds
    return buses
