"""Share a day's bus-hours among the changed lines and the periods.

The method is marginal allocation. Every line begins with a short headway in every period, and the
steps to a longer one are taken in the order of what they cost riders for each hour that they save.
The rider model gives those costs near the present headways, so the allocation is repeated a few
times. Trips that are much slower than today count for more each time.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluator.frequency.riders import Rows
from evaluator.frequency.skims import assign
from evaluator.jit import frozen
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.lines import Line, seconds
from transit_islands.scoring.period_service import PeriodService
from transit_islands.scoring.travel import stop_pattern

_ROUNDS = 3
_LOSS_SECONDS, _LOSER_WEIGHT = (120, 300), 6.0
"""A trip's weight rises by this much as its loss grows from the first time to the second."""
_SHARES_OF_THE_BUSES = 0.05, 0.9
"""Even a line that is alone at its stops is not all that they have, since riders can walk."""
_UNSEEN_SHARE = 0.1
"""Every bus is worth at least this share of a mean one, for the riders that the sample lacks."""
_DENSER_LEVELS = 2
"""A standard may give a line so many levels more service than it could otherwise have."""


class Slot(NamedTuple):
    """One period of the day. Its arrays have a row for each changed line."""

    service: PeriodService
    weight: float
    """It is in proportion to the period's trips."""
    pace: float
    seconds: Floats
    """The time for which a line's headway is to be chosen."""
    presence: Floats
    """The share of the period's core for which a line runs."""
    calls: Floats
    """By [line, stop], the calls within the core for each bus of the line's first pattern."""
    first_level: Indices
    most_buses: float
    """The changed lines may have so many buses on the road."""


class FrequencySetting:
    """A level is a column of `headways`. A higher one has fewer buses, and the last has none.

    Parameters:
        headways: For each line, the headways by [pattern, level].
        replaced: The ids of today's lines that no longer run.
    """

    def __init__(
        self,
        lines: Sequence[Line],
        headways: Sequence[Floats],
        slots: Sequence[Slot],
        replaced: Collection[str],
    ) -> None:
        self.headways, self.slots, self._replaced = headways, slots, replaced
        pairs = zip(lines, headways, strict=True)
        self._on_the_road = np.array([list(map(seconds, x.patterns)) @ (1 / y) for x, y in pairs])
        self._patterns = [list(map(stop_pattern, line.patterns)) for line in lines]
        self._an_hour = np.array([3600 / one[0] for one in headways])
        paced = np.array([slot.pace * self._on_the_road for slot in slots])
        self._buses = paced * np.array([slot.presence for slot in slots])[..., None]
        self._driven = paced * np.array([slot.seconds for slot in slots])[..., None]
        self._weights = [np.ones_like(slot.service.riders.trips) for slot in slots]
        self._time, self._rounds = np.zeros(self._driven.shape), 0

    def allocate(self, allowance: float) -> Indices:
        """Return the densest levels by [slot, line] that should fit some bus-seconds."""
        levels = np.array([slot.first_level for slot in self.slots])
        for _ in range(_ROUNDS):
            levels = self._stepped(self.steps_near(levels), allowance)
        return levels

    def steps_near(self, levels: Indices) -> list[list[int]]:
        """Assign the riders once more, and return all steps to a longer headway, cheapest first.

        Each is a slot, a line and the level that it leaves. Earlier assignments count for less.
        """
        self._rounds += 1
        for at, slot in enumerate(self.slots):
            self._time[at] += self._rounds * self._costs(slot, levels[at], self._weights[at])
        prices = np.diff(self._time) / np.maximum(-np.diff(self._driven), 1e-9)
        order = np.argsort(np.maximum.accumulate(prices, axis=2), axis=None, kind="stable")
        return list(np.column_stack(np.unravel_index(order, prices.shape)).tolist())

    def excess_buses(self, levels: Indices) -> Floats:
        """Return the buses that each slot has on the road, beyond those that it may have."""
        buses = np.take_along_axis(self._buses, levels[..., None], axis=2).sum(axis=(1, 2))
        return np.asarray(buses - [slot.most_buses for slot in self.slots])

    def denser(self, at: int, levels: Indices) -> tuple[Floats, Floats, Floats]:
        """Return a slot's `calls`, and what other levels would add, by [line, level].

        That is the buses an hour, and the bus-seconds. Those are infinite if it is no choice.
        """
        slot, now = self.slots[at], (np.arange(len(levels)), levels)
        more, cost = (x - x[now][:, None] for x in (self._an_hour, self._driven[at]))
        is_open = np.arange(more.shape[1]) >= slot.first_level[:, None] - _DENSER_LEVELS
        return slot.calls, more, np.where(is_open & (cost > 0), cost, np.inf)

    def _stepped(self, steps: list[list[int]], allowance: float) -> Indices:
        """Take steps until the levels fit. Those of the slots with too many buses go first."""
        buses, driven = self._buses, self._driven
        levels = np.array([slot.first_level for slot in self.slots])
        over = self.excess_buses(levels)
        for at, line, level in steps:
            if over[at] > 0 and level == levels[at, line]:
                levels[at, line] += 1
                over[at] -= buses[at, line, level] - buses[at, line, level + 1]
        total = float(np.take_along_axis(driven, levels[..., None], axis=2).sum())
        for at, line, level in steps:
            if total > allowance and level == levels[at, line]:
                levels[at, line] += 1
                total -= driven[at, line, level] - driven[at, line, level + 1]
        return levels

    def _costs(self, slot: Slot, levels: Indices, weights: Rows) -> Floats:
        """Return the riders' time by [line, level], apart from a constant, and renew the weights.

        A line that has a share of its stops' buses causes that share of the wait there.
        """
        service, riders = slot.service, slot.service.riders
        running = np.minimum(levels, (self._an_hour > 0).sum(axis=1) - 1)
        added, line_of = [], []
        for k in np.flatnonzero(slot.presence).tolist():
            headways = self.headways[k][:, running[k]] / slot.presence[k]
            for one, headway in zip(self._patterns[k], headways, strict=True):
                added.append(replace(one, links=one.links * slot.pace, headway=headway))
                line_of.append(k)
        if not added:
            return np.zeros(self._an_hour.shape)
        weighted = riders._replace(trips=frozen(riders.trips * weights, np.float32))
        found = assign(weighted, [*added, *service.supply_without(self._replaced)])
        loss = np.minimum(found.by_bus, riders.on_foot) - service.todays_seconds
        losing = ((loss - _LOSS_SECONDS[0]) / (_LOSS_SECONDS[1] - _LOSS_SECONDS[0])).clip(0, 1)
        weights += (1 + _LOSER_WEIGHT * losing - weights) / self._rounds

        alone = [x.sum() * y.headway for x, y in zip(found.boarded, added, strict=False)]
        waited = riders.wait_factor * np.bincount(line_of, alone, len(levels))
        marginal = np.bincount(line_of, found.marginal[: len(added)], len(levels))
        share = np.clip(marginal / np.maximum(waited, 1e-9), *_SHARES_OF_THE_BUSES)[:, None]
        now = self._on_the_road[np.arange(len(levels)), running]
        marginal = marginal + _UNSEEN_SHARE * max(marginal.sum(), 1e-3) * now / now.sum()
        frequency = 1 - share + share * self._on_the_road / now[:, None]
        return np.asarray(slot.weight * marginal[:, None] / share / frequency)
