"""Merge a city's feeds into one timetable."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import compress
from pathlib import Path

import numpy as np

from transit_islands.errors import InputError
from transit_islands.inputs.gtfs.calendars import Calendar, Weekdays
from transit_islands.inputs.gtfs.clashing_ids import keep_ids_apart
from transit_islands.inputs.gtfs.directions import with_directions
from transit_islands.inputs.gtfs.duplicates import without_duplicates
from transit_islands.inputs.gtfs.feed import Feed
from transit_islands.inputs.gtfs.local_day import OpenFeed, feed_timetable, local_timezone
from transit_islands.inputs.gtfs.locality import Area
from transit_islands.inputs.gtfs.misplaced_stops import with_misplaced_stops
from transit_islands.inputs.gtfs.through_running import with_through_running
from transit_islands.inputs.gtfs.timetable import FeedStops, Timetable, WholeFeed
from transit_islands.inputs.gtfs.trips import require_stop_count
from transit_islands.inputs.gtfs.whole_feed import joined_files, read_whole
from transit_islands.model.arrays import Ragged
from transit_islands.model.published_week import ServiceCalendar
from transit_islands.size_limits import MAX_FEED_BYTES, MAX_UNPACKED_BYTES


def read_timetable(
    paths: Sequence[Path],
    date: datetime.date | None,
    *,
    encoding: str | None = None,
    area: Area | None = None,
    peak: tuple[int, int] = (7 * 3600, 9 * 3600),
    whole: bool = False,
    or_alike: bool = False,
) -> Timetable:
    """Read every trip of a date, which by default is a weekday of full service in the area.

    Parameters:
        whole: Whether the timetable is also to have the feeds' files, and their other dates.
        or_alike: Whether a day of the same kind may stand for a date on which nothing runs.
    """
    source = ", ".join(map(str, paths))
    if not paths or len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"The feeds are [{source}]. Give at least one, and each only once.")
    most_bytes = MAX_FEED_BYTES if area else MAX_UNPACKED_BYTES
    feeds = [OpenFeed.of(Feed(path, encoding, most_bytes), area) for path in paths]
    calendars, timezone = [one.calendar for one in feeds], local_timezone(feeds)
    weekdays = Weekdays(calendars)
    day = weekdays.alike(date) if date and or_alike else date or weekdays.typical()
    if day is None:
        raise InputError(_no_service(source, date, calendars))

    notes = [f"{source}: {doubt}" for doubt in weekdays.doubts(day)]
    if not date:
        notes.insert(0, f"{source}: no date was given, so {day:%A} {day} stands for a weekday.")
    elif day != date:
        stands = f"nothing runs on {date}, so {day:%A} {day} stands for it"
        notes.insert(0, f"{source}: {stands}. Give --date to choose another day.")
    parts: dict[OpenFeed, Timetable] = {}
    for one in feeds:
        if parts and one.calendar.trips_on(day.toordinal()).any():
            apart = Feed(one.feed.path, encoding, most_bytes)
            keep_ids_apart(apart, list(parts), f"{len(parts) + 1}:")
            one = OpenFeed.of(apart, area)
        path, part = one.feed.path, feed_timetable(one, day, timezone, peak)
        if part.trips:
            parts[one] = with_directions(part, str(path))
        elif one.feed.has_zones and len(feeds) > 1:
            notes += [*part.notes, f"{path}: left out, as it has no trip with fixed times."]
        elif one.calendar.trips_on(day.toordinal()).any():
            remedy = "Give a feed of fixed routes" if one.feed.has_zones else "Correct the feed"
            cause = f"{path}: no trip of {day} can be used. {remedy}."
            raise InputError(" ".join([cause, *part.notes]))
        else:
            notes.append(f"{path}: left out, as nothing runs on {day}. {_covers([one.calendar])}.")
    if not parts:
        raise InputError(_no_service(source, day, calendars))
    merged = reduce(_merge, parts.values())
    require_stop_count(len(merged.stops.ids), source)
    merged = without_duplicates(replace(merged, notes=(*notes, *merged.notes)), source)
    merged = with_through_running(with_misplaced_stops(merged, source), source)
    return _with_whole_feed(merged, list(parts)) if whole else merged


def _with_whole_feed(timetable: Timetable, feeds: Sequence[OpenFeed]) -> Timetable:
    """A fault on another day, or in a file that changes no figure, costs only the other days."""
    try:
        found = [read_whole(one, timetable.date, timetable.timezone) for one in feeds]
    except InputError as fault:
        note = (
            f"{fault} Until then, only {timetable.date} is read, and only its trips are exported."
        )
        return replace(timetable, notes=(*timetable.notes, note))
    files, dates, parts = zip(*found, strict=True)
    services = {service: days for own in dates for service, days in own.items()}
    calendar = ServiceCalendar(tuple(services), Ragged.of(list(services.values())))
    clashes = [
        f"{one.feed.path}: its {name} is not exported, since an earlier feed has one of that name."
        for k, one in enumerate(feeds)
        for name, content in files[k].others.items()
        if any(earlier.others.get(name, content) != content for earlier in files[:k])
    ]
    whole = WholeFeed(joined_files(files), calendar, reduce(_merge, parts))
    notes = tuple(dict.fromkeys([*timetable.notes, *whole.timetable.notes, *clashes]))
    return replace(timetable, whole=whole, notes=notes)


def _no_service(source: str, day: datetime.date | None, calendars: list[Calendar]) -> str:
    typical = Weekdays(calendars).typical()
    remedy = f"try --date {typical}" if typical else "check its calendar.txt"
    return f"{source}: no bus runs on {day or 'any day'}. {_covers(calendars)}; {remedy}."


def _covers(calendars: list[Calendar]) -> str:
    days = [day for calendar in calendars for day in calendar.span()]
    return f"The feed covers {min(days)} to {max(days)}"


def _merge(first: Timetable, second: Timetable) -> Timetable:
    """Merge two timetables whose ids have been kept apart, so that a common stop is one stop."""
    number = {stop: at for at, stop in enumerate(dict.fromkeys(first.stops.ids + second.stops.ids))}
    index = np.array([number[stop] for stop in second.stops.ids], np.int32)
    is_new = index >= len(first.stops.ids)
    stops = FeedStops(
        tuple(number),
        (*first.stops.names, *compress(second.stops.names, is_new)),
        np.r_[first.stops.lonlat, second.stops.lonlat[is_new]],
    )
    trips = (
        replace(
            trip,
            route=trip.route + len(first.routes),
            stops=index[trip.stops],
            published=replace(trip.published, feed=len(first.trips)),
        )
        for trip in second.trips
    )
    return replace(
        first,
        stops=stops,
        routes=(*first.routes, *second.routes),
        trips=(*first.trips, *trips),
        transfers=(*first.transfers, *second.transfers),
        entrances=(*first.entrances, *second.entrances),
        notes=(*first.notes, *second.notes),
    )
