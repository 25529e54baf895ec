"""Improve the offsets of a network's lines by coordinate descent on the timetable check.

That spreads buses on shared corridors, and makes the busiest transfers between rare lines connect,
since those are the ways in which an offset changes travel time.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from transit_islands.model.lines import Line
from transit_islands.model.plans import Plan
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.losers import Losers
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.timetable_check import FELT_MINUTES, TimetableCheck

_WORK_A_SECOND, _SECONDS = 2e7, (0.4, 3.0)
"""The time of the checks is estimated from their size, so that the result depends on no clock."""
_TRIES, _SWEEPS = 2, 6
"""A line's tries are checked side by side."""
_LOSER_MINUTES = 10.0
"""The minutes that a trip over the limit on losers counts for."""


def with_better_offsets(scorer: CityScorer, network: CityNetwork, seconds: float) -> Plan:
    """Return the network's plan with offsets, after about so many seconds, within limits.

    The lines with the fullest buses are tried first.
    """
    day, peak = scorer.day, scorer.city.peak_seconds
    # The search's short transfers make the check quicker.
    check = TimetableCheck(day, scorer.model.search_travel, scorer.settings.walk_kmh)
    draft = day.draft(network.plan)
    line_of = {pattern: line for line in network.lines for pattern in line.service.patterns}
    loads = [line_of[one.patterns[0]].peak_load for one in draft.rotations]
    order = np.argsort(loads, kind="stable")[::-1].tolist()

    def cost(timetable: Sequence[Line]) -> float:
        minutes = check.minutes(timetable)
        excess = sum(
            max(0.0, check.mean(minutes - check.existing_minutes >= step) - 0.9 * limit)
            for step, limit in zip(FELT_MINUTES, scorer.rules[Losers].shares, strict=True)
            if limit < 1
        )
        return check.mean(minutes) + _LOSER_MINUTES * excess

    travel, rng = check.travel, np.random.default_rng(0)
    work = 25 * len(travel.transfer.stop) + len(travel.access.stop) * (4 + travel.egress.count / 64)
    best, least = draft.offsets, cost(draft.timetable(draft.offsets))
    checks = np.clip(seconds, *_SECONDS) * _WORK_A_SECOND / (work + 8 * len(travel.trips) + 1e5)
    with ThreadPoolExecutor(_TRIES) as threads:
        for number in (order * _SWEEPS)[: int(checks / _TRIES)]:
            options = draft.rotations[number].offsets(peak)
            drawn = (options[k] for k in rng.permutation(len(options))[:_TRIES])
            trials = [[*best[:number], one, *best[number + 1 :]] for one in drawn]
            timetables = [draft.timetable(trial) for trial in trials]
            for trial, found in zip(trials, threads.map(cost, timetables), strict=True):
                if found < least:
                    best, least = trial, found
    return replace(network.plan, offsets=draft.plan_offsets(best), timetable=())
