"""A line and its stop patterns, and its length, headway and buses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Pattern:
    """A sequence of stops, with its service."""

    stops: Indices
    link_seconds: Indices
    link_metres: Floats
    headway_seconds: int
    """Its mean headway in the peak, or 0 if it does not run then."""
    direction: int
    boards: Flags
    alights: Flags
    departures: Indices = field(default_factory=lambda: np.zeros(0, np.int32))
    """The times at which its trips leave the first stop, or none if it has only a headway."""


@dataclass(frozen=True, eq=False)
class Line:
    """A line with all its directions and variants."""

    id: str
    name: str
    patterns: tuple[Pattern, ...]
    route_type: int = 3
    is_bus: bool = True
    """Rail, tram and ferry lines are never redesigned, and need no buses."""


def main_pattern(line: Line) -> Pattern:
    """Return the stop pattern that does the most of the work in the line's first direction."""
    first = min(pattern.direction for pattern in line.patterns)
    outward = (pattern for pattern in line.patterns if pattern.direction == first)
    return max(outward, key=lambda pattern: pattern.link_seconds.sum() / pattern.headway_seconds)


def headway_seconds(line: Line) -> float:
    """Return the combined headway of the line's less frequent direction."""
    return max(1 / sum(1 / p.headway_seconds for p in way) for way in _directions(line))


def one_way(line: Line, measure: Callable[[Pattern], float]) -> float:
    """Average a measure over the directions, in which patterns count as often as they run."""
    means = [
        np.average(list(map(measure, way)), weights=[1 / p.headway_seconds for p in way])
        for way in _directions(line)
    ]
    return float(np.mean(means))


def per_second(lines: Sequence[Line], measure: Callable[[Pattern], float]) -> float:
    """Return how much of a measure the buses of these lines drive in a second."""
    patterns = (pattern for line in lines if line.is_bus for pattern in line.patterns)
    return sum(measure(pattern) / pattern.headway_seconds for pattern in patterns)


def seconds(pattern: Pattern) -> float:
    return float(pattern.link_seconds.sum())


def metres(pattern: Pattern) -> float:
    return float(pattern.link_metres.sum())


def buses(line: Line, layover_share: float) -> float:
    """Return the buses that a line needs, including those on layover.

    A designed line has a whole number, with its headway rounded up to a second. Existing lines
    pass buses from one to another, so their numbers are seldom whole.
    """
    needed = per_second([line], seconds) * (1 + layover_share)
    rounding = needed / min(pattern.headway_seconds for pattern in line.patterns)
    whole = math.ceil(needed - 1e-9)
    return float(whole) if whole - needed <= rounding else needed


def status(line: Line, existing: Sequence[Line]) -> str:
    alike = [old for old in existing if _stop_sequences(old) == _stop_sequences(line)]
    if any(_headways(old) == _headways(line) for old in alike):
        return "unchanged"
    return "retimed" if alike else "new"


def _directions(line: Line) -> list[list[Pattern]]:
    numbers = sorted({pattern.direction for pattern in line.patterns})
    return [[p for p in line.patterns if p.direction == number] for number in numbers]


def _stop_sequences(line: Line) -> set[bytes]:
    return {pattern.stops.tobytes() for pattern in line.patterns}


def _headways(line: Line) -> list[int]:
    return sorted(pattern.headway_seconds for pattern in line.patterns)
