"""When each pattern's buses set out: at its headway, and between those of lines on its streets."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from transit_islands.model.lines import Line, Pattern

SPAN_SECONDS = 5 * 3600, 12 * 3600
_PHASES = 16
_EVERY_NTH_LINK = 4

Times = NDArray[np.int64]


def departures(lines: Sequence[Line], peak: tuple[int, int]) -> list[list[int]]:
    """For each pattern, from before 05:00 to after 12:00, and round the peak wherever that is.

    The most frequent are placed first. Each next one takes the phase that leaves the most even
    gaps on the hops that it shares with those.
    """
    patterns = [pattern for line in lines for pattern in line.patterns]
    passing: dict[tuple[int, int], list[Times]] = defaultdict(list)
    starts = {}
    for number in np.argsort([pattern.headway_seconds for pattern in patterns], kind="stable"):
        pattern, phases = patterns[number], _phases(patterns[number], peak)
        after = np.cumsum([0, *pattern.link_seconds[:-1]])
        links = list(zip(pairwise(pattern.stops.tolist()), after, strict=True))
        options = phases[:, None] + _steps(
            pattern, peak[0] - after[-1] - phases[-1], peak[1] - phases[0]
        )
        bunching = np.zeros(len(phases))
        for link, seconds in links[::_EVERY_NTH_LINK]:
            if passing[link]:
                bunching += _squared_gaps(options + seconds, np.concatenate(passing[link]), peak)
        for link, seconds in links:
            passing[link].append(options[bunching.argmin()] + seconds)
        starts[number] = _starts(pattern, phases[bunching.argmin()], peak)
    return [starts[number] for number in range(len(patterns))]


def _phases(pattern: Pattern, peak: tuple[int, int]) -> Times:
    """Times of one departure. A pattern rarer than the peak gets its due share of the peak."""
    headway, length, run = pattern.headway_seconds, peak[1] - peak[0], pattern.link_seconds.sum()
    if headway > length:
        return np.array([peak[1] - max(1, round(run * length / headway))])
    return peak[0] + headway * np.arange(_PHASES) // _PHASES


def _steps(pattern: Pattern, first: int, last: int) -> Times:
    """The multiples of its headway that reach from `first` to past `last`."""
    headway = pattern.headway_seconds
    return headway * np.arange(first // headway, last // headway + 2)


def _starts(pattern: Pattern, phase: int, peak: tuple[int, int]) -> list[int]:
    first = min(SPAN_SECONDS[0], peak[0] - int(pattern.link_seconds.sum()))
    last = max(SPAN_SECONDS[1], peak[1] + 3600)
    starts = phase + _steps(pattern, first - phase, last - phase)
    return [int(start) for start in starts if 0 <= start <= max(last, 24 * 3600)]


def _squared_gaps(options: Times, others: Times, peak: tuple[int, int]) -> Times:
    """For each row of options, in proportion to the wait of riders who come at random."""
    together = np.hstack([options, np.broadcast_to(others, (len(options), len(others)))])
    squares: Times = (np.diff(np.sort(np.clip(together, *peak))) ** 2).sum(axis=1)
    return squares
