"""Share a day's bus-hours among the changed lines and the periods.

The method is marginal allocation. Every line begins with its shortest headway in every period, and
the steps to a longer one are taken in the order of what they cost riders for each hour that they
save. The rider model gives those costs near the present headways, so the allocation is repeated a
few times. Trips that are much slower than today count for more each time.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evaluator.frequency.skims import assign
from evaluator.jit import frozen
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.lines import Line
from transit_islands.scoring.period_service import PeriodService
from transit_islands.scoring.travel import stop_pattern

_ROUNDS = 4
_LOSS_SECONDS, _LOSER_WEIGHT = (120, 300), 6.0
"""A trip's weight rises by this much as its loss grows from the first time to the second."""
_MOST_OF_THE_BUSES = 0.9
"""Even a line that is alone at its stops counts as this share of their buses, as riders can walk."""
_UNSEEN_SHARE = 0.1
"""Every bus is worth at least this share of a mean one, for the riders that the sample lacks."""
_LAST_RESORT = 1e12


class Slot(NamedTuple):
    """One period of the day, with an entry for each changed line where it has an array."""

    service: PeriodService
    weight: float
    """Its share of the day's trips."""
    pace: float
    seconds: Floats
    """The time for which a line runs in it."""
    presence: Floats
    """The share of its core for which a line runs."""
    first_level: Indices
    most_buses: float
    """The changed lines may have so many buses on the road."""


@dataclass(frozen=True, eq=False)
class FrequencySetting:
    """A level is a column of `headways`. A higher one has fewer buses, and the last has none."""

    lines: Sequence[Line]
    headways: Sequence[Floats]
    """For each line, the headways by [pattern, level]."""
    slots: Sequence[Slot]
    kept: Sequence[Line]
    replaced: Collection[str]

    def allocations(self, allowance: float) -> Iterator[tuple[Indices, float]]:
        """Yield ever thinner levels by [slot, line], each with the bus-seconds that it should take.

        The first is the densest that is expected to fit the allowance.
        """
        on_the_road = np.array([self._buses_on_the_road(k) for k in range(len(self.lines))])
        buses = np.array([slot.pace * on_the_road for slot in self.slots])
        hours = buses * np.array([slot.seconds for slot in self.slots])[..., None]
        levels = np.array([slot.first_level for slot in self.slots])
        is_short = np.array([self._breaks_a_standard(slot) for slot in self.slots])
        weights = [np.ones(slot.service.riders.trips.shape, np.float32) for slot in self.slots]
        saved, costs = np.maximum(-np.diff(hours), 1e-9), np.zeros(hours.shape)
        for done in range(_ROUNDS):
            for at, slot in enumerate(self.slots):
                costs[at] += self._costs(slot, levels[at], weights[at], done) * (done + 1)
            prices = np.maximum.accumulate(np.diff(costs) / saved, axis=2)
            steps = self._steps(prices + _LAST_RESORT * is_short[..., 1:], buses, hours)
            found = (one for one in steps if one[1] <= allowance or not one[1])
            levels, expected = next(found, (np.full_like(levels, hours.shape[2] - 1), 0.0))
        yield levels, expected
        yield from found

    def _steps(
        self, prices: Floats, buses: Floats, hours: Floats
    ) -> Iterator[tuple[Indices, float]]:
        """Yield the levels after each step, and their bus-seconds. Too many buses go first."""
        levels = np.array([slot.first_level for slot in self.slots])
        order = np.array(
            np.unravel_index(np.argsort(prices, axis=None, kind="stable"), prices.shape)
        )
        steps, lines = order.T.tolist(), np.arange(len(self.lines))
        over = [buses[k, lines, levels[k]].sum() - x.most_buses for k, x in enumerate(self.slots)]
        for at, line, level in steps:
            if level == levels[at, line] and over[at] > 0:
                levels[at, line] += 1
                over[at] -= buses[at, line, level] - buses[at, line, level + 1]
        total = float(np.take_along_axis(hours, levels[..., None], axis=2).sum())
        yield levels.copy(), total
        for at, line, level in steps:
            if level == levels[at, line]:
                levels[at, line] += 1
                total -= hours[at, line, level] - hours[at, line, level + 1]
                yield levels.copy(), total

    def _buses_on_the_road(self, line: int) -> Floats:
        seconds = [one.link_seconds.sum() for one in self.lines[line].patterns]
        return np.asarray(seconds @ (1 / self.headways[line]))

    def _costs(self, slot: Slot, levels: Indices, weights: Floats, done: int) -> Floats:
        """Return the riders' time by [line, level], apart from a constant, and renew the weights.

        A line that has a share of its stops' buses causes that share of the wait there.
        """
        service, riders = slot.service, slot.service.riders
        levels = np.minimum(levels, [np.isfinite(x[0]).sum() - 1 for x in self.headways])
        added, line_of = [], []
        for k in np.flatnonzero(slot.presence).tolist():
            for one, headway in zip(
                self.lines[k].patterns, self.headways[k][:, levels[k]], strict=True
            ):
                usual = stop_pattern(one)
                added.append(
                    replace(
                        usual, links=usual.links * slot.pace, headway=headway / slot.presence[k]
                    )
                )
                line_of.append(k)
        weighted = riders._replace(trips=frozen(riders.trips * weights, np.float32))
        found = assign(weighted, [*added, *service.supply_without(self.replaced)])
        loss = np.minimum(found.by_bus, riders.on_foot) - service.todays_seconds
        wanted = 1 + _LOSER_WEIGHT * ((loss - _LOSS_SECONDS[0]) / np.diff(_LOSS_SECONDS)).clip(0, 1)
        weights += (wanted - weights) / (done + 1)

        alone = [
            x.sum() * riders.wait_factor * y.headway
            for x, y in zip(found.boarded, added, strict=False)
        ]
        marginal, alone = (
            np.bincount(line_of, x[: len(added)], len(levels)) for x in (found.marginal, alone)
        )
        share = np.clip(marginal / np.maximum(alone, 1e-9), 0.05, _MOST_OF_THE_BUSES)[:, None]
        buses = np.array([self._buses_on_the_road(k) for k in range(len(levels))])
        now = buses[np.arange(len(levels)), levels]
        marginal = marginal + _UNSEEN_SHARE * max(marginal.sum(), 1e-3) * now / now.sum()
        waits = marginal[:, None] / share / (1 - share + share * buses / now[:, None])
        return np.asarray(slot.weight * waits)

    def _breaks_a_standard(self, slot: Slot) -> np.ndarray:
        """Flag, by [line, level], the headways that may leave a need for a bus unmet.

        Each need is left to the stop that meets it most easily. What the kept lines leave open
        there is shared among the changed ones, or falls to the most frequent if it is a bus an hour.
        """
        kept = slot.service.buses(self.kept)
        offered = np.zeros((len(self.lines), len(kept)))
        for k, line in enumerate(self.lines):
            for one, headway in zip(
                line.patterns, self.headways[k][:, slot.first_level[k]], strict=True
            ):
                offered[k, one.stops[:-1]] += 3600 / headway * slot.presence[k]
        total, wanted = offered.sum(axis=0), np.zeros(len(kept))
        for _, least, need, stop in (one.weighty_needs for one in slot.service.standards):
            lacking = least[need] - kept[stop]
            ease = np.where(lacking > 0, lacking / np.maximum(total[stop], 1e-30), 0)
            order = np.lexsort((ease, need))
            best = order[np.diff(need[order], prepend=-1) > 0]
            best = best[ease[best] <= 1]
            np.maximum.at(wanted, stop[best], lacking[best])
        is_top = np.arange(len(offered))[:, None] == offered.argmax(axis=0)
        shares = np.where(
            wanted <= 1,
            is_top * wanted / np.maximum(offered, 1e-30),
            wanted / np.maximum(total, 1e-30),
        )
        floor = (shares * (offered > 0)).max(axis=1)
        relative = [
            x[0, level] / x[0] for x, level in zip(self.headways, slot.first_level, strict=True)
        ]
        return np.asarray(relative < floor[:, None] * (1 - 1e-6))
