"""Which trips run on which days, and which day is a typical one. Days are date ordinals."""

import datetime
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.gtfs.feed import Feed
from transit_islands.inputs.tables.headers import plain
from transit_islands.inputs.tables.table import Table
from transit_islands.model.arrays import Indices
from transit_islands.model.feed_files import WEEKDAY_COLUMNS
from transit_islands.model.week import kind_of
from transit_islands.phrases import some_of
from transit_islands.settings.toml_file import parse_date

_KEPT_DAYS = 3660
"""A city keeps so many days on each side of its date, since a calendar may run until 9999."""
_SEARCH_DAYS, _DAYS_OF_A_WEEK = 366, 5
_CLEARLY_MORE = 1.05
DATE_FORM = "a date like 20230419"


class Calendar:
    """The days of the services that a feed's trips use. It counts only the trips in the area."""

    def __init__(self, feed: Feed, trips: Table, is_local: NDArray[np.bool_]) -> None:
        weekly = feed.table("calendar", ("service_id", *WEEKDAY_COLUMNS, "start_date", "end_date"))
        dated = feed.table("calendar_dates", ("service_id", "date", "exception_type"))
        self._services = services = pc.unique(trips.cells("service_id"))
        weekly, dated = _in_use(weekly, services), _in_use(dated, services)

        self._trip_service = trips.positions_in("service_id", services)
        self.has_local_trips = bool(is_local.any())
        counted = is_local | (not self.has_local_trips)
        self._trip_counts = np.bincount(self._trip_service[counted], minlength=len(services))
        self._counted_routes = np.where(counted, trips.text("route_id"), "")
        self._weekly_service = weekly.positions_in("service_id", services)
        self._weekdays = np.column_stack([_choice(weekly, day, 0, 1) for day in WEEKDAY_COLUMNS])
        self._start = weekly.parsed("start_date", date_ordinal, DATE_FORM).astype(np.int64)
        self._end = weekly.parsed("end_date", date_ordinal, DATE_FORM).astype(np.int64)
        self._dated_service = dated.positions_in("service_id", services)
        self._dates = dated.parsed("date", date_ordinal, DATE_FORM).astype(np.int64)
        self._added = _choice(dated, "exception_type", 2, 1)

        known = np.isin(self._trip_service, np.r_[self._weekly_service, self._dated_service])
        trips.note(~known, "left out for a service_id that is in no calendar")
        if not len(self._start) and not self._added.any():
            raise InputError(
                f"{feed.path}: no trip has a day of service. Give the whole feed, with trips.txt "
                "and its calendar.txt or calendar_dates.txt."
            )

    def span(self) -> tuple[datetime.date, datetime.date]:
        days = np.r_[self._start, self._end, self._dates[self._added]]
        return datetime.date.fromordinal(days.min()), datetime.date.fromordinal(days.max())

    def trips_on(self, day: int) -> NDArray[np.bool_]:
        return self._services_on(day)[self._trip_service]

    def routes_on(self, day: int) -> set[str]:
        return set(self._counted_routes[self.trips_on(day)].tolist()) - {""}

    def trip_count(self, day: int) -> int:
        return int(self._trip_counts[self._services_on(day)].sum())

    def landmarks(self) -> list[int]:
        """Return the days to search around, best first.

        A feed is most likely to be up to date around the dates for which it lists exceptions.
        """
        days = [np.sort(self._dates)[len(self._dates) // 2]] if len(self._dates) else []
        if len(self._start):
            days.append(self._start[self._trip_counts[self._weekly_service].argmax()])
        return [int(day) for day in days]

    def around(self, date: datetime.date) -> dict[str, Indices]:
        """Return the days of each service, in the years around a date."""
        first, last = (x.toordinal() for x in self.span())
        days = np.arange(*np.clip(date.toordinal() + np.r_[-1, 1] * _KEPT_DAYS, first, last + 1))
        runs = np.array([self._services_on(day) for day in days.tolist()]).T
        return dict(zip(self._services.to_pylist(), (days[x] for x in runs), strict=True))

    def _services_on(self, day: int) -> NDArray[np.bool_]:
        running = np.zeros(len(self._trip_counts), dtype=bool)
        weekly = self._weekdays[:, (day - 1) % 7] & (self._start <= day) & (day <= self._end)
        running[self._weekly_service[weekly]] = True
        on_day = self._dates == day
        running[self._dated_service[on_day]] = self._added[on_day]
        return running


class Weekdays:
    """The trips in the area on each weekday on which the most feeds run."""

    def __init__(self, calendars: Sequence[Calendar]) -> None:
        self._calendars = [one for one in calendars if one.has_local_trips] or calendars
        self._landmarks = [day for calendar in self._calendars for day in calendar.landmarks()]
        days = np.unique(np.add.outer(self._landmarks, np.arange(-_SEARCH_DAYS, _SEARCH_DAYS + 1)))
        days = days[(days >= 1) & (days <= datetime.date.max.toordinal())]
        counts = np.array([[one.trip_count(day) for one in self._calendars] for day in days])
        feeds = (counts > 0).sum(axis=1)
        chosen = _preferring(feeds == max(1, feeds.max()), (days - 1) % 7 < 5)
        self._days, self._trips = days[chosen], counts.sum(axis=1)[chosen]

    def typical(self) -> datetime.date | None:
        """Return a midweek day of full service, or None if nothing ever runs.

        That is the commonest service, unless a clearly fuller one lasts for a week, as in term.
        """
        if not len(self._days):
            return None
        usual = self._commonest(self._trips > self._trips.max() / 2)
        fuller = self._trips > _CLEARLY_MORE * usual
        # Extra trips on every Friday are no full week.
        is_lasting = len(set(self._days[fuller] % 7)) >= 3 and fuller.sum() >= _DAYS_OF_A_WEEK
        return self._day_with(self._commonest(fuller) if is_lasting else usual)

    def alike(self, date: datetime.date) -> datetime.date | None:
        """Return the date if anything runs on it, or else a day of its kind with full service."""
        typical = self.typical()
        near = [typical + datetime.timedelta(x) for x in range(-7, 8)] if typical else []
        alike = sorted((x for x in near if kind_of(x) == kind_of(date)), key=self._trips_on)
        days = date, *([typical] if typical in alike else alike[-1:])
        return next((day for day in days if day and self._trips_on(day)), None)

    def _trips_on(self, date: datetime.date) -> int:
        return sum(calendar.trip_count(date.toordinal()) for calendar in self._calendars)

    def doubts(self, date: datetime.date) -> Iterator[str]:
        """Say how other weekdays differ from a date, in their trips or in their routes."""
        day, typical = date.toordinal(), self.typical()
        if typical is None:
            return
        trips = self._trips_on(date)
        full = int(self._trips[self._days == typical.toordinal()][0])
        usual = self._commonest(self._trips > 0)
        for other, when in ((full, "in its full weeks"), (usual, "on most weekdays")):
            if max(other, trips) > _CLEARLY_MORE * min(other, trips):
                yield (
                    f"{date} has {trips:,} trips in the area, and the feed has {other:,} {when}. "
                    f"To study those, give --date {self._day_with(other)}."
                )
                break
        fullest = self._day_with(self._trips.max())
        absent = [x.routes_on(fullest.toordinal()) - x.routes_on(day) for x in self._calendars]
        if routes := sorted(set().union(*absent)):
            yield f"routes that run on {fullest}, but not on {date}: {some_of(routes)}."

    def _commonest(self, among: NDArray[np.bool_]) -> int:
        levels, frequency = np.unique(self._trips[among], return_counts=True)
        return int(levels[frequency == frequency.max()].max())

    def _day_with(self, trips: int) -> datetime.date:
        return min(
            (datetime.date.fromordinal(day) for day in self._days[self._trips == trips]),
            key=lambda date: (
                _is_often_a_holiday(date),
                date.weekday() not in (1, 2, 3),
                abs(date.toordinal() - self._landmarks[0]),
            ),
        )


def _in_use(table: Table, services: pa.Array) -> Table:
    """Return the rows of the services that trips use.

    Unused services are common and harmless, so only those that look misspelt are noted.
    """
    used = table.positions_in("service_id", services) >= 0
    spellings = set(map(plain, services.to_pylist()))
    alike = table.parsed("service_id", lambda cell: plain(cell) in spellings, "an id") > 0
    table.note(alike & ~used, "left out for a service_id that trips.txt spells another way")
    return table.take(used)


def _preferring(chosen: NDArray[np.bool_], better: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return chosen & better if (chosen & better).any() else chosen


def _is_often_a_holiday(date: datetime.date) -> bool:
    """Return whether a date is a holiday in many countries, for feeds that list no holidays."""
    day = (date.month, date.day)
    return day == (5, 1) or not (1, 6) < day < (12, 20)


def _choice(table: Table, name: str, no: int, yes: int) -> NDArray[np.bool_]:
    return table.parsed(name, lambda cell: (no, yes).index(float(cell)), f"{yes} or {no}") > 0


def date_ordinal(cell: str) -> int:
    """Parse a date to its ordinal, even if a spreadsheet has rewritten it as a number."""
    is_number = re.fullmatch(r"\d{8}\.0+|\d\.\d{7}[eE]\+?0?7", cell)
    return parse_date(f"{float(cell):.0f}" if is_number else cell).toordinal()
