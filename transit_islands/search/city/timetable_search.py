"""Choose a network's departures by simulated annealing on the timetable check.

The islands' model knows only headways. This search sees the clock, so it spreads buses on shared
corridors, forms pulses at hubs, and lets lines share buses. Its connections must hold when buses
are late, so a timetable is judged on time, and then under several draws of lateness. Departures
move all day, so a longer search judges the trips home too.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.model.plans import Plan
from transit_islands.scheduling.schedule import Schedule
from transit_islands.scheduling.service_day import Draft
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.changes import Changes
from transit_islands.scoring.constraints.fleet import Fleet
from transit_islands.scoring.constraints.losers import Losers
from transit_islands.scoring.lateness import Lateness
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.timetable_check import (
    FELT_MINUTES,
    TimetableCheck,
    going_home,
    seconds_away,
)
from transit_islands.search.city.timetable_moves import TimetableMoves

_WORK_A_SECOND = 2e7
"""The time of the checks is estimated from their size, so that the result depends on no clock."""
_DRAWS_FOR_A_TRY = 20
"""Most moves that are drawn need more buses, and are not tried."""
_CHECKS_A_LINE, _CHECKS_A_ROUND, _MOST_ROUNDS = 600, 300, 8
_MOST_LATE_DRAWS, _FIRST_SEED = 3, 1000
"""The seeds are not those of the lateness that is reported."""
_SLACK_SECONDS = 90
"""A change between late buses must leave this much besides its walk."""
_LOSER_SHARE, _LOSER_MARGIN = 0.5, 0.9
"""A trip over the limit on losers counts for this share of a mean trip more."""
_TEMPERATURE, _CHANGE_PRICE, _EXCESS_PRICE, _DOUBT = 3e-4, 2e-4, 0.05, 1e-3
"""These are shares of the mean trip. A try is given up when it is behind by more than the doubt."""
_HOURS_ROUNDING = 1.005
_SPARE_BUS_PRICE = 0.15
"""Using the last bus of the budget costs this share of a mean trip, divided by the buses."""


class _State(NamedTuple):
    plan: Plan
    draft: Draft
    schedule: Schedule
    excess: float
    """The buses and the bus-hours by which it is over its budget."""
    last_buses: float
    """The share of the counts of buses that leave none to spare."""
    costs: Floats
    """One for each check."""


class TimetableSearch:
    """A search from one network, which takes about so many seconds of CPU time."""

    def __init__(self, scorer: CityScorer, network: CityNetwork, seconds: float) -> None:
        self._scorer, self._start = scorer, network
        self._moves = TimetableMoves(scorer, network)
        # The search's short transfers make the check quicker.
        travel, (start, end) = scorer.model.search_travel, scorer.city.peak_seconds
        work = 25 * len(travel.transfer.stop) + 8 * len(travel.trips) + 1e5
        work += len(travel.access.stop) * (4 + travel.egress.count / 64)
        most = _CHECKS_A_LINE * len(self._moves.line_ids)
        self._budget = min(int(seconds * _WORK_A_SECOND / work), most)
        self._rounds = int(np.clip(self._budget // _CHECKS_A_ROUND, 1, _MOST_ROUNDS))
        draws, day, kmh = min(self._rounds, _MOST_LATE_DRAWS), scorer.day, scorer.settings.walk_kmh
        transfer = replace(travel.transfer, time=travel.transfer.time + _SLACK_SECONDS)
        moments = np.arange(start, end, min(60 * draws, (end - start) // draws), dtype=np.int32)
        self._checks = [TimetableCheck(day, travel, kmh)] + [
            TimetableCheck(
                day,
                replace(travel, transfer=transfer),
                kmh,
                moments + 60 * draw,
                [Lateness(_FIRST_SEED + draw)],
            )
            for draw in range(draws)
        ]
        self._limited = self._checks[:1]
        """The checks in which the limits on losers hold."""
        if self._rounds > 1:
            self._limited.append(
                TimetableCheck(day, going_home(travel), kmh, moments + seconds_away(day))
            )
            self._checks.insert(2, self._limited[-1])
        self._loser_shares = _LOSER_MARGIN * np.array(scorer.rules[Losers].shares)
        self._most = self._needs(network.schedule)
        if scorer.rules[Fleet].may_use_todays:
            *buses, hours = self._needs(scorer.rules[Fleet].today)
            self._most = np.array([*buses, max(hours, self._most[-1])])
        self._most[-1] *= _HOURS_ROUNDING

    def best(self, seed: int) -> CityNetwork:
        """Return the best network that the full check confirms, which may be the first one."""
        best, rng = self._start, np.random.default_rng(seed)
        if not self._budget:
            return best
        plan = replace(best.plan, offsets=best.editable_plan.offsets, timetable=())
        now = self._checked(self._drafted(plan, self._scorer.day.draft(plan)))[0]
        for later_rounds in reversed(range(self._rounds)):
            before, now = now, self._annealed(now, _TEMPERATURE * later_rounds / _MOST_ROUNDS, rng)
            if now is before:
                continue
            found = self._scorer.score(now.plan, best.name)
            if _rank(found) < _rank(self._start):
                best = min(found, best, key=lambda one: len(one.violations))
            if self._tighten_for(found):
                now = self._checked(now)[0]
        return best

    def _annealed(self, now: _State, temperature: float, rng: np.random.Generator) -> _State:
        """Run one round, and return its last state. Drawing a try counts as one check."""
        left = self._budget // self._rounds
        while (left := left - 1) > 0:
            if state := self._drawn(now, rng):
                state, checks = self._checked(state, now.costs + temperature * rng.exponential())
                left -= checks
                if state.costs.sum() < inf and self._keeps_the_rules(state, now):
                    offsets = state.schedule.editable(state.plan).offsets
                    now = state._replace(plan=replace(state.plan, offsets=offsets))
        return now

    def _drawn(self, now: _State, rng: np.random.Generator) -> _State | None:
        """Draw moves until one changes the timetable within the budget."""
        rules, timed = self._scorer.rules, {line.id: line for line in now.schedule.lines}
        for _ in range(_DRAWS_FOR_A_TRY):
            plan = self._moves.moved(now.plan, timed, rng)
            has_same_lines = plan.lines == now.plan.lines
            if has_same_lines and (plan.offsets, plan.shifts) == (
                now.plan.offsets,
                now.plan.shifts,
            ):
                continue
            is_within_hours = has_same_lines or rules[Fleet].allows_hours_of(plan)
            if is_within_hours and not any(rules[Changes].violations_of(plan)):
                draft = now.draft if has_same_lines else self._scorer.day.draft(plan)
                if (state := self._drafted(plan, draft)).excess <= now.excess:
                    return state
        return None

    def _drafted(self, plan: Plan, draft: Draft) -> _State:
        schedule = replace(self._start.schedule, lines=draft.timetable(plan))
        over = self._needs(schedule) - self._most
        excess, last_buses = float(over.clip(0).sum()), float(np.mean(over[:-1] >= 0))
        return _State(plan, draft, schedule, excess, last_buses, np.full(len(self._checks), inf))

    def _needs(self, schedule: Schedule) -> Floats:
        """The time between two stops is only a guess, so a timetable must not rely on it."""
        return np.array([schedule.buses, *schedule.cautious_buses(), schedule.peak_bus_hours])

    def _checked(self, state: _State, ceilings: Floats | None = None) -> tuple[_State, int]:
        """Give a state its costs, unless they add up to over the ceilings. Count the checks."""
        plan, costs = state.plan, np.zeros(len(self._checks))
        changed = len(plan.lines) - len(plan.untouched(self._scorer.city.plan))
        price = _CHANGE_PRICE * (changed + len(plan.shifts) / 2) + _EXCESS_PRICE * state.excess
        price += _SPARE_BUS_PRICE * state.last_buses / self._most[0]
        for made, check in enumerate(self._checks, 1):
            minutes = check.minutes(state.schedule.lines)
            costs[made - 1] = check.mean(minutes) / self._start.timetable_minutes + price
            if check in self._limited:
                costs[made - 1] += _LOSER_SHARE * len(costs) * self._excess_losers(check, minutes)
            doubt = _DOUBT * (len(costs) - made) ** 0.5
            if ceilings is not None and (costs - ceilings)[:made].sum() > doubt:
                return state, made
        return state._replace(costs=costs), len(costs)

    def _excess_losers(self, check: TimetableCheck, minutes: Floats) -> float:
        return sum(
            max(0.0, check.mean(minutes - check.existing_minutes >= step) - limit)
            for step, limit in zip(FELT_MINUTES, self._loser_shares.tolist(), strict=True)
            if limit < _LOSER_MARGIN
        )

    def _keeps_the_rules(self, state: _State, now: _State) -> bool:
        """Judge a change of headways by the rules that need no timetable."""
        if state.plan.lines == now.plan.lines:
            return True
        return not self._scorer.rules.violations(self._scorer.assigner.network(state.plan, ""))

    def _tighten_for(self, network: CityNetwork) -> bool:
        """Lower the limits on losers where the full check finds more, and return if it does."""
        found = np.array([network.slower_5_share or 0, network.slower_10_share or 0])
        limits = np.array(self._scorer.rules[Losers].shares)
        is_over = found > limits
        self._loser_shares[is_over] *= _LOSER_MARGIN * limits[is_over] / found[is_over]
        return bool(is_over.any())


def _rank(network: CityNetwork) -> tuple[int, float]:
    return len(network.violations), network.timetable_minutes
