"""The calendar of an exported feed."""

import datetime

import numpy as np

from transit_islands.model.arrays import Flags, Indices
from transit_islands.model.feed_files import WEEKDAY_COLUMNS, FeedFiles, cells
from transit_islands.outputs.gtfs.draft import Draft
from transit_islands.scheduling.service_year import ServiceYear

_ADDED, _REMOVED = 1, 2


def write_calendar(draft: Draft, year: ServiceYear) -> set[str]:
    """Give every service its dates, and return the services that have none.

    Where the dates are those of the given feed, its own rows stay as they are.
    """
    files, dates = draft.files, dict(draft.dates)
    if not (year.is_as_published and draft.source.files.ids("service_id")):
        runs = dict(zip(year.calendar.services, year.calendar.runs, strict=True))
        used = cells(files["trips"], "service_id").unique().to_pylist()
        nothing = np.zeros(year.calendar.runs.shape[1], bool)
        dates = {x: year.on_dates(runs.get(x, nothing)) for x in used} | dates
        for name in {"calendar", "calendar_dates"} & files.tables.keys():
            files.keep(name, np.zeros(len(files[name]), bool))
    for service, flags in dates.items():
        if flags.any():
            add_service(files, service, year.dates, flags)
    return {service for service, flags in dates.items() if not flags.any()}


def add_service(files: FeedFiles, service: str, dates: Indices, runs: Flags) -> None:
    """Write some dates as the weekdays on which it mostly runs, and the exceptions to those."""
    within = slice(runs.argmax(), len(runs) - runs[::-1].argmax())
    dates, runs = dates[within], runs[within]
    weekday = (dates - 1) % 7
    usually = 2 * np.bincount(weekday, runs, 7) > np.bincount(weekday, minlength=7)
    if usually.any():
        days = dict(zip(WEEKDAY_COLUMNS, usually.astype(int).tolist(), strict=True))
        span = {"start_date": as_feed_date(dates[0]), "end_date": as_feed_date(dates[-1])}
        files.add("calendar", [{"service_id": service, **days, **span}])
    exceptions = [
        {
            "service_id": service,
            "date": as_feed_date(date),
            "exception_type": _ADDED if added else _REMOVED,
        }
        for date, added, usual in zip(dates, runs, usually[weekday], strict=True)
        if added != usual
    ]
    files.add("calendar_dates", exceptions)


def as_feed_date(ordinal: int) -> str:
    return datetime.date.fromordinal(ordinal).isoformat().replace("-", "")
