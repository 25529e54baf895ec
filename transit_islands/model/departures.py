"""The timetable of a network: real departures where there are any, and even headways elsewhere."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from transit_islands.model.lines import Line, Pattern

SPAN_SECONDS = 5 * 3600, 12 * 3600
_PHASES = 16
_EVERY_NTH_LINK = 4

Times = NDArray[np.int64]


def timetable_of(
    lines: Sequence[Line], off_peak: Sequence[Line], peak: tuple[int, int]
) -> tuple[Line, ...]:
    """Return the lines, joined by their off-peak patterns, with departures for every pattern."""
    starts = iter(departures([pattern for line in lines for pattern in line.patterns], peak))
    timed = {
        line.id: replace(
            line,
            patterns=tuple(
                replace(one, departures=np.array(next(starts), np.int32)) for one in line.patterns
            ),
        )
        for line in lines
    }
    for line in off_peak:
        in_peak = timed[line.id].patterns if line.id in timed else ()
        timed[line.id] = replace(line, patterns=in_peak + line.patterns)
    return tuple(timed.values())


def off_peak_part(timetable: Sequence[Line]) -> tuple[Line, ...]:
    """Return the lines of a timetable with only the patterns that do not run in the peak."""
    parts = (
        (line, [one for one in line.patterns if not one.headway_seconds]) for line in timetable
    )
    return tuple(replace(line, patterns=tuple(patterns)) for line, patterns in parts if patterns)


def departures(patterns: Sequence[Pattern], peak: tuple[int, int]) -> list[list[int]]:
    """Return each pattern's departures. Even ones cover 05:00 to 12:00, and the peak.

    The method is greedy. Real departures are placed first, and then the most frequent patterns.
    Each takes the phase that leaves the most even gaps on the links that it shares with those
    already placed.
    """
    passing: dict[tuple[int, int], list[Times]] = defaultdict(list)
    starts = {}
    ranks = [0 if len(pattern.departures) else pattern.headway_seconds for pattern in patterns]
    for number in np.argsort(ranks, kind="stable"):
        pattern = patterns[number]
        times = pattern.departures.astype(np.int64)
        if not len(times):
            times = _starts(pattern, _best_phase(pattern, passing, peak), peak)
        starts[number] = times.tolist()
        times = times[(times > peak[0] - pattern.link_seconds.sum()) & (times < peak[1])]
        for link, seconds in _links(pattern):
            passing[link].append(times + seconds)
    return [starts[number] for number in range(len(patterns))]


def _links(pattern: Pattern) -> Iterator[tuple[tuple[int, int], int]]:
    """Yield each link, with the time from the first stop to its start."""
    after = np.cumsum([0, *pattern.link_seconds[:-1]]).tolist()
    return zip(pairwise(pattern.stops.tolist()), after, strict=True)


def _best_phase(
    pattern: Pattern, passing: dict[tuple[int, int], list[Times]], peak: tuple[int, int]
) -> int:
    phases, links = _phases(pattern, peak), list(_links(pattern))
    options = phases[:, None] + _steps(
        pattern, peak[0] - links[-1][1] - phases[-1], peak[1] - phases[0]
    )
    bunching = np.zeros(len(phases))
    for link, seconds in links[::_EVERY_NTH_LINK]:
        if passing[link]:
            bunching += _squared_gaps(options + seconds, np.concatenate(passing[link]), peak)
    return int(phases[bunching.argmin()])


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


def _starts(pattern: Pattern, phase: int, peak: tuple[int, int]) -> Times:
    first = min(SPAN_SECONDS[0], peak[0] - int(pattern.link_seconds.sum()))
    last = max(SPAN_SECONDS[1], peak[1] + 3600)
    starts = phase + _steps(pattern, first - phase, last - phase)
    return starts[(starts >= 0) & (starts <= max(last, 24 * 3600))]


def _squared_gaps(options: Times, others: Times, peak: tuple[int, int]) -> Times:
    """Return the sum of squared gaps for each row of options.

    It is proportional to the mean wait of riders who arrive at random.
    """
    together = np.hstack([options, np.broadcast_to(others, (len(options), len(others)))])
    squares: Times = (np.diff(np.sort(np.clip(together, *peak))) ** 2).sum(axis=1)
    return squares
