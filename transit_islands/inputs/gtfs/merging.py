"""Merge a city's feeds into one timetable."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from transit_islands.errors import InputError
from transit_islands.inputs.gtfs.calendars import Calendar, Weekdays
from transit_islands.inputs.gtfs.details import with_new_ids
from transit_islands.inputs.gtfs.directions import with_directions
from transit_islands.inputs.gtfs.duplicates import without_duplicates
from transit_islands.inputs.gtfs.feed import Feed
from transit_islands.inputs.gtfs.local_day import OpenFeed, feed_timetable, local_timezone
from transit_islands.inputs.gtfs.locality import Area
from transit_islands.inputs.gtfs.misplaced_stops import with_misplaced_stops
from transit_islands.inputs.gtfs.through_running import with_through_running
from transit_islands.inputs.gtfs.timetable import FeedStops, Timetable
from transit_islands.inputs.gtfs.trips import require_stop_count
from transit_islands.phrases import some_of
from transit_islands.size_limits import MAX_FEED_BYTES, MAX_UNPACKED_BYTES

_SAME_STOP_DEGREES = 1e-4


def read_timetable(
    paths: Sequence[Path],
    date: datetime.date | None,
    *,
    encoding: str | None = None,
    area: Area | None = None,
    peak: tuple[int, int] = (7 * 3600, 9 * 3600),
) -> Timetable:
    """Read every trip of a date, which by default is a weekday of full service in the area."""
    source = ", ".join(map(str, paths))
    if not paths or len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"The feeds are [{source}]. Give at least one, and each only once.")
    most_bytes = MAX_FEED_BYTES if area else MAX_UNPACKED_BYTES
    feeds = [OpenFeed.of(Feed(path, encoding, most_bytes), area) for path in paths]
    calendars, timezone = [one.calendar for one in feeds], local_timezone(feeds)
    weekdays = Weekdays(calendars)
    if (day := date or weekdays.typical()) is None:
        raise InputError(_no_service(source, day, calendars))

    notes = [f"{source}: {doubt}" for doubt in weekdays.doubts(day)]
    if not date:
        notes.insert(0, f"{source}: no date was given, so {day:%A} {day} stands for a weekday.")
    parts = []
    for one in feeds:
        path, part = one.feed.path, feed_timetable(one, day, timezone, peak)
        if part.trips:
            parts.append((path, with_directions(part, str(path))))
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
    merged = parts[0][1]
    for number, (path, part) in enumerate(parts[1:], 2):
        merged = _merge(merged, part, path, f"{number}:")
    require_stop_count(len(merged.stops.ids), source)
    merged = without_duplicates(replace(merged, notes=(*notes, *merged.notes)), source)
    return with_through_running(with_misplaced_stops(merged, source), source)


def _no_service(source: str, day: datetime.date | None, calendars: list[Calendar]) -> str:
    typical = Weekdays(calendars).typical()
    remedy = f"try --date {typical}" if typical else "check its calendar.txt"
    return f"{source}: no bus runs on {day or 'any day'}. {_covers(calendars)}; {remedy}."


def _covers(calendars: list[Calendar]) -> str:
    days = [day for calendar in calendars for day in calendar.span()]
    return f"The feed covers {min(days)} to {max(days)}"


def _merge(first: Timetable, second: Timetable, path: Path, prefix: str) -> Timetable:
    """Merge two timetables. Ids stay as published, except that a clashing one gets the prefix."""
    stops, stop_index, renamed = _merge_stops(first.stops, second.stops, prefix)
    ours, theirs = (dict.fromkeys(x.published.route for x in one.trips) for one in (first, second))
    route_ids = _unclashed([route.id for route in theirs], {route.id for route in ours}, prefix)
    renamed_routes = {route: replace(route, id=route_ids[route.id]) for route in theirs}
    routes = [renamed_routes[route] for route in second.routes]
    renamed += [new for old, new in route_ids.items() if new != old]
    trip_ids = _unclashed(
        [trip.trip_id for trip in second.trips], {trip.trip_id for trip in first.trips}, prefix
    )
    index = np.array(stop_index, dtype=np.int32)
    # The second feed's sets of cells for stop visits are numbered on from those of the first.
    of_visits, later = (
        [x.key for x in y.details if x.file == "stop_times"] for y in (first, second)
    )
    trips = [
        replace(
            trip,
            trip_id=trip_ids[trip.trip_id],
            route=trip.route + len(first.routes),
            stops=index[trip.stops],
            rules=trip.rules + np.array([0, 0, 0, len(of_visits)], np.int32),
            published=replace(
                trip.published,
                route=renamed_routes[trip.published.route],
                block_id=trip.published.block_id and prefix + trip.published.block_id,
                feed=prefix,
            ),
        )
        for trip in second.trips
    ]
    stop_ids = {old: stops.ids[at] for old, at in zip(second.stops.ids, stop_index, strict=True)}
    transfers = (
        x._replace(from_stop=stop_ids[x.from_stop], to_stop=stop_ids[x.to_stop])
        for x in second.transfers
    )
    entrances = (one._replace(stop=stop_ids[one.stop]) for one in second.entrances)
    places, others = ([x.key for x in y.details if x.file == "stops"] for y in (first, second))
    new_ids = {
        "stops": _unclashed(others, {*places, *stops.ids}, prefix) | stop_ids,
        "routes": route_ids,
        "trips": trip_ids,
        "stop_times": {key: str(int(key) + len(of_visits)) for key in later},
    }
    notes = [*first.notes, *second.notes]
    if renamed:
        notes.append(f"{path}: ids that an earlier feed uses too became {some_of(renamed)}.")
    return replace(
        first,
        stops=stops,
        routes=(*first.routes, *routes),
        trips=(*first.trips, *trips),
        transfers=(*first.transfers, *transfers),
        entrances=(*first.entrances, *entrances),
        details=(*first.details, *(with_new_ids(one, new_ids) for one in second.details)),
        notes=tuple(notes),
    )


def _merge_stops(
    first: FeedStops, second: FeedStops, prefix: str
) -> tuple[FeedStops, list[int], list[str]]:
    """Return all stops, the index among them of each of the second's, and the ids that changed.

    Stops with the same id and the same position are one stop.
    """
    known = {stop: at for at, stop in enumerate(first.ids)}
    new_ids = _unclashed(second.ids, set(known), prefix)
    ids, names, points = list(first.ids), list(first.names), list(first.lonlat)
    index, renamed = [], []
    for stop, name, point in zip(second.ids, second.names, second.lonlat, strict=True):
        if stop in known and np.abs(point - points[known[stop]]).max() < _SAME_STOP_DEGREES:
            index.append(known[stop])
            continue
        if stop in known:
            renamed.append(new_ids[stop])
        index.append(len(ids))
        ids.append(new_ids[stop])
        names.append(name)
        points.append(point)
    return FeedStops(tuple(ids), tuple(names), np.array(points)), index, renamed


def _unclashed(ids: Sequence[str], earlier: set[str], prefix: str) -> dict[str, str]:
    taken = earlier | set(ids)
    result = {}
    for old in dict.fromkeys(ids):
        new = old
        while old in earlier and new in taken:
            new = prefix + new
        taken.add(new)
        result[old] = new
    return result
