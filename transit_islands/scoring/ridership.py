"""An estimate of the riders that a network would gain. No search and no other figure uses it."""

from typing import NamedTuple

import numpy as np

from evaluator.demand import Travel
from evaluator.frequency.riders import Weights, cells, lay_out
from evaluator.frequency.skims import skim
from transit_islands.model.plans import Plan
from transit_islands.scoring.travel import stop_pattern

WEIGHTS = Weights(walk=2.0, wait=2.0, transfer_penalty=300.0)
"""These are within the ranges of the UK's Transport Analysis Guidance, unit M3.2."""
ELASTICITIES = -0.4, -1.7
"""Of bus trips to generalised cost, by "The demand for public transport", TRL report 593 (2004)."""


class Ridership(NamedTuple):
    """Each is a change, as a share of today's."""

    weighted_time: float
    low: float
    high: float


def ridership(travel: Travel, today: Plan, plan: Plan) -> Ridership | None:
    """Apply each elasticity to the trips that go by bus today, or return None if none does."""
    riders, at = lay_out(travel, WEIGHTS), cells(travel)
    before, after = (
        skim(riders, [stop_pattern(x) for line in one.lines for x in line.patterns])[at]
        for one in (today, plan)
    )
    if not (trips := travel.trips * (before < riders.on_foot[at])).any():
        return None
    change = float(trips @ np.minimum(after, riders.on_foot[at]) / (trips @ before))
    low, high = sorted(change**elasticity - 1 for elasticity in ELASTICITIES)
    return Ridership(change - 1, low, high)
