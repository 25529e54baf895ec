"""A line and its stop patterns, and its length, headway and buses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.stops import Links, link_rows

THROUGH = " + "
"""Routes that run through into each other are one line, whose name joins theirs with this."""
TURN_METRES = 490.0
"""A bus can start its next trip this far from where it ended the last one."""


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
    """Whether it is one of the buses to redesign. Other lines stay as they are, and need none."""


def pattern_along(stops: Indices, links: Links, headway_seconds: int, direction: int) -> Pattern:
    """Return a new bus pattern, which riders may board and leave at every stop."""
    rows, always = link_rows(links, stops), np.ones(len(stops), bool)
    return Pattern(
        stops, links.seconds[rows], links.metres[rows], headway_seconds, direction, always, always
    )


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


def buses(line: Line, layover_share: float, *, shares_buses: bool) -> float:
    """Return the buses that a line needs by its headways, including those on layover.

    Existing lines pass buses from one to another, so their numbers are seldom whole.
    """
    needed = per_second([line], seconds) * (1 + layover_share)
    rounding = needed / min(pattern.headway_seconds for pattern in line.patterns)
    whole = math.ceil(needed - 1e-9)
    return needed if shares_buses and whole - needed > rounding else float(whole)


def rotation(line: Line, stops_xy: Floats) -> tuple[Pattern, ...]:
    """Return the busiest loop, or pair of patterns out and back, that a bus can drive in turn.

    It is empty if no pattern ends near the start of itself or of another.
    """

    def leads_to(a: Pattern, b: Pattern) -> bool:
        return bool(math.dist(stops_xy[a.stops[-1]], stops_xy[b.stops[0]]) < TURN_METRES)

    loops: list[tuple[Pattern, ...]] = [(one,) for one in line.patterns if leads_to(one, one)]
    pairs = [
        (a, b)
        for a, b in combinations(line.patterns, 2)
        if leads_to(a, b) and leads_to(b, a) and (a.direction != b.direction or not loops)
    ]
    return max(
        [*pairs, *loops],
        key=lambda patterns: sum(map(seconds, patterns)) / max(x.headway_seconds for x in patterns),
        default=(),
    )


def is_balanced(line: Line, stops_xy: Floats) -> bool:
    """Return whether every bus that leaves on a line also comes back on it."""
    each_way = [sum(1 / one.headway_seconds for one in way) for way in _directions(line)]
    return bool(rotation(line, stops_xy)) and math.isclose(min(each_way), max(each_way))


def status(line: Line, existing: Sequence[Line]) -> str:
    """Compare a line with the existing ones. A re-timed line may have lost some variants."""
    ours = _stop_sequences(line)
    alike = [old for old in existing if ours <= _stop_sequences(old)]
    if any(ours == _stop_sequences(old) and _has_same_service(line, old) for old in alike):
        return "unchanged"
    return "retimed" if alike else "new"


def _has_same_service(line: Line, old: Line) -> bool:
    """A line under another name must also have the old one's departures."""
    if _headways(line) != _headways(old):
        return False
    if line.id == old.id or line.name == old.name:
        return True
    ours, theirs = (sorted(x.departures.tolist() for x in one.patterns) for one in (line, old))
    return any(ours) and ours == theirs


def _directions(line: Line) -> list[list[Pattern]]:
    numbers = sorted({pattern.direction for pattern in line.patterns})
    return [[p for p in line.patterns if p.direction == number] for number in numbers]


def _stop_sequences(line: Line) -> set[bytes]:
    return {pattern.stops.tobytes() for pattern in line.patterns}


def _headways(line: Line) -> list[int]:
    return sorted(pattern.headway_seconds for pattern in line.patterns)
