"""The peak's departures of the lines that have only headways: rotations, and their offsets.

A rotation is a loop, or two patterns out and back, that the same buses drive in turn.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transit_islands.model.arrays import Floats
from transit_islands.model.lines import Line, Pattern, rotation, seconds

_PHASES, _LAGS = 12, 3
_EVERY_NTH_LINK = 4

Times = NDArray[np.int64]
Span = tuple[int, int]


class Offset(NamedTuple):
    phase: int
    """A time at which the first pattern departs."""
    lag: int
    """The time from that departure to the same bus's departure on the second pattern."""


@dataclass(frozen=True, eq=False)
class Rotation:
    patterns: tuple[Pattern, ...]
    layover_share: float

    @property
    def headway(self) -> int:
        return self.patterns[0].headway_seconds

    def offsets(self, peak: Span) -> list[Offset]:
        """Return a spread of offsets. They are whole minutes wherever that costs no bus."""
        length = peak[1] - peak[0]
        if self.headway > length:  # One time puts its bus on the road for its share of the peak.
            phases = [peak[1] - max(1, round(seconds(self.patterns[0]) * length / self.headway))]
        else:
            minutes = np.unique(self.headway * np.arange(_PHASES) // _PHASES // 60)
            phases = (peak[0] + 60 * minutes).tolist()
        lags = self._lags
        spread = np.linspace(0, len(lags) - 1, min(_LAGS, len(lags))).round().astype(int)
        return [Offset(phase, lags[k]) for k in spread for phase in phases]

    def given_offset(self, seconds_by_pattern: Mapping[Pattern, int], peak: Span) -> Offset | None:
        """Return the offset that a plan's `offsets` ask for, or None if they leave it open.

        The way back leaves as near to its own offset as it can without another bus.
        """
        out, back = (seconds_by_pattern.get(self.patterns[k]) for k in (0, -1))
        lags, headway = self._lags, self.headway
        if out is None:
            return None if back is None else Offset(peak[0] + back - lags[0], lags[0])
        wanted = lags[0] if back is None else back - out
        lag = min(lags, key=lambda lag: min((lag - wanted) % headway, (wanted - lag) % headway))
        return Offset(peak[0] + out, lag)

    @cached_property
    def _lags(self) -> list[int]:
        """The lags that give a bus its layover at both ends, within its whole headways."""
        if len(self.patterns) == 1:
            return [0]
        out, back = (seconds(pattern) * (1 + self.layover_share) for pattern in self.patterns)
        cycle = self.headway * math.ceil((out + back) / self.headway - 1e-9)
        least, most = math.floor(out), cycle - math.floor(back)
        return list(range(-(-least // 60) * 60, most + 1, 60)) or [least]

    def in_peak(self, offset: Offset, peak: Span) -> Times:
        """Return the first pattern's departures, for all the rotations that touch the peak."""
        lead = offset.lag + max(map(seconds, self.patterns))
        first, last = (peak[0] - lead - offset.phase) // self.headway, peak[1] - offset.phase
        steps = np.arange(int(first), last // self.headway + 2)
        return np.asarray(offset.phase + self.headway * steps)

    def by_pattern(self, starts: Times, offset: Offset) -> Iterator[tuple[Pattern, Times]]:
        return zip(self.patterns, (starts, starts + offset.lag), strict=False)


def rotations_of(line: Line, stops_xy: Floats, layover_share: float) -> list[Rotation]:
    """Group the patterns that have no departures. One that closes no rotation stands alone."""
    patterns = [pattern for pattern in line.patterns if not len(pattern.departures)]
    closed = rotation(line, stops_xy)
    if len({one.headway_seconds for one in closed}) != 1 or not set(closed) <= set(patterns):
        closed = ()
    groups = [closed, *((pattern,) for pattern in patterns if pattern not in closed)]
    return [Rotation(group, layover_share) for group in groups if group]


def spread_offsets(
    rotations: Sequence[Rotation], timed: Sequence[Pattern], peak: Span
) -> list[Offset]:
    """Choose offsets that spread the buses on shared corridors, given the patterns already timed.

    The method is greedy, with the most frequent rotations first. Each takes the offset that leaves
    the most even gaps on the links that it shares with those already placed.
    """
    passing: dict[tuple[int, int], list[Times]] = defaultdict(list)

    def place(pattern: Pattern, starts: Times) -> None:
        starts = starts[(starts > peak[0] - seconds(pattern)) & (starts < peak[1])]
        for link, after in _links(pattern):
            passing[link].append(starts + after)

    for pattern in timed:
        place(pattern, pattern.departures.astype(np.int64))
    chosen = {}
    for one in sorted(rotations, key=lambda one: one.headway):
        offsets = one.offsets(peak)
        phases, lags = np.array(offsets).T
        starts = one.in_peak(Offset(peak[0], lags.max() + one.headway), peak) - peak[0]
        bunching = np.zeros(len(offsets))
        for pattern, shifts in zip(one.patterns, (phases, phases + lags), strict=False):
            for link, after in list(_links(pattern))[::_EVERY_NTH_LINK]:
                if passing[link]:
                    options = shifts[:, None] + starts + after
                    bunching += _squared_gaps(options, np.concatenate(passing[link]), peak)
        chosen[one] = offset = offsets[bunching.argmin()]
        for pattern, times in one.by_pattern(one.in_peak(offset, peak), offset):
            place(pattern, times)
    return [chosen[one] for one in rotations]


def _links(pattern: Pattern) -> Iterator[tuple[tuple[int, int], int]]:
    """Yield each link, with the time from the first stop to its start."""
    after = pattern.seconds_to_stops[:-1].tolist()
    return zip(pairwise(pattern.stops.tolist()), after, strict=True)


def _squared_gaps(options: Times, others: Times, peak: Span) -> Times:
    """Return the sum of squared gaps for each row of options.

    It is proportional to the mean wait of riders who arrive at random.
    """
    together = np.hstack([options, np.broadcast_to(others, (len(options), len(others)))])
    squares: Times = (np.diff(np.sort(np.clip(together, *peak))) ** 2).sum(axis=1)
    return squares
