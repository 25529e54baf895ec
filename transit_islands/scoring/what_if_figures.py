"""What a what-if costs on today's lines, so that a design's own gain stands apart."""

from typing import NamedTuple

import numpy as np

from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Rules


class WhatIfFigures(NamedTuple):
    """Minutes are by the timetable check. The first three are of the trips that the city had."""

    minutes_before: float
    """On today's lines, without the what-if."""
    minutes_today: float
    """On today's lines, under it."""
    minutes: float
    added_minutes_today: float | None
    added_minutes: float | None
    """These two are of the trips that it adds."""
    bus_hours_before: float
    bus_hours_today: float


def what_if_figures(rules: Rules, network: CityNetwork) -> WhatIfFigures | None:
    alteration, check, demand = rules.city.alteration, rules.check, rules.city.demand
    if not (alteration and alteration.minutes_before and rules.existing):
        return None
    is_added = demand.origin >= alteration.origins_before
    is_added |= demand.destination >= alteration.destinations_before
    both = np.array([check.existing_minutes, check.minutes(network.schedule.lines)])
    old, added = (
        np.average(both, axis=1, weights=demand.trips * some).tolist() if some.any() else [None] * 2
        for some in (~is_added, is_added)
    )
    hours = alteration.bus_hours_before, rules.existing.bus_hours
    return WhatIfFigures._make((alteration.minutes_before, *old, *added, *hours))
