"""The trips of a day's changed lines, while their headways and spans are still being chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern, day_seconds, seconds, whole_day
from transit_islands.model.week import DAYTIME, HOUR, Period, is_by_day, periods_of
from transit_islands.scheduling.calls import calls_by_period
from transit_islands.scheduling.clock_face import Grid, Passings, joined
from transit_islands.scheduling.pace import Pace
from transit_islands.scheduling.spans import night_trips, spans_of

Trip = tuple[int, int]
"""The number of one of a line's stop patterns, and a departure."""
_SINGLES_STEP_SECONDS = 600


class LineTrips(NamedTuple):
    """One line's service for the day."""

    number: int
    grids: Mapping[Period, Sequence[Grid]]
    """In each period that it has a headway for, a grid for each of its patterns."""
    singles: frozenset[Trip]
    """Its other trips."""
    line: Line
    seconds: float
    calls: Floats
    """They are by [period, stop]."""


class DayTrips:
    """The lines are numbered with the changed ones first, and then those that they replace.

    A replaced line has no trips, unless it is given some of its published ones as singles.

    Parameters:
        changed: These lines have the departures that the timetable check saw.
        checked: The hours that the check saw. No trip within them is added, moved or left out.
    """

    def __init__(
        self,
        city: City,
        changed: Sequence[Line],
        replaced: Sequence[Line],
        kept: Sequence[Line],
        pace: Pace,
        checked: tuple[int, int],
    ) -> None:
        self._city, self._kept, self._pace, self._checked = city, kept, pace, checked
        self.routes, self.changed_count = [*changed, *replaced], len(changed)
        self.periods = periods_of(city.peak_seconds)
        self.patterns = patterns = [one for line in changed for one in line.patterns]
        self.spans = spans_of(patterns, replaced, kept, city.stops.xy, pace)
        self._column = {one: k for k, one in enumerate(patterns)}
        self._short_workings = dict(
            zip(patterns, map(self._short_working, patterns, self.spans.too_early), strict=True)
        )
        self._passings: dict[Period, Passings] = {}
        self._spare: dict[int, dict[tuple[int, Period], Indices]] = {}
        night = dict(zip(patterns, night_trips(patterns, replaced, city.stops.xy), strict=True))
        singles = (
            frozenset((k, time) for k, x in enumerate(line.patterns) for time in night.get(x, ()))
            for line in self.routes
        )
        self.lines = [self._made(number, {}, own) for number, own in enumerate(singles)]
        self.calls = self._calls(kept) + sum(one.calls for one in self.lines)
        """The calls of all lines, by [period, stop]."""

    @property
    def seconds(self) -> float:
        return sum(one.seconds for one in self.lines)

    def running(self) -> tuple[Line, ...]:
        """Return the lines that have trips. A changed and a replaced one may be the same line."""
        lines = [one.line for one in self.lines]
        both = whole_day(lines[self.changed_count :], lines[: self.changed_count])
        return tuple(line for line in both if line.patterns)

    def set_headways(self, headways: Mapping[Period, Sequence[Floats]]) -> None:
        """Give every changed line its headways. The most frequent choose their minutes first."""
        grids: list[dict[Period, Sequence[Grid]]] = [{} for _ in range(self.changed_count)]
        for period, own in headways.items():
            passings = Passings(self._city, period, self._kept, is_studied=any(self._checked))
            self._passings[period] = passings
            for number in sorted(range(len(own)), key=lambda k: own[k].min()):
                grids[number][period] = self._grids(number, period, own[number])
                passings.add(self._paced(number, period), grids[number][period])
        for one, own_grids in zip(self.lines, grids, strict=False):
            self._count(self._made(one.number, own_grids, one.singles))

    def with_headways(self, number: int, period: Period, headways: Floats) -> LineTrips:
        """Return what a line would be with other headways in one period."""
        old, paced = self.lines[number], self._paced(number, period)
        self._passings[period].add(paced, old.grids[period], -1)
        grids = self._grids(number, period, headways)
        self._passings[period].add(paced, old.grids[period])
        return self._made(number, {**old.grids, period: grids}, old.singles)

    def with_singles(self, number: int, singles: frozenset[Trip]) -> LineTrips:
        return self._made(number, self.lines[number].grids, singles)

    def adopt(self, new: LineTrips) -> None:
        for period, grids in self.lines[new.number].grids.items():
            if grids != new.grids[period]:
                self._passings[period].add(self._paced(new.number, period), grids, -1)
                self._passings[period].add(self._paced(new.number, period), new.grids[period])
        self._count(new)

    def departures(self, number: int, pattern: int) -> Indices:
        """Return those that a pattern has by day."""
        stops, made = self.routes[number].patterns[pattern].stops, self.lines[number].line.patterns
        found = next((x.departures for x in made if x.stops is stops), np.zeros(0, np.int32))
        return found[is_by_day(found)]

    def spare_trips(self, number: int, pattern: int, period: Period) -> Indices:
        """Return the singles that a pattern could be given by day, and that run in a period.

        A changed line can begin earlier or end later. A replaced one has its published trips. The
        times are those of leaving, by [trip, stop visit].
        """
        known = self._spare.setdefault(number, {})
        if (pattern, period) not in known:
            route, taken = self.routes[number].patterns[pattern], self.departures(number, pattern)
            start, end = period.core
            if number >= self.changed_count:
                times = route.trip_times[~np.isin(route.departures, taken)]
            else:
                first, last = self.spans.widest[:, self._column[route]]
                starts = np.arange(start - HOUR, end, _SINGLES_STEP_SECONDS)
                starts = starts[(starts >= first) & (starts <= last)]
                is_early = starts <= taken.min(initial=DAYTIME[1]) - _SINGLES_STEP_SECONDS
                is_late = starts >= taken.max(initial=0) + _SINGLES_STEP_SECONDS
                starts = starts[is_early | is_late]
                times = self._pace.timed(route, starts) if len(starts) else route.trip_times[:0]
            times = times[is_by_day(times[:, 1, 0]) & ~self._is_seen(times), 1]
            known[pattern, period] = times[(times[:, 0] < end) & (times[:, -1] >= start)]
        return known[pattern, period]

    def _count(self, new: LineTrips) -> None:
        self.calls += new.calls - self.lines[new.number].calls
        self.lines[new.number], self._spare[new.number] = new, {}

    def _calls(self, lines: Sequence[Line]) -> Floats:
        return calls_by_period(lines, self.periods, len(self._city.stops.ids))

    def _paced(self, number: int, period: Period) -> list[tuple[Pattern, Floats]]:
        """Return a line's patterns, each with the time to its stops in a period."""
        pace = self._pace.at(sum(period.core) / 2)
        return [(one, pace * one.seconds_to_stops) for one in self.routes[number].patterns]

    def _grids(self, number: int, period: Period, headways: Floats) -> list[Grid]:
        if not np.isfinite(headways[0]):
            return []
        peak, grids = self._city.peak_seconds[0], []
        for one, headway in zip(self.routes[number].patterns, headways, strict=True):
            first = np.abs(one.departures - peak - one.headway_seconds / 2).argmin()
            grids.append(Grid(period, int(headway), int(one.departures[first])))
        return self._passings[period].best_moved(self._paced(number, period), grids)

    def _made(
        self, number: int, grids: Mapping[Period, Sequence[Grid]], singles: frozenset[Trip]
    ) -> LineTrips:
        route, patterns = self.routes[number], []
        for k, one in enumerate(route.patterns):
            own = [time for pattern, time in singles if pattern == k]
            if number < self.changed_count:
                patterns.append(self._timed(one, [x[k] for x in grids.values() if x], own))
            elif own:
                patterns.append(one.with_trips(one.trip_times[np.isin(one.departures, own)]))
        patterns += [x for one in route.patterns for x in self._short_workings.get(one, ())]
        line = replace(route, patterns=tuple(one for one in patterns if len(one.departures)))
        driven = sum(map(day_seconds, line.patterns))
        return LineTrips(number, grids, singles, line, driven, self._calls([line]))

    def _timed(self, pattern: Pattern, grids: list[Grid], singles: list[int]) -> Pattern:
        (start, end), seen = self._checked, pattern.trip_times[self._is_seen(pattern.trip_times)]
        unseen = start - seconds(pattern) * max(1.0, float(self._pace.at(start)))
        usual, required = (x[:, self._column[pattern]] for x in self.spans[:2])
        others = joined(grids, usual, required, seen[:, 1, 0], (unseen, end))
        departures = {*others.tolist(), *singles} - set(seen[:, 1, 0].tolist())
        times = self._pace.timed(pattern, np.array(list(departures), int))
        return pattern.with_trips(np.concatenate([times[~self._is_seen(times)], seen]))

    def _is_seen(self, trip_times: Indices) -> np.ndarray:
        start, end = self._checked
        return np.asarray((trip_times[:, 0, -1] > start) & (trip_times[:, 1, 0] < end))

    def _short_working(self, pattern: Pattern, start: float) -> list[Pattern]:
        """Return any first trip that begins part of the way along, since the rest is at night."""
        if not np.isfinite(start):
            return []
        times = self._pace.timed(pattern, np.array([int(start)]))
        first = int(np.searchsorted(times[0, 1], DAYTIME[0]))
        is_seen = self._checked[0] < times[0, 0, -1] and DAYTIME[0] < self._checked[1]
        if is_seen or first >= len(pattern.stops) - 1:
            return []
        part = self._city.pattern_along(pattern.stops[first:], 0, pattern.direction)
        part = replace(part, boards=pattern.boards[first:], alights=pattern.alights[first:])
        times = times[:, :, first:] - times[0, 1, first] % 60
        times[0, 0, 0] = times[0, 1, 0]
        return [part.with_trips(times)]
