"""From the headways of a day's periods to clock-face departures.

A line's departures are counted on from its first in the studied peak, so it keeps its minutes past
the hour, and its connections. Where it runs less often, there is a choice of which buses to keep.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.week import HOUR, Period
from transit_islands.scheduling.rotations import Times

_MINUTES = np.arange(60)
_LATER = (_MINUTES + _MINUTES[:, None]) % 60
_INTERCHANGE_METRES, _CHANGE_MINUTES = 200.0, 3
_LONG_GAP, _RARE_SECONDS, _FREE_STEP_SECONDS = 1.25, 1800, 300


class Grid(NamedTuple):
    """Even departures within a period."""

    period: Period
    headway: int
    phase: int
    """One of the departures, which may lie outside the period."""

    @property
    def departures(self) -> Times:
        first = self.period.start + (self.phase - self.period.start) % self.headway
        return np.arange(first, self.period.end, self.headway)


Paced = Sequence[tuple[Pattern, Floats]]
"""A line's patterns, each with the seconds from its start to each of its stops."""


class Passings:
    """How many buses pass each stop in each minute of an hour, in one period."""

    def __init__(
        self, city: City, period: Period, lines: Sequence[Line], *, is_studied: bool
    ) -> None:
        self._is_studied, self._xy = is_studied, city.stops.xy
        self._buses = np.zeros((len(self._xy), 60))
        start, end = period.core
        for one in (x for line in lines for x in line.patterns):
            times = one.trip_times[(one.departures >= start) & (one.departures < end), 1]
            if len(times):
                np.add.at(self._buses, (one.stops, times // 60 % 60), HOUR / (end - start))

    def add(self, line: Paced, grids: Sequence[Grid], sign: int = 1) -> None:
        """Count a line's buses, or with a sign of -1 take them out again."""
        for (one, after), grid in zip(line, grids, strict=False):
            starts = np.arange(0, HOUR, grid.headway)[:, None]
            minutes = (after.astype(int) + grid.phase + starts) // 60 % 60
            np.add.at(self._buses, (one.stops, minutes), sign * HOUR / grid.headway / len(starts))

    def best_moved(self, line: Paced, grids: Sequence[Grid]) -> list[Grid]:
        """Return a line's grids, moved to where riders wait least.

        They move by whole headways of its peak, or by what those have in common with the new one.
        On other days the other lines have other times, so a rare line may take any five minutes.
        """
        headway = grids[0].headway
        step = max(math.gcd(headway, line[0][0].headway_seconds), 60)
        if not self._is_studied and headway >= _RARE_SECONDS:
            step = math.gcd(step, _FREE_STEP_SECONDS)
        if (step := max(step, 60)) >= headway:
            return list(grids)
        waits = sum(
            _waits_by_move(grid.headway, headway, step) @ self._others(one, grid, after)
            for (one, after), grid in zip(line, grids, strict=True)
        )
        return [one._replace(phase=one.phase + step * int(np.argmin(waits))) for one in grids]

    def _others(self, pattern: Pattern, grid: Grid, after: Floats) -> Floats:
        """Weigh the other buses in each minute after a pattern's: along it, and at its two ends."""
        ends = cdist(self._xy[pattern.stops[[0, -1]]], self._xy) <= _INTERCHANGE_METRES
        others = np.vstack(
            [self._buses[pattern.stops], *(self._buses[x].sum(axis=0) for x in ends)]
        )
        others /= np.maximum(others.sum(axis=1, keepdims=True) * grid.headway / HOUR, 1) ** 2
        minutes = (grid.phase + np.append(after, after[[0, -1]])).astype(int) // 60 % 60
        others = others[np.arange(len(others))[:, None], _LATER[minutes]]
        return np.concatenate([others[:-2].mean(axis=0), *others[-2:]])


@cache
def _waits_by_move(headway: int, longest_move: int, step: int) -> Floats:
    """Return what `Passings._others` add to the mean wait after each move, apart from a constant.

    Along the line it is least where the buses of a shared street take turns. At its ends it is
    least where other lines come just before it leaves, and leave just after it comes.
    """
    minutes, moves = headway / 60, np.arange(0, longest_move, step)[:, None] / 60
    gap = (_MINUTES - moves) % minutes
    along = -gap * (minutes - gap) / minutes
    coming, leaving = ((x - _CHANGE_MINUTES) % minutes for x in (-gap, gap))
    return np.hstack([along, coming, leaving]) * min(minutes, 60) / 60


def joined(
    grids: Sequence[Grid],
    usual: Floats,
    required: Floats,
    fixed: Indices,
    taken: tuple[float, float],
) -> Times:
    """Return a pattern's departures by day, with no very short or long gap between two periods.

    Parameters:
        usual: The first and the last time at which it may leave.
        required: The same for the times by which it must have begun, and until which it must run.
        fixed: Departures that stand as they are.
        taken: The span of those, within which the grids are not used.
    """
    trips = [
        (time, one.headway)
        for one in grids
        for time in one.departures.tolist()
        if usual[0] <= time <= usual[1] and not taken[0] <= time < taken[1]
    ]
    trips = sorted([*trips, *((time, 0) for time in fixed.tolist())])
    if np.isfinite(required[0]) and not (trips and trips[0][0] <= required[0]):
        trips.insert(0, (int(required[0] // 60 * 60), 0))
    if np.isfinite(required[1]) and not (trips and trips[-1][0] >= required[1]):
        trips.append((int(-(-required[1] // 60) * 60), 0))
    found = trips[:1]
    for time, headway in trips[1:]:
        gap, before = time - found[-1][0], found[-1][1]
        longer, shorter = max(headway, before), min(headway or before, before or headway)
        if gap < shorter / 2 and headway:
            continue
        if gap < shorter / 2 and len(found) > 1:
            found.pop()
        elif _LONG_GAP * longer < gap <= headway + before:
            found.append((time - gap // 120 * 60, 0))
        found.append((time, headway))
    return np.unique(np.array([time for time, _ in found], np.int64))
