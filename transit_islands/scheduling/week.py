"""A network's timetable on every kind of day, and what it costs in a day and in a year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.city import City
from transit_islands.model.lines import Line, day_seconds, metres
from transit_islands.model.plans import Plan
from transit_islands.model.published_week import (
    PublishedWeek,
    SampleDays,
    ServiceCalendar,
    Workload,
)
from transit_islands.model.week import DAYS, HOUR, periods_of
from transit_islands.scheduling.schedule import Schedule
from transit_islands.scheduling.service_year import ServiceYear
from transit_islands.settings.design import Settings


class Supplied(NamedTuple):
    """What the fleet drives in service. It includes its lines' parts outside the area."""

    hours: float
    km: float


@dataclass(frozen=True, eq=False)
class Week:
    """A published feed, in which some lines are replaced by others."""

    plan: Plan
    days: Mapping[str, Schedule]
    """By kind of day. A city that has no `PublishedWeek` has only the day that is studied."""
    published: PublishedWeek | None
    year: ServiceYear
    settings: Settings
    replaced: frozenset[str] = frozenset()
    """The ids of the lines whose published trips no longer run."""
    changed: frozenset[str] = frozenset()
    """The ids of the lines whose trips are not published ones."""

    @classmethod
    def as_published(
        cls,
        plan: Plan,
        schedule: Schedule,
        published: PublishedWeek | None,
        settings: Settings,
    ) -> Self:
        """Return the week of a feed, given its schedule on the day that is studied."""
        city, days = schedule.city, {schedule.city.day: schedule}
        if published is None:
            parts = _of_one_day(schedule)
        else:
            parts = published.calendar, published.workload, published.samples
            days = {x: replace(schedule, lines=y) for x, y in published.other_days.items()}
            days[published.samples.kinds[0]] = schedule
        year = ServiceYear(*parts, city.timezone, settings.period, settings.holiday_dates)
        return cls(plan, {x: days[x] for x in DAYS if x in days}, published, year, settings)

    @property
    def city(self) -> City:
        return self.studied.city

    @property
    def studied(self) -> Schedule:
        return self.days[next(iter(self.year.samples))]

    def new_lines(self, kind: str) -> list[Line]:
        return [line for line in self.days[kind].lines if line.id in self.changed]

    def days_of(self, kind: str) -> Flags:
        """Flag the published days on which the changed lines run as on a kind of day.

        On a day when none of the lines that they replace runs, as at Christmas, they do not either.
        """
        was_run = self.replaced_seconds > 0
        return np.asarray((self.year.kinds == kind) & (was_run | ~was_run[self.year.samples[kind]]))

    @cached_property
    def replaced_seconds(self) -> Floats:
        """The time of the published trips that no longer run, by day."""
        return self.year.seconds_of(self._is_replaced)

    @cached_property
    def kept_seconds(self) -> Floats:
        """The time of the published trips that still run, by day."""
        return self.year.seconds_of(~self._is_replaced) + self.outside_seconds

    @cached_property
    def outside_seconds(self) -> Floats:
        return self.year.seconds_of(np.ones_like(self._is_replaced), outside=True)

    def days_a_year(self, kind: str) -> float:
        return float(self.year.times_a_year @ self.days_of(kind))

    def in_a_day(self, kind: str) -> Supplied:
        """The kilometres outside the area are estimated at the mean speed within it."""
        schedule = self.days[kind]
        patterns = (one for line in schedule.lines if line.is_bus for one in line.patterns)
        km = sum(metres(one) * len(one.departures) for one in patterns) / 1000
        hours = schedule.bus_hours + self.outside_seconds[self.year.samples[kind]] / HOUR
        return Supplied(hours, km * hours / (schedule.bus_hours or 1))

    def in_a_year(self, kind: str) -> Supplied:
        new = sum(day_seconds(one) for line in self.new_lines(kind) for one in line.patterns)
        seconds = self.kept_seconds * (self.year.kinds == kind) + new * self.days_of(kind)
        hours, day = float(seconds @ self.year.times_a_year) / HOUR, self.in_a_day(kind)
        return Supplied(hours, hours * day.km / (day.hours or 1))

    @cached_property
    def annual(self) -> Supplied:
        return Supplied(*map(sum, zip(*map(self.in_a_year, self.days), strict=True)))

    @cached_property
    def buses(self) -> dict[str, int]:
        """The buses that each kind of day needs, in its busiest period."""
        periods = periods_of(self.city.peak_seconds)
        return {x: max(y.buses_in(one.core) for one in periods) for x, y in self.days.items()}

    def running_cost(self, supplied: Supplied) -> float:
        hour, km = self.settings.cost_per_hour, self.settings.cost_per_km
        return hour * supplied.hours + km * supplied.km

    @cached_property
    def annual_cost(self) -> float:
        bus = self.settings.cost_per_bus
        return self.running_cost(self.annual) + (bus and bus * max(self.buses.values()))

    @cached_property
    def _is_replaced(self) -> Flags:
        return np.array([line in self.replaced for line in self.year.workload.lines], bool)


def _of_one_day(schedule: Schedule) -> tuple[ServiceCalendar, Workload, SampleDays]:
    city, lines = schedule.city, [line for line in schedule.lines if line.is_bus]
    seconds = np.array([sum(map(day_seconds, line.patterns)) for line in lines], float)
    workload = Workload(
        tuple(x.id for x in lines), np.zeros(len(lines), np.int32), seconds, 0 * seconds
    )
    samples = SampleDays((city.day,), np.array([city.date.toordinal()], np.int32))
    return ServiceCalendar.of_one_day(city.date), workload, samples
