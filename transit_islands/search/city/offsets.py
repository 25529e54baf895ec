"""Improve the offsets of a network's lines by coordinate descent on the timetable check.

That spreads buses on shared corridors, and makes the busiest transfers between rare lines connect,
since those are the ways in which an offset changes travel time.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, product

import numpy as np

from transit_islands.model.plans import Plan
from transit_islands.scheduling.rotations import Offset
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.losers import Losers
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.timetable_check import FELT_MINUTES, TimetableCheck

_WORK = 6e7
"""The work of all the checks together. It takes a few seconds, and depends on no clock."""
_TRIES, _SWEEPS = 3, 4
_LOSER_MINUTES = 10.0
"""The minutes that a trip over the limit on losers counts for."""


def with_better_offsets(scorer: CityScorer, network: CityNetwork) -> Plan:
    """Return the network's plan with offsets. The lines with the fullest buses are tried first."""
    day, peak = scorer.day, scorer.city.peak_seconds
    # The search's short transfers make the check quicker.
    check = TimetableCheck(day, scorer.model.search_travel, scorer.settings.walk_kmh)
    draft = day.draft(network.plan)
    line_of = {pattern: line for line in network.lines for pattern in line.service.patterns}
    loads = [line_of[one.patterns[0]].peak_load for one in draft.rotations]
    order = np.argsort(loads, kind="stable")[::-1].tolist()

    def cost(offsets: Sequence[Offset]) -> float:
        minutes = check.minutes(draft.timetable(offsets))
        excess = sum(
            max(0.0, check.mean(minutes - check.existing_minutes >= step) - 0.9 * limit)
            for step, limit in zip(FELT_MINUTES, scorer.rules[Losers].shares, strict=True)
            if limit < 1
        )
        return check.mean(minutes) + _LOSER_MINUTES * excess

    travel, rng = check.travel, np.random.default_rng(0)
    work = 25 * len(travel.transfer.stop) + len(travel.access.stop) * (4 + travel.egress.count / 64)
    best, least = draft.offsets, cost(draft.offsets)
    tries = product(range(_SWEEPS), order, range(_TRIES))
    for _, number, _ in islice(tries, int(_WORK / (work + 8 * len(travel.trips) + 1e5))):
        options, trial = draft.rotations[number].offsets(peak), list(best)
        trial[number] = options[rng.integers(len(options))]
        if trial != best and (found := cost(trial)) < least:
            best, least = trial, found
    return replace(network.plan, offsets=draft.plan_offsets(best), timetable=())
