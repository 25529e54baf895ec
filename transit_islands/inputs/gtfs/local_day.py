"""One feed's trips on a date, by the clock of the place that is studied.

A feed's times are those of its agency's time zone, and count from the start of a service day. So
the trips that run in the peak of a date may belong to the day before or the day after.
"""

import datetime
import zoneinfo
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.gtfs.calendars import Calendar
from transit_islands.inputs.gtfs.feed import Feed
from transit_islands.inputs.gtfs.locality import Area, local_trips
from transit_islands.inputs.gtfs.stop_times import latest_seconds, stop_times_table
from transit_islands.inputs.gtfs.stops import FeedStopRows, read_stops
from transit_islands.inputs.gtfs.timetable import FeedStops, Timetable, Trip
from transit_islands.inputs.gtfs.transfers import Interchanges
from transit_islands.inputs.gtfs.trips import read_agencies, running_trips
from transit_islands.inputs.gtfs.wrong_times import DAY_SECONDS
from transit_islands.inputs.tables.table import Table

_UNIVERSAL = "UTC", "Etc/UTC", "GMT", "Etc/GMT"


@dataclass(frozen=True, eq=False)
class OpenFeed:
    """What is known of a feed before a date has been chosen."""

    feed: Feed
    stops: FeedStopRows
    trips: Table
    calendar: Calendar
    timezone: str
    stop_timezones: Counter[str]
    """The time zones of the stops in the area. A stop that names none has its agency's."""

    @classmethod
    def of(cls, feed: Feed, area: Area | None) -> "OpenFeed":
        stops = read_stops(feed)
        trips, is_local = local_trips(feed, stops, area)
        named = Counter(
            np.array(stops.timezones, str)[area(stops.lonlat) if area else ...].tolist()
        )
        zone = next(filter(_is_timezone, read_agencies(feed).text("agency_timezone")[:1]), "")
        if not zone:
            feed.notes.append(
                f"{feed.path}: agency.txt names no known time zone, so UTC is assumed."
            )
        known = Counter({name: count for name, count in named.items() if _is_timezone(name)})
        if zone not in ("", *_UNIVERSAL):  # No city keeps those, so they say nothing of its clock.
            known[zone] += named.total() - known.total()
        return cls(feed, stops, trips, Calendar(feed, trips, is_local), zone, known)

    def hours_ahead(self, date: datetime.date, timezone: str) -> float:
        """Return how much later a day starts by its clock than by that of a time zone."""
        return (
            _start_of_day(date, self.timezone or timezone) - _start_of_day(date, timezone)
        ) / 3600


def local_timezone(feeds: Sequence[OpenFeed]) -> str:
    """Return the time zone of most stops, or else that of the first agency."""
    of_stops = sum((one.stop_timezones for one in feeds), Counter[str]())
    of_agencies = (one.timezone for one in feeds if one.timezone)
    return next(iter([*(zone for zone, _ in of_stops.most_common(1)), *of_agencies]), "UTC")


def feed_timetable(
    one: OpenFeed, date: datetime.date, timezone: str, peak: tuple[int, int]
) -> Timetable:
    feed, stop_times = one.feed, stop_times_table(one.feed)
    days = {k: date + datetime.timedelta(k) for k in (-1, 0, 1)}
    zero = _start_of_day(date, timezone)
    shifts = {k: _start_of_day(day, one.timezone or timezone) - zero for k, day in days.items()}
    ahead = shifts[0]
    if ahead:
        feed.notes.append(
            f"{feed.path}: its times are in {one.timezone}, and are moved by {ahead / 3600:+g} h "
            f"to those of {timezone}."
        )
    # A frequency may go on long after the times of its template.
    has_frequencies = len(feed.table("frequencies", ("trip_id",))) > 0
    reaches_peak = latest_seconds(stop_times) + shifts[-1] > peak[0] or peak[0] < 4 * 3600
    wanted = (-1, 0, 1) if ahead else (-1, 0) if reaches_peak or has_frequencies else (0,)
    running = {k: one.calendar.trips_on(days[k].toordinal()) for k in wanted}
    ever = np.logical_or.reduce(list(running.values()))
    published, _ = running_trips(feed, one.trips, ever, one.stops, stop_times)
    by_day = {
        k: list(_on_the_day(_moved(published, one.trips, on, shifts[k]), k, shifts[k], peak))
        for k, on in running.items()
    }
    if not ahead and (earlier := by_day.get(-1)):
        feed.notes.append(
            f"{feed.path}: {len(earlier):,} trips of the service day before run past midnight "
            "into the peak or beyond, and count."
        )
    trips = [trip for day in by_day.values() for trip in day]
    timetable = numbered(trips, one.stops, date, timezone)
    changes = Interchanges(feed, one.stops, set(timetable.stops.ids))
    transfers, entrances = tuple(changes.transfers()), tuple(changes.entrances())
    notes = tuple(dict.fromkeys(feed.notes))
    return replace(timetable, transfers=transfers, entrances=entrances, notes=notes)


def _moved(trips: list[Trip], table: Table, flags: NDArray[np.bool_], shift: int) -> Iterator[Trip]:
    ids = set(table.cells("trip_id").filter(flags).to_pylist())
    for trip in (trip for trip in trips if trip.trip_id in ids):
        arrivals, departures = trip.arrival_seconds + shift, trip.departure_seconds + shift
        yield (
            replace(trip, arrival_seconds=arrivals, departure_seconds=departures) if shift else trip
        )


def _on_the_day(
    trips: Iterator[Trip], day: int, shift: int, peak: tuple[int, int]
) -> Iterator[Trip]:
    """Yield the trips of one service day that belong to the date, and the ends of late ones.

    A night trip, which is one from 24:00 on, stays with its service day. It also counts on the
    next day if it reaches the peak.

    Parameters:
        trips: They are already moved to the local clock.
        day: The days from the date to their service day.
        shift: The seconds by which they were moved.
    """
    for trip in trips:
        start, end = trip.departure_seconds[0], trip.arrival_seconds[-1]
        is_night = start - shift >= DAY_SECONDS
        if start >= 0 and (not day if is_night else start < DAY_SECONDS):
            yield replace(trip, arrival_seconds=trip.arrival_seconds.clip(0)) if shift else trip
        elif start < DAY_SECONDS and end > peak[0]:
            first = int(np.searchsorted(trip.arrival_seconds, 0))
            if first < len(trip.stops) - 1:
                yield replace(trip.part(slice(first, None)), shape=None) if first else trip


def numbered(
    trips: list[Trip], stops: FeedStopRows, date: datetime.date, timezone: str
) -> Timetable:
    """Return a timetable with only the stops and the routes that these trips use."""
    used = np.unique(np.concatenate([np.zeros(0, np.int32), *(trip.stops for trip in trips)]))
    ids = stops.table.take(used).text("stop_id")
    served = FeedStops(tuple(ids), tuple(stops.names[at] for at in used), stops.lonlat[used])
    in_order = dict.fromkeys(x.published.route for x in sorted(trips, key=lambda x: x.route))
    routes = {route: at for at, route in enumerate(in_order)}
    number = np.zeros(len(stops.table), np.int32)
    number[used] = np.arange(len(used))
    trips = [replace(x, route=routes[x.published.route], stops=number[x.stops]) for x in trips]
    return Timetable(date, timezone, served, tuple(routes), tuple(trips), ())


def _is_timezone(name: str) -> bool:
    try:
        zoneinfo.ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        return False
    return True


def _start_of_day(date: datetime.date, timezone: str) -> int:
    """Return the moment from which a day's times count. It is 12 hours before noon."""
    noon = datetime.datetime.combine(date, datetime.time(12), zoneinfo.ZoneInfo(timezone))
    return int(noon.timestamp()) - DAY_SECONDS // 2
