"""A week of service in the form that planners use: a line's first bus, last bus and headway."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median_high
from typing import NamedTuple

import numpy as np

from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.plans import line_labels
from transit_islands.model.week import HOUR, Period, Service, periods_of
from transit_islands.scheduling.blocks import SAME_TERMINAL_METRES, BlockRule, Trips
from transit_islands.scheduling.pace import Pace
from transit_islands.scheduling.week import Week


class ServiceRow(NamedTuple):
    line: Line
    day: str
    period: Period
    service: Service
    buses: int
    """The buses that it needs then, if they keep to it."""
    hours: float


def service_rows(week: Week) -> Iterator[ServiceRow]:
    """Yield a row for each bus line, day and period that has a trip."""
    for kind, schedule in week.days.items():
        rule = BlockRule(schedule.rule.layover_share, False, SAME_TERMINAL_METRES)
        for line in (one for one in schedule.lines if one.is_bus):
            trips = Trips([line], week.city.stops.xy, rule)
            for period in periods_of(week.city.peak_seconds):
                if (is_in := period.holds(trips.departure)).any():
                    hours = (trips.arrival - trips.departure)[is_in].sum() / HOUR
                    buses = trips.fewest_among(is_in)
                    yield ServiceRow(line, kind, period, service_in(line, period), buses, hours)


def week_labels(week: Week) -> dict[str, str]:
    """Return each line's label by its id. A line of the peak has the one in `patterns.csv`."""
    in_peak = [*week.city.lines, *week.plan.lines]
    others = [line for schedule in week.days.values() for line in schedule.lines]
    return line_labels([*others, *in_peak]) | line_labels(in_peak)


def service_in(line: Line, period: Period) -> Service:
    """Sum up a line's trips. Its headway is the median gap, in the first direction that has any."""
    ways = [
        np.unique(np.concatenate([[], *(x.departures for x in _going(line.patterns, way))]))
        for way in (0, 1)
    ]
    ways = [times[period.holds(times)] for times in ways]
    spans = ((int(x[0]) // 60 * 60, int(x[-1]) // 60 * 60) if len(x) else None for x in ways)
    gaps = (median_high(np.diff(x).tolist()) for x in ways if len(x) and x[-1] > x[0])
    return Service(next(spans), next(spans), int(next(gaps, 0)))


def main_patterns(city: City, line: Line, is_in_peak: bool) -> list[Pattern | None]:
    """Return the busiest pattern of each direction, with the times that it takes in the peak."""
    found: list[Pattern | None] = []
    for way in (0, 1):
        patterns = _going(line.patterns, way)
        if is_in_peak or not patterns:
            found.append(min(patterns, key=lambda one: one.headway_seconds, default=None))
            continue
        one = max(patterns, key=lambda one: len(one.departures))
        drawn = city.pattern_along(one.stops, 0, one.direction)
        found.append(replace(drawn, boards=one.boards, alights=one.alights))
    return found


def with_service(
    line: Line, period: Period, service: Service, main: Sequence[Pattern | None], pace: Pace
) -> Line:
    """Return a line with even trips on its main patterns in place of those of one period."""
    patterns = [x.with_trips(x.trip_times[~period.holds(x.departures)]) for x in line.patterns]
    for pattern, span in zip(main, (service.out, service.back), strict=True):
        if pattern and span:
            times = pace.timed(pattern, np.arange(span[0], span[1] + 60, service.headway or HOUR))
            same = (x for x in patterns if np.array_equal(x.stops, pattern.stops))
            if old := next(same, None):
                patterns[patterns.index(old)] = old.with_trips(np.r_[old.trip_times, times])
            else:
                patterns.append(pattern.with_trips(times))
    return replace(line, patterns=tuple(one for one in patterns if len(one.departures)))


def _going(patterns: Sequence[Pattern], way: int) -> list[Pattern]:
    return [one for one in patterns if one.direction % 2 == way]
