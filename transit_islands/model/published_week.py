"""A whole feed as a city keeps it: its files, its calendar, and its service on each kind of day.

The classes whose fields are all columns are stored tables.
"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from transit_islands.model.arrays import Flags, Floats, Indices, Ragged
from transit_islands.model.feed_files import FeedFiles
from transit_islands.model.lines import Line

ONE_DAY_SERVICE = "study_day"


@dataclass(frozen=True, eq=False)
class ServiceCalendar:
    services: tuple[str, ...]
    dates: Ragged
    """The ordinals of the dates on which each service runs."""

    @classmethod
    def of_one_day(cls, date: datetime.date) -> Self:
        return cls((ONE_DAY_SERVICE,), Ragged.of([(date.toordinal(),)]))

    @cached_property
    def first(self) -> int:
        return int(self.dates.values.min())

    @cached_property
    def runs(self) -> Flags:
        """Whether a service runs, by [service, days since the `first` date]."""
        runs = np.zeros((len(self.services), self.dates.values.max() - self.first + 1), bool)
        runs[self.dates.row_of_value, self.dates.values - self.first] = True
        return runs


@dataclass(frozen=True, eq=False)
class Workload:
    """The time that the fleet's trips take, with a row for each line and service."""

    lines: tuple[str, ...]
    service: Indices
    inside_seconds: Floats
    outside_seconds: Floats
    """Their time beyond the edge of the area, which no design changes."""

    def by_line(self, calendar: ServiceCalendar) -> Floats:
        """Return the seconds within the area by [line, day], with the lines in sorted order."""
        names, line = np.unique(self.lines, return_inverse=True)
        seconds = np.zeros((len(names), len(calendar.services)))
        seconds[line, self.service] = self.inside_seconds
        return np.asarray(seconds @ calendar.runs)


@dataclass(frozen=True, eq=False)
class PackedFeed:
    zipped: NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class RouteLines:
    """The line that each route is, or is a part of."""

    routes: tuple[str, ...]
    lines: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class OutsideStops:
    ids: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class SampleDays:
    """The date that stands for each kind of day on which buses run."""

    kinds: tuple[str, ...]
    dates: Indices


@dataclass(frozen=True, eq=False)
class PublishedWeek:
    feed: PackedFeed
    calendar: ServiceCalendar
    workload: Workload
    route_lines: RouteLines
    outside: OutsideStops
    samples: SampleDays
    other_days: Mapping[str, tuple[Line, ...]] = field(default_factory=dict)
    """The lines of each of the `samples` but the day that is studied, with all their trips."""

    @cached_property
    def files(self) -> FeedFiles:
        return FeedFiles.unzipped(self.feed.zipped.tobytes())
