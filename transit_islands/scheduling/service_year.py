"""The dates of an exported feed, each with the published date whose service it repeats.

A date's kind of day goes by its service and not by the calendar, so a holiday may be a Sunday.
"""

import datetime
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.published_week import SampleDays, ServiceCalendar, Workload
from transit_islands.model.week import SUNDAY, kind_of
from transit_islands.scheduling.holidays import Recurrences, recurrences

_WEEKS_AROUND, _YEAR = 4, 365
_WEDNESDAY, _SATURDAY, _SUNDAY = 2, 5, 6
_NOTHING = -1


def sample_days(calendar: ServiceCalendar, workload: Workload, date: datetime.date) -> SampleDays:
    """Choose a day of each other kind near a date. It has the median hours, so is no holiday."""
    hours = _signatures(calendar, workload).sum(axis=0)
    found = {kind_of(date): date.toordinal()}
    for weekday in (_WEDNESDAY, _SATURDAY, _SUNDAY):
        days = _nearest(weekday, date.toordinal(), calendar)
        if len(days := days[hours[days] > 0]):
            median = np.quantile(hours[days], 0.5, method="higher")
            day = calendar.first + int(days[hours[days] == median][0])
            found.setdefault(kind_of(datetime.date.fromordinal(day)), day)
    return SampleDays(tuple(found), np.array(list(found.values()), np.int32))


class ServiceYear:
    """Days are counted from the first date of the published calendar.

    Parameters:
        samples: The first of them is the day that is studied.
        timezone: It tells whose public holidays recur.
        period: The first and the last date to export, if not those of the calendar.
        holidays: The dates that run as Sundays. By default the calendar's own holidays recur.

    Attributes:
        dates: The ordinals of the exported dates.
        like: The day that each of them repeats, or -1 if nothing runs.
        holidays: Those that were given, or else those that come again.
    """

    def __init__(
        self,
        calendar: ServiceCalendar,
        workload: Workload,
        samples: SampleDays,
        timezone: str,
        period: Sequence[datetime.date] = (),
        holidays: Sequence[datetime.date] | None = None,
    ) -> None:
        self.calendar, self.workload = calendar, workload
        self.samples = dict(
            zip(samples.kinds, (samples.dates - calendar.first).tolist(), strict=True)
        )
        self._date, self._hours = int(samples.dates[0]), _signatures(calendar, workload)
        self.is_as_published = not (period or holidays)
        self.like: Indices = np.arange(self._hours.shape[1], dtype=np.int32)
        self.dates: Indices = calendar.first + self.like
        self.holidays = Recurrences(dict.fromkeys(holidays or ()), [])
        self._has_own_dates = bool(period)
        if period:
            first, last = (date.toordinal() for date in period)
            self.dates = np.arange(first, last + 1, dtype=np.int32)
            self.like = self._usual_week[_weekday(self.dates)]
        if period and holidays is None:
            self.holidays = recurrences(
                as_dates(self._special_dates), as_dates(self.dates), timezone
            )
        for date, like in self.holidays.again.items():
            day = like.toordinal() - calendar.first if like else self.samples.get(SUNDAY, _NOTHING)
            self.like[self.dates == date.toordinal()] = day

    @cached_property
    def kinds(self) -> np.ndarray:
        """The kind of each day: that of the sample whose lines drive most nearly the same hours."""
        names = np.array(list(self.samples))
        apart = [
            np.abs(self._hours.T - self._hours[:, x]).sum(axis=1) for x in self.samples.values()
        ]
        days = as_dates(self.calendar.first + np.arange(len(apart[0]), dtype=np.int32))
        is_other_kind = names[:, None] != list(map(kind_of, days))
        return np.where(
            self._hours.any(axis=0), names[(apart + is_other_kind / 2).argmin(axis=0)], ""
        )

    def on_dates(self, by_day: Flags) -> Flags:
        """Turn flags on the published days into flags on the exported dates."""
        return np.asarray(by_day[self.like] & (self.like != _NOTHING))

    def seconds_of(self, rows: Flags, *, outside: bool = False) -> Floats:
        """Return the time that some rows of the workload take on each day."""
        work, services = self.workload, len(self.calendar.services)
        taken = (work.outside_seconds if outside else work.inside_seconds) * rows
        return np.asarray(np.bincount(work.service, taken, services) @ self.calendar.runs)

    @cached_property
    def times_a_year(self) -> Floats:
        """How often each day's service runs in a year. A shorter period is scaled up to one."""
        like, weekday = self.like, _weekday(self.dates)
        if not self._has_own_dates:
            first, end = self._full_service
            start = max(first, min(self._date - self.calendar.first - _YEAR // 2, end - _YEAR))
            like, weekday = (x[start : min(start + _YEAR, end)] for x in (like, weekday))
        missing = np.setdiff1d(range(7), weekday)
        like, weekday = np.r_[like, self._usual_week[missing]], np.r_[weekday, missing]
        times = (_YEAR / 7 / np.bincount(weekday))[weekday] * (like != _NOTHING)
        return np.bincount(like.clip(0), times, self._hours.shape[1]).astype(float)

    @cached_property
    def _full_service(self) -> tuple[int, int]:
        """The first day and the end. One service often runs on for years after all the others."""
        hours = self._hours.sum(axis=0)
        full = np.flatnonzero(hours >= hours[list(self.samples.values())].max() / 2)
        return max(int(full[0]) - 2, 0), min(int(full[-1]) + 3, len(hours))

    @cached_property
    def _usual_week(self) -> Indices:
        """For each weekday, the nearest day that has its usual kind of service."""
        sampled = {int(_weekday(self.calendar.first + x)): x for x in self.samples.values()}
        found = []
        for weekday in range(7):
            days = _nearest(weekday, self._date, self.calendar)
            if weekday in sampled or not len(days):
                kind = kind_of(datetime.date.fromordinal(1 + weekday))
                found.append(sampled.get(weekday, self.samples.get(kind, _NOTHING)))
                continue
            running = [kind for kind in self.kinds[days].tolist() if kind] or [""]
            found.append(days[self.kinds[days] == Counter(running).most_common(1)[0][0]][0])
        return np.array(found, np.int32)

    @property
    def _special_dates(self) -> Indices:
        """The dates with another kind of service than is usual on their weekday."""
        days = np.arange(*self._full_service, dtype=np.int32)
        usual = np.r_[self.kinds, [""]][self._usual_week[_weekday(self.calendar.first + days)]]
        return np.asarray(self.calendar.first + days[self.kinds[days] != usual])


def as_dates(ordinals: Indices) -> list[datetime.date]:
    return list(map(datetime.date.fromordinal, ordinals.tolist()))


def _signatures(calendar: ServiceCalendar, workload: Workload) -> Floats:
    """Return each line's seconds by day, and a row that tells where only other modes run."""
    return np.vstack([workload.by_line(calendar), calendar.runs.any(axis=0)])


def _weekday(ordinals: Indices | int) -> Indices:
    return np.asarray((ordinals - 1) % 7)


def _nearest(weekday: int, date: int, calendar: ServiceCalendar) -> Indices:
    """Return the days around a date that fall on a weekday, the nearest first."""
    dates = date + np.array(sorted(range(-7 * _WEEKS_AROUND - 3, 7 * _WEEKS_AROUND + 4), key=abs))
    days = dates[_weekday(dates) == weekday] - calendar.first
    return np.asarray(days[(days >= 0) & (days < calendar.runs.shape[1])])
