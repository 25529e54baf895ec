"""Departure times for each pattern: even headways, staggered between lines that share links."""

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
    """Return each pattern's departure times, covering 05:00 to 12:00 and the peak, wherever it is.

    The method is greedy. The most frequent patterns are placed first, and each later one takes the
    phase that leaves the most even gaps on the links that it shares with those already placed.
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
    """Return the candidate times for one departure of a pattern.

    A pattern whose headway is longer than the peak gets a single time, which puts its bus on the
    road for its due share of the peak.
    """
    headway, length = pattern.headway_seconds, peak[1] - peak[0]
    if headway > length:
        return np.array([peak[1] - max(1, round(pattern.link_seconds.sum() * length / headway))])
    return peak[0] + headway * np.arange(_PHASES) // _PHASES


def _steps(pattern: Pattern, first: int, last: int) -> Times:
    """Return the multiples of a pattern's headway that reach from `first` to past `last`."""
    headway = pattern.headway_seconds
    return headway * np.arange(first // headway, last // headway + 2)


def _starts(pattern: Pattern, phase: int, peak: tuple[int, int]) -> list[int]:
    first = min(SPAN_SECONDS[0], peak[0] - int(pattern.link_seconds.sum()))
    last = max(SPAN_SECONDS[1], peak[1] + 3600)
    starts = phase + _steps(pattern, first - phase, last - phase)
    return [int(start) for start in starts if 0 <= start <= max(last, 24 * 3600)]


def _squared_gaps(options: Times, others: Times, peak: tuple[int, int]) -> Times:
    """Return the sum of squared gaps for each row of options.

    It is proportional to the mean wait of riders who arrive at random.
    """
    together = np.hstack([options, np.broadcast_to(others, (len(options), len(others)))])
    squares: Times = (np.diff(np.sort(np.clip(together, *peak))) ** 2).sum(axis=1)
    return squares
