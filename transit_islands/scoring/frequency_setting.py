"""Share a day's bus-hours among the changed lines and the periods.

The method is marginal allocation. Every line begins with a short headway in every period, and the
steps to a longer one are taken in the order of what they cost riders for each hour that they save.
The rider model gives those costs near the present headways, so the allocation is repeated a few
times. Trips that are much slower than today count for more each time. Last, the lines on which a
service standard depends are held at the headways that it needs.
"""

from collections.abc import Collection, Iterator, Sequence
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

_ROUNDS, _MOST_REPAIRS = 3, 6
_LOSS_SECONDS, _LOSER_WEIGHT = (120, 300), 6.0
"""A trip's weight rises by this much as its loss grows from the first time to the second."""
_SHARES_OF_THE_BUSES = 0.05, 0.9
"""Even a line that is alone at its stops is not all that they have, since riders can walk."""
_UNSEEN_SHARE = 0.1
"""Every bus is worth at least this share of a mean one, for the riders that the sample lacks."""
_LAST_RESORT = 1e15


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
    kept_buses: Floats
    """The buses an hour that the other lines give each stop."""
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
        self._headways, self._slots, self._replaced = headways, slots, replaced
        pairs = zip(lines, headways, strict=True)
        self._on_the_road = np.array([list(map(seconds, x.patterns)) @ (1 / y) for x, y in pairs])
        self._patterns = [list(map(stop_pattern, line.patterns)) for line in lines]
        self._repaired: dict[tuple[int, bytes], Indices] = {}
        self._an_hour = np.array([3600 / one[0] for one in headways])
        paced = np.array([slot.pace * self._on_the_road for slot in slots])
        self._buses = paced * np.array([slot.presence for slot in slots])[..., None]
        self._driven = paced * np.array([slot.seconds for slot in slots])[..., None]

    def allocations(self, allowance: float) -> Iterator[tuple[Indices, float]]:
        """Yield ever thinner levels by [slot, line], each with the bus-seconds that it should take.

        The first is the densest that is expected to fit the allowance.
        """
        levels = np.array([slot.first_level for slot in self._slots])
        floors, costs = np.full_like(levels, self._driven.shape[2]), np.zeros(self._driven.shape)
        weights = [np.ones_like(slot.service.riders.trips) for slot in self._slots]
        for done in range(_ROUNDS + _MOST_REPAIRS):
            if done < _ROUNDS:
                for at, slot in enumerate(self._slots):
                    costs[at] += (done + 1) * self._costs(slot, levels[at], weights[at], done)
            else:
                needed = np.array(list(map(self._within_standards, self._slots, levels)))
                if (needed == levels).all():
                    break
                floors = np.where(needed < levels, needed, floors)
            steps = (one for one in self._steps(costs, floors) if one[1] <= allowance)
            levels, expected = next(steps)
        yield levels, expected
        yield from steps

    def _steps(self, costs: Floats, floors: Indices) -> Iterator[tuple[Indices, float]]:
        """Yield the levels after each step, and their bus-seconds. Too many buses go first."""
        buses, driven = self._buses, self._driven
        prices = np.diff(costs) / np.maximum(-np.diff(driven), 1e-9)
        prices += _LAST_RESORT * (np.arange(prices.shape[2]) >= floors[..., None])
        order = np.argsort(np.maximum.accumulate(prices, axis=2), axis=None, kind="stable")
        steps = np.column_stack(np.unravel_index(order, prices.shape)).tolist()
        levels = np.minimum([slot.first_level for slot in self._slots], floors)
        over = np.take_along_axis(buses, levels[..., None], axis=2).sum(axis=(1, 2))
        over -= [slot.most_buses for slot in self._slots]
        for at, line, level in steps:
            if over[at] > 0 and level == levels[at, line]:
                levels[at, line] += 1
                over[at] -= buses[at, line, level] - buses[at, line, level + 1]
        total = float(np.take_along_axis(driven, levels[..., None], axis=2).sum())
        for at, line, level in steps:
            if level == levels[at, line]:
                yield levels.copy(), total
                levels[at, line] += 1
                total -= driven[at, line, level] - driven[at, line, level + 1]
        yield levels, 0.0

    def _costs(self, slot: Slot, levels: Indices, weights: Rows, done: int) -> Floats:
        """Return the riders' time by [line, level], apart from a constant, and renew the weights.

        A line that has a share of its stops' buses causes that share of the wait there.
        """
        service, riders = slot.service, slot.service.riders
        running = np.minimum(levels, (self._an_hour > 0).sum(axis=1) - 1)
        added, line_of = [], []
        for k in np.flatnonzero(slot.presence).tolist():
            headways = self._headways[k][:, running[k]] / slot.presence[k]
            for one, headway in zip(self._patterns[k], headways, strict=True):
                added.append(replace(one, links=one.links * slot.pace, headway=headway))
                line_of.append(k)
        if not added:
            return np.zeros(self._an_hour.shape)
        weighted = riders._replace(trips=frozen(riders.trips * weights, np.float32))
        found = assign(weighted, [*added, *service.supply_without(self._replaced)])
        loss = np.minimum(found.by_bus, riders.on_foot) - service.todays_seconds
        weights += (np.interp(loss, _LOSS_SECONDS, (1, 1 + _LOSER_WEIGHT)) - weights) / (done + 1)

        alone = [x.sum() * y.headway for x, y in zip(found.boarded, added, strict=False)]
        waited = riders.wait_factor * np.bincount(line_of, alone, len(levels))
        marginal = np.bincount(line_of, found.marginal[: len(added)], len(levels))
        share = np.clip(marginal / np.maximum(waited, 1e-9), *_SHARES_OF_THE_BUSES)[:, None]
        now = self._on_the_road[np.arange(len(levels)), running]
        marginal = marginal + _UNSEEN_SHARE * max(marginal.sum(), 1e-3) * now / now.sum()
        frequency = 1 - share + share * self._on_the_road / now[:, None]
        return np.asarray(slot.weight * marginal[:, None] / share / frequency)

    def _within_standards(self, slot: Slot, levels: Indices) -> Indices:
        """Give more buses to one line after another, while that brings a standard nearer.

        Each time it is the line and the level that meet the most needs for each bus.
        """
        if (key := (slot.service.period.start, levels.tobytes())) in self._repaired:
            return self._repaired[key]
        self._repaired[key] = levels = levels.copy()
        lines = np.arange(len(levels))
        is_open = (np.arange(self._an_hour.shape[1]) >= slot.first_level[:, None] - 2) & (
            slot.seconds > 0
        )[:, None]
        for standard in slot.service.standards:
            while True:
                now = self._an_hour[lines, levels]
                buses = slot.kept_buses + now @ slot.calls
                excess, gains = standard.needs.gains(
                    buses, slot.calls, self._an_hour - now[:, None], standard.limit
                )
                more = self._on_the_road - self._on_the_road[lines, levels][:, None]
                worth = np.minimum(gains, excess) * is_open / np.maximum(more, 1e-9)
                if worth.max() <= 1e-9:
                    break
                line, level = np.unravel_index(worth.argmax(), worth.shape)
                levels[line] = level
        return levels
