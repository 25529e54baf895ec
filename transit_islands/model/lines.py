"""A line and its stop patterns, and its length, headway and buses."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices

THROUGH = " + "
"""Routes that run through into each other are one line, whose name joins theirs with this."""
TURN_METRES = 490.0
"""A bus can start its next trip this far from where it ended the last one."""


def _nothing() -> Indices:
    return np.zeros(0, np.int32)


@dataclass(frozen=True, eq=False)
class Pattern:
    """A sequence of stops, with its service."""

    stops: Indices
    link_seconds: Indices
    """The peak's mean time from leaving each stop to leaving the next, or reaching the last."""
    link_metres: Floats
    headway_seconds: int
    """Its mean headway in the peak, or 0 if it does not run then."""
    direction: int
    boards: Flags
    alights: Flags
    departures: Indices = field(default_factory=_nothing)
    """The times at which its trips leave the first stop, or none if it has only a headway."""
    own_times: Indices = field(default_factory=_nothing)
    """The `trip_times` of published trips, laid end to end. Without them all trips are alike."""
    dwell_seconds: Indices = field(default_factory=_nothing)
    """The part of each link's time that a bus stands at the link's end, if that is known."""
    retimed_seconds: Indices = field(default_factory=_nothing)
    """The `link_seconds` that it has at any other headway, if those are longer."""
    empty_seconds: int = 0
    """The mean empty run that takes a bus from the end of a trip to the start of its next."""
    onward_seconds: int = -1
    """On a loop whose riders stay on board past its terminal, the wait there. Otherwise -1."""

    @cached_property
    def seconds_to_stops(self) -> Indices:
        """The time from leaving its first stop to leaving each, by its `link_seconds`."""
        return np.concatenate([[0], self.link_seconds.cumsum()], dtype=np.int32)

    @cached_property
    def trip_times(self) -> Indices:
        """The times by [trip, arrival or departure, stop visit]."""
        if len(self.own_times):
            return self.own_times.reshape(len(self.departures), 2, len(self.stops))
        leaving = self.seconds_to_stops
        arriving = leaving - np.r_[0, self.dwell_seconds] if len(self.dwell_seconds) else leaving
        return np.asarray(self.departures[:, None, None] + [arriving, leaving], np.int32)

    @cached_property
    def retimed_trip(self) -> Indices:
        """The `trip_times` of one trip that leaves at 0, and is none of the published ones."""
        return replace(self.at_headway(0), departures=np.zeros(1, np.int32)).trip_times

    @property
    def arrivals(self) -> Indices:
        """The times at which its trips reach the last stop."""
        return self.trip_times[:, 0, -1]

    def calls_in(self, span: tuple[int, int]) -> Indices:
        """Count the trips that leave each of its stops within a span."""
        leaving = self.trip_times[:, 1]
        return np.asarray(((leaving >= span[0]) & (leaving < span[1])).sum(axis=0))

    def at_headway(self, seconds: int) -> Self:
        """Return the pattern with an even headway in place of its trips."""
        links = self.retimed_seconds if len(self.retimed_seconds) else self.link_seconds
        untimed = replace(self, departures=_nothing(), own_times=_nothing())
        return replace(untimed, headway_seconds=seconds, link_seconds=links)

    def with_trips(self, trip_times: Indices) -> Self:
        """Return the pattern with other trips, which are given in any order."""
        times = trip_times[np.argsort(trip_times[:, 1, 0], kind="stable")].astype(np.int32)
        return replace(self, departures=times[:, 1, 0].copy(), own_times=times.ravel())

    def shifted(self, seconds: int) -> Self:
        """Return the pattern with all its trips so much later."""
        departures, own_times = self.departures + seconds, self.own_times + seconds
        return replace(self, departures=departures, own_times=own_times) if seconds else self


@dataclass(frozen=True, eq=False)
class Line:
    """A line with all its directions and variants."""

    id: str
    name: str
    patterns: tuple[Pattern, ...]
    route_type: int = 3
    is_bus: bool = True
    """Whether it is one of the buses to redesign. Other lines stay as they are, and need none."""
    former_id: str = ""
    """The id of the existing line that it continues, if it came under another id than that."""

    @property
    def lasting_id(self) -> str:
        """What identifies the line from one plan to the next."""
        return self.former_id or self.id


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


def day_seconds(pattern: Pattern) -> float:
    """Return the time that all of a pattern's trips take."""
    return float((pattern.arrivals - pattern.departures).sum())


def metres(pattern: Pattern) -> float:
    return float(pattern.link_metres.sum())


def buses(line: Line, layover_share: float, *, shares_buses: bool) -> float:
    """Return the buses that a line needs by its headways, including those that rest or run empty.

    Parameters:
        layover_share: The rest after a trip, as a share of its running time.
        shares_buses: Whether the line may need a fraction of a bus. Existing lines do, since they
            pass buses from one to another.
    """
    driven = per_second([line], seconds)
    if len(_directions(line)) == 1 or not _runs_as_often_each_way(line):
        driven += per_second([line], lambda pattern: pattern.empty_seconds)
    needed = driven * (1 + layover_share)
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
    return bool(rotation(line, stops_xy)) and _runs_as_often_each_way(line)


def _runs_as_often_each_way(line: Line) -> bool:
    each_way = [sum(1 / one.headway_seconds for one in way) for way in _directions(line)]
    return math.isclose(min(each_way), max(each_way))


def retimed(line: Line, headways: Mapping[Pattern, float]) -> Line:
    """Return the line with only these patterns, at even headways that are rounded up to seconds."""
    kept = (one for one in line.patterns if one in headways)
    return replace(line, patterns=tuple(x.at_headway(math.ceil(headways[x])) for x in kept))


def shifted(line: Line, shifts: Mapping[tuple[str, int], int]) -> Line:
    """Return the line with its trips moved by some seconds, given by line id and direction."""
    patterns = tuple(one.shifted(shifts.get((line.id, one.direction), 0)) for one in line.patterns)
    return line if patterns == line.patterns else replace(line, patterns=patterns)


def whole_day(peak: Iterable[Line], other_hours: Iterable[Line]) -> tuple[Line, ...]:
    """Join the peak's lines with those of other hours. A line in both gets all its patterns."""
    whole = {line.id: line for line in peak}
    for line in other_hours:
        in_peak = whole[line.id].patterns if line.id in whole else ()
        whole[line.id] = replace(line, patterns=in_peak + line.patterns) if in_peak else line
    return tuple(whole.values())


def _directions(line: Line) -> list[list[Pattern]]:
    numbers = sorted({pattern.direction for pattern in line.patterns})
    return [[p for p in line.patterns if p.direction == number] for number in numbers]
