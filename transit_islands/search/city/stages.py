"""Split a proposal into stages, each of which is a whole network that could run for months.

A stage is a set of the proposal's changes, which includes those of the stage before. A new line
needs the buses of the lines that it replaces, and their riders need it, so the limits bring such
changes into one stage.

Only some hundreds of sets can be given the timetable check. So a regression on the changes, and on
pairs of them that share stops, is fitted to the sets checked so far and chooses the next one.
"""

from dataclasses import replace
from itertools import islice
from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np

from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.lines import Line, per_second, seconds
from transit_islands.model.plans import Change, Plan
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.losers import Losers
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.timetable_check import FELT_MINUTES

_CHECKS_A_CHANGE, _MOST_CHECKS, _CHECKS_A_FIT = 10, 400, 4
_PARENTS, _NEIGHBOURS, _MOST_FLIPS, _FINALISTS = 6, 3000, 6, 15
_RIDGE, _ALIKE = 0.05, 0.1
_LEAST_STEPS = 0.45, 0.03
"""Each of n stages has one n-th of this share of the gain. The second holds if the first cannot."""
_BROKEN_LIMIT = 0.15
"""The share of the gain that a stage gives up, so as not to break a limit."""
_DUE, _SHORTFALL_WEIGHT = 1.2, 5
"""Stage k of n is due this many times k / n of the gain, even if it must break a limit for that."""
_MOST_FULL, _PRICE = 1.4, 3
"""A stage may have this many times its share of the changes. Each one beyond its share must gain
so many times what the mean change does."""
_LEAST_FULL = 0.7
"""If the proposal gains nothing, a stage must have this much of its share of the changes."""


class _Trial(NamedTuple):
    minutes: float
    penalty: float
    """The minutes that are added for the limits that it breaks."""
    fits_the_fleet: bool
    taken: Flags


class _Goal(NamedTuple):
    """What is asked of one stage. The first three count its changes."""

    fewest: int
    size: int
    most: int
    price: float
    least_minutes: float
    """A stage that is quicker than this leaves too little for those after it."""
    due_minutes: float

    def energy(self, minutes: Any, penalty: Any, taken: Flags) -> Any:
        shortfall = np.maximum(minutes - self.due_minutes, 0)
        extra = np.maximum(taken.sum(axis=-1) - self.size, 0)
        return minutes + penalty + _SHORTFALL_WEIGHT * shortfall + self.price * extra


def stages_of(scorer: CityScorer, proposal: CityNetwork) -> tuple[CityNetwork, ...]:
    """Return the stages that the settings ask for. The city must have buses today."""
    count = scorer.settings.stages
    return tuple(_Stager(scorer, proposal).stages(count)) if count else ()


class _Stager:
    def __init__(self, scorer: CityScorer, proposal: CityNetwork) -> None:
        assert scorer.today
        self._scorer, self._proposal, self._today = scorer, proposal, scorer.today
        self._plan, today = proposal.editable_plan, scorer.city.plan
        changes = self._plan.diff(today)
        changes += [Change(line, line) for line in today.lines if self._plan.shifts_of(line)]
        self._changes = [x for x in changes if all(line.is_bus for line in x if line)]
        gain = self._today.timetable_minutes - proposal.timetable_minutes
        self._gains, self._scale = gain > 0, abs(gain)
        self._rng = np.random.default_rng(scorer.settings.seed)
        self._likeness = _likeness(self._changes, len(scorer.city.stops.ids))
        self._more_driving = np.array([_driving(y) - _driving(x) for x, y in self._changes])
        self._trials: dict[bytes, _Trial] = {}

    def stages(self, count: int) -> list[CityNetwork]:
        """Return up to so many stages. There are fewer if the changes cannot be split so often."""
        stages = [(np.zeros(len(self._changes), bool), self._today)]
        count = min(count, len(self._changes))
        for number in range(1, count):
            tries = (self._next(*stages[-1], number, count, x / count) for x in _LEAST_STEPS)
            stages += islice(filter(None, tries), 1)
        networks = *(network for _, network in stages[1:]), self._proposal
        return [replace(one, name=f"Stage {k}") for k, one in enumerate(networks, 1)]

    def _next(
        self, taken: Flags, before: CityNetwork, number: int, count: int, least_share: float
    ) -> tuple[Flags, CityNetwork] | None:
        """Return a stage that has some share of the gain, and leaves as much to each later one."""
        changes, step, later = len(taken), least_share * self._scale, count - number
        size = ceil(changes * number / count)
        goal = _Goal(
            fewest=max(taken.sum() + 1, 0 if self._gains else int(_LEAST_FULL * size)),
            size=size,
            most=min(ceil(_MOST_FULL * size), changes - later),
            price=_PRICE * self._scale / changes,
            least_minutes=self._proposal.timetable_minutes + step * later if self._gains else 0,
            due_minutes=self._today.timetable_minutes - _DUE * self._scale * number / count,
        )
        checks = min(_CHECKS_A_CHANGE * changes, _MOST_CHECKS) // (count - 1)
        most_minutes = before.timetable_minutes - step if self._gains else inf
        trials = (one for one in self._search(taken, goal, checks) if one.minutes < most_minutes)
        return self._best(list(trials), goal)

    def _search(self, taken: Flags, goal: _Goal, checks: int) -> list[_Trial]:
        """Return the sets that hold `taken` and are within the goal's limits, the best first."""

        def is_allowed(sets: Flags) -> Flags:
            size, spare = sets.sum(axis=-1), max(0, self._more_driving.sum()) + 1e-9
            is_within = (goal.fewest <= size) & (size <= goal.most) & (sets >= taken).all(axis=-1)
            return np.asarray(is_within & (sets @ self._more_driving <= spare))

        def ranked() -> list[_Trial]:
            fitting = (x for x in self._trials.values() if x.fits_the_fleet)
            found = (x for x in fitting if x.minutes > goal.least_minutes and is_allowed(x.taken))
            return sorted(found, key=lambda one: goal.energy(one.minutes, one.penalty, one.taken))

        self._check(taken)
        self._check(np.ones_like(taken))
        for _ in range(ceil(checks / _CHECKS_A_FIT)):
            parents = np.array([one.taken for one in ranked()[:_PARENTS]] or [taken])
            sets = self._neighbours(parents, taken)
            sets = sets[is_allowed(sets)]
            minutes, penalty = self._predicted(sets)
            # A set that leaves the later stages no gain is as bad as one that gains too little.
            mirrored = goal.least_minutes + np.abs(minutes - goal.least_minutes)
            order = np.argsort(goal.energy(mirrored, np.maximum(penalty, 0), sets))
            new = (one for one in sets[order] if one.tobytes() not in self._trials)
            for _, one in zip(range(_CHECKS_A_FIT), new, strict=False):
                self._check(one)
        return ranked()

    def _neighbours(self, parents: Flags, taken: Flags) -> Flags:
        """Flip a few changes that are likely to share stops. Some of the sets get that twice."""
        sets, free = parents[self._rng.integers(len(parents), size=_NEIGHBOURS)], ~taken
        for some in (sets, sets[: _NEIGHBOURS // 2]):
            first = self._rng.choice(np.flatnonzero(free), len(some))
            apart = self._rng.exponential(size=some.shape) / (self._likeness[first] ** 2 + 0.02)
            rank = np.where(free, apart, inf).argsort(axis=1).argsort(axis=1)
            some ^= free & (rank <= self._rng.integers(_MOST_FLIPS, size=(len(some), 1)))
        return sets

    def _predicted(self, sets: Flags) -> Floats:
        """Return the minutes and the penalty of some sets, by ridge regression."""
        a, b = np.nonzero(np.triu(self._likeness > _ALIKE, 1))

        def features(rows: Flags) -> Floats:
            return np.hstack([rows, (rows[:, a] & rows[:, b]) * self._likeness[a, b]])

        trials, today = self._trials.values(), [self._today.timetable_minutes, 0]
        known = features(np.array([one.taken for one in trials]))
        values = np.array([(one.minutes, one.penalty) for one in trials]) - today
        weights = np.linalg.solve(known @ known.T + _RIDGE * np.eye(len(known)), values)
        return np.asarray(features(sets) @ (known.T @ weights) + today).T

    def _check(self, taken: Flags) -> None:
        scorer, check, plan = self._scorer, self._scorer.check, self._plan_of(taken)
        schedule = scorer.day.schedule(plan)
        by_pair = check.minutes(schedule.lines)
        slower = (check.mean(by_pair - check.existing_minutes >= x) for x in FELT_MINUTES)
        standards = (one.measured(plan.lines) for one in scorer.rules.standards)
        missed = [x.value - x.limit for x in standards if x.is_share and not x.is_met]
        missed += [x - y for x, y in zip(slower, scorer.rules[Losers].shares, strict=True) if x > y]
        minutes = check.mean(by_pair)
        penalty = min(
            minutes * sum(missed) + _BROKEN_LIMIT * self._scale * len(missed), minutes / 10
        )
        fits = 0 < schedule.buses <= max(self._today.buses, self._proposal.buses)
        self._trials[taken.tobytes()] = _Trial(minutes, penalty, fits, taken)

    def _best(self, trials: list[_Trial], goal: _Goal) -> tuple[Flags, CityNetwork] | None:
        """Score the finalists in full, since that finds the other limits that they break."""
        best, lowest = None, inf
        for one in trials[:_FINALISTS]:
            if (energy := goal.energy(one.minutes, one.penalty, one.taken)) >= lowest:
                break
            network = self._scorer.score(self._plan_of(one.taken))
            energy += _BROKEN_LIMIT * self._scale * len(network.violations)
            if energy < lowest:
                best, lowest = (one.taken, network), energy
        return best

    def _plan_of(self, taken: Flags) -> Plan:
        changes = [self._changes[k] for k in np.flatnonzero(taken)]
        plan = self._scorer.city.plan.apply(changes)
        shifts = self._plan.shifts_of(*(new for old, new in changes if new and new is old))
        return replace(plan, offsets=self._plan.offsets, shifts=shifts)


def _driving(line: Line | None) -> float:
    return per_second([line], seconds) if line else 0.0


def _likeness(changes: list[Change], stop_count: int) -> Floats:
    """Return the share of the smaller one's stops that each two changes have in common."""
    has_stop = np.zeros((len(changes), stop_count))
    for row, change in zip(has_stop, changes, strict=True):
        row[np.concatenate([x.stops for line in change if line for x in line.patterns])] = 1
    sizes = has_stop.sum(axis=1)
    return np.asarray(has_stop @ has_stop.T / np.minimum.outer(sizes, sizes))
