"""When each pattern's buses set out: at its headway, and between those of lines on its streets."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from transit_islands.city.model import Line, Pattern

SPAN_SECONDS = 5 * 3600, 12 * 3600
_PHASES = 24


def departures(lines: Sequence[Line], peak: tuple[int, int]) -> list[list[int]]:
    """For each pattern, from before 05:00 to after 12:00, and round the peak wherever that is.

    The most frequent are placed first. Each next one takes the phase that leaves the most even
    gaps at the stops that it shares with those.
    """
    patterns = [pattern for line in lines for pattern in line.patterns]
    passing: dict[tuple[int, int], list[np.ndarray]] = defaultdict(list)
    chosen = {}
    for number in np.argsort([pattern.headway_seconds for pattern in patterns], kind="stable"):
        pattern = patterns[number]
        hops = list(zip(pattern.stops.tolist(), pattern.stops[1:].tolist(), strict=False))
        after = np.cumsum([0, *pattern.hop_seconds[:-1]])
        options = [_starts(pattern, phase, peak) for phase in _phases(pattern, peak)]
        bunching = np.zeros(len(options))
        for hop, seconds in list(zip(hops, after, strict=True))[::3]:
            if others := passing[hop]:
                bunching += [_squared_gaps([*others, starts + seconds], peak) for starts in options]
        chosen[number] = options[bunching.argmin()]
        for hop, seconds in zip(hops, after, strict=True):
            passing[hop].append(chosen[number] + seconds)
    return [chosen[number].tolist() for number in range(len(patterns))]


def _phases(pattern: Pattern, peak: tuple[int, int]) -> list[int]:
    """Times of one departure. A pattern rarer than the peak gets its due share of the peak."""
    headway, length, run = pattern.headway_seconds, peak[1] - peak[0], pattern.hop_seconds.sum()
    if headway > length:
        return [peak[1] - max(1, round(run * length / headway))]
    return [peak[0] + headway * step // _PHASES for step in range(_PHASES)]


def _starts(pattern: Pattern, phase: int, peak: tuple[int, int]) -> np.ndarray:
    headway, run = pattern.headway_seconds, int(pattern.hop_seconds.sum())
    first, last = min(SPAN_SECONDS[0], peak[0] - run), max(SPAN_SECONDS[1], peak[1] + 3600)
    starts = phase + headway * np.arange((first - phase) // headway, (last - phase) // headway + 2)
    return starts[(starts >= 0) & (starts <= max(last, 24 * 3600))]


def _squared_gaps(times: list[np.ndarray], peak: tuple[int, int]) -> float:
    """In proportion to the wait of riders who come at random."""
    within = np.sort(np.clip(np.concatenate(times), peak[0] - 1800, peak[1] + 1800))
    return float((np.diff(within) ** 2).sum())
