"""Read one feed's trips on a date."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from transit_islands.inputs.gtfs.feed import Feed, first_by_id
from transit_islands.inputs.gtfs.stop_times import StopTimes, clock_seconds, read_stop_times
from transit_islands.inputs.gtfs.stops import FeedStopRows
from transit_islands.inputs.gtfs.timetable import (
    Agency,
    Published,
    Route,
    Trip,
)
from transit_islands.inputs.gtfs.transfers import in_seat_transfers
from transit_islands.inputs.tables.table import Table
from transit_islands.size_limits import MAX_STOPS, MAX_TRIPS, require_at_most, require_memory

NO_DIRECTION = -1
_BY_PHONE = 2
_MEMORY_PER_TRIP = 1_000
_MEMORY_PER_VISIT = 8


def read_trips(feed: Feed) -> Table:
    columns = (
        ("trip_id", "route_id", "service_id"),
        ("direction_id", "shape_id", "trip_headsign", "block_id"),
    )
    return first_by_id(feed.table("trips", *columns), "trip_id")


def read_agencies(feed: Feed) -> Table:
    return feed.table("agency", ("agency_timezone",), ("agency_id", "agency_name", "agency_url"))


def running_trips(
    feed: Feed, trips: Table, running: NDArray[np.bool_], stops: FeedStopRows, stop_times: Table
) -> tuple[list[Trip], StopTimes]:
    """Return the running trips as published, and the visits that they were made from.

    Their stops are rows of stops.txt, their routes follow the order of routes.txt, and a direction
    may still be NO_DIRECTION.
    """
    columns = ("route_id", "route_type"), ("route_short_name", "route_long_name", "agency_id")
    routes = first_by_id(feed.table("routes", *columns), "route_id")
    route = trips.positions_in("route_id", routes.cells("route_id"))
    trips.note(running & (route < 0), "left out for a route_id that is not in routes.txt")
    visits = read_stop_times(stop_times, trips, running & (route >= 0), stops.table, stops.lonlat)
    require_stop_count(len(np.unique(visits.stop)), str(feed.path))
    used_trips = visits.trip[np.diff(visits.run, prepend=-1) != 0]
    used_routes, route_of_trip = np.unique(route[used_trips], return_inverse=True)
    lines = _routes(routes.take(used_routes), read_agencies(feed))
    windows = _windows(feed, trips)
    found = _expand_trips(feed, trips.take(used_trips), windows, lines, route_of_trip, visits)
    return list(found), visits


def require_stop_count(count: int, source: str) -> None:
    remedy = "cut the feed down to the area that you study"
    require_at_most(count, MAX_STOPS, f"{source}: stops served", remedy)


def _expand_trips(
    feed: Feed,
    trips: Table,
    windows: Table,
    lines: tuple[Route, ...],
    route_of_trip: NDArray[np.int64],
    visits: StopTimes,
) -> Iterator[Trip]:
    edges = np.r_[np.flatnonzero(np.diff(visits.run, prepend=-1)), len(visits.run)]
    starts = _frequency_starts(feed, trips, windows, np.diff(edges))
    shapes = _shapes(feed, trips)
    directions = trips.parsed("direction_id", lambda cell: float(cell or NO_DIRECTION), "0 or 1")
    trips.note(~np.isin(directions, (NO_DIRECTION, 0, 1)), "whose direction_id is not 0 or 1")
    stops, numbers = visits.stop.astype(np.int32), route_of_trip.tolist()
    routes = _booked_apart([lines[number] for number in numbers], visits, edges)
    arrivals, departures = np.ascontiguousarray(visits.seconds.T)
    labels = map(trips.text, ("trip_id", "shape_id", "trip_headsign", "block_id", "service_id"))
    runs, seated = Counter(trips.text("trip_id")), in_seat_transfers(feed)
    for at, (trip_id, shape_id, headsign, block, service) in enumerate(zip(*labels, strict=True)):
        direction = int(directions[at]) if directions[at] in (0, 1) else NO_DIRECTION
        # One bus cannot drive all the runs that one trip stands for.
        is_one_run = at not in starts and runs[trip_id] == 1
        labelled = routes[at], direction, headsign, block * is_one_run, service
        published = Published(*labelled, stays_seated=tuple(seated.get(trip_id, ())))
        span = slice(edges[at], edges[at + 1])
        first, shape = int(departures[edges[at]]), shapes.get(shape_id)
        for start in sorted(starts.get(at, [first])):
            # A bus that is to leave at 00:00:00 cannot have come before that.
            times = (arrivals[span] + (start - first)).clip(0), departures[span] + (start - first)
            yield Trip(
                trip_id,
                numbers[at],
                direction,
                stops[span],
                *times,
                visits.rules[span],
                shape,
                published,
            )


def _booked_apart(routes: list[Route], visits: StopTimes, edges: NDArray[np.int64]) -> list[Route]:
    """Return each trip's route. Trips that can be boarded only by phoning get their own."""
    pickups = [set(visits.rules[a : b - 1, 0].tolist()) - {1} for a, b in pairwise(edges.tolist())]
    is_booked = [found == {_BY_PHONE} for found in pickups]
    regular = {route for route, booked in zip(routes, is_booked, strict=True) if not booked}
    apart = {
        route: replace(route, is_booked=True, id=route.id + "_booked" * (route in regular))
        for route in set(routes)
    }
    return [
        apart[x] if booked and x.is_bus else x for x, booked in zip(routes, is_booked, strict=True)
    ]


def _windows(feed: Feed, trips: Table) -> Table:
    columns = "trip_id", "start_time", "end_time", "headway_secs"
    table = feed.table("frequencies", columns)
    unknown = table.positions_in("trip_id", trips.cells("trip_id")) < 0
    return table.without(unknown, "a trip_id that is not in trips.txt")


def _frequency_starts(
    feed: Feed, trips: Table, windows: Table, visit_counts: NDArray[np.int64]
) -> dict[int, set[int]]:
    """Return the departures of each frequency-based trip, from start_time to before end_time."""
    table = windows.take(windows.positions_in("trip_id", trips.cells("trip_id")) >= 0)
    trip = table.positions_in("trip_id", trips.cells("trip_id"))
    start, end = clock_seconds(table, "start_time"), clock_seconds(table, "end_time")
    headway = table.numbers("headway_secs").round()
    table.require(headway >= 1, "headway_secs", "is not above 0. Give the seconds between trips")
    table.require(~np.isnan(start), "start_time", "is blank. Give a time like 07:30:00")
    table.require(~np.isnan(end), "end_time", "is blank. Give a time like 09:30:00")
    table.note(end < start, "with an end_time before the start_time, read as the next day")
    end = np.where(end < start, end + 86_400, end)
    # A window of no length is how some feeds publish a single trip.
    end = np.maximum(end, start + 1)

    counts = np.ceil((end - start) / headway)
    trip_count = int(counts.sum()) + len(trips) - len(set(trip))
    remedy = "check headway_secs, or cut the feed down to the area that you study"
    require_at_most(trip_count, MAX_TRIPS, f"{feed.path}: trips on the date", remedy)
    needed = trip_count * _MEMORY_PER_TRIP + float(counts @ visit_counts[trip]) * _MEMORY_PER_VISIT
    require_memory(needed, f"{feed.path}: holding {trip_count:,} trips", remedy)
    starts: dict[int, set[int]] = defaultdict(set)
    for at, *window in zip(trip.tolist(), start, end, headway, strict=True):
        starts[at].update(range(*map(int, window)))
    return starts


def _shapes(feed: Feed, trips: Table) -> dict[str, NDArray[np.float64]]:
    ids = pc.unique(trips.cells("shape_id"))
    table = feed.table("shapes", ("shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"))
    table = table.take(table.positions_in("shape_id", ids) >= 0)
    lonlat = table.coordinates("shape_pt_lon", "shape_pt_lat")
    placed = np.asarray((np.abs(lonlat) <= (180, 90)).all(axis=1))
    table, lonlat = table.without(~placed, "a missing or impossible position"), lonlat[placed]
    shape = table.positions_in("shape_id", ids)
    order = np.lexsort((table.numbers("shape_pt_sequence"), shape))
    paths = np.split(lonlat[order], np.searchsorted(shape[order], np.arange(1, len(ids) + 1)))
    return {name: path for name, path in zip(ids.to_pylist(), paths, strict=False) if len(path) > 1}


def _routes(table: Table, agencies: Table) -> tuple[Route, ...]:
    types = table.parsed("route_type", lambda cell: int(float(cell)), "a number, such as 3 for bus")
    labels = map(table.text, ("route_id", "route_short_name", "route_long_name", "agency_id"))
    listed = list(map(Agency, *map(agencies.text, ("agency_id", "agency_name", "agency_url"))))
    by_id, first = {one.id: one for one in listed}, listed[0] if listed else Agency("", "", "")
    return tuple(
        Route(route_id, short, long, int(route_type), by_id.get(agency, first))
        for route_id, short, long, agency, route_type in zip(*labels, types, strict=True)
    )
