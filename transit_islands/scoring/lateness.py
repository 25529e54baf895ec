"""Late buses: each trip leaves a little late, and then takes a little longer than planned."""

import zlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from evaluator.timetable.connections import ScheduledPattern

LATEST_MINUTES, MOST_SLOWING = 3, 0.05
_DRAWS = 4096


class Lateness:
    """One draw of every trip's lateness.

    A trip is as late in one timetable as in another, so that the two can be compared closely.
    """

    def __init__(self, seed: int) -> None:
        drawn = np.random.default_rng(seed).random((_DRAWS, 2))
        self._drawn = drawn * [60 * LATEST_MINUTES, MOST_SLOWING]

    def applied(
        self, patterns: Mapping[tuple[str, int], ScheduledPattern]
    ) -> list[ScheduledPattern]:
        """Return the patterns as they really run. Their keys decide which draws they get."""
        return [self._late(one, zlib.crc32(repr(key).encode())) for key, one in patterns.items()]

    def _late(self, pattern: ScheduledPattern, first_draw: int) -> ScheduledPattern:
        start = pattern.departures[:, :1]
        delay, slowing = self._drawn[(first_draw + np.arange(len(start))) % _DRAWS].T[..., None]
        arrivals, departures = (
            times + (delay + slowing * (times - start)).astype(np.int32)
            for times in (pattern.arrivals, pattern.departures)
        )
        return replace(pattern, arrivals=arrivals, departures=departures)
