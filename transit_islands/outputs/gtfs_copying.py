"""Copy the published trips that a design leaves alone into its feed."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np

from transit_islands.model.arrays import Flags, Indices
from transit_islands.model.city import City
from transit_islands.model.plans import Shifts
from transit_islands.model.published_feed import DETAIL, PASSED_OVER, PublishedFeed
from transit_islands.outputs.gtfs_blocks import FeedBlocks
from transit_islands.outputs.gtfs_tables import FeedTables


def copy_published(
    city: City,
    feed: PublishedFeed,
    replaced: Collection[str],
    shifts: Shifts,
    blocks: FeedBlocks,
    tables: FeedTables,
) -> None:
    """Copy every trip of the other lines, and the parts of replaced lines outside the area."""
    trips, routes = feed.trips, feed.routes
    tables.reserve("trip", trips.ids)
    tables.reserve("route", routes.ids)
    tables.reserve("block", trips.blocks)
    is_inside, used = np.isin(feed.stops.ids, city.stops.ids), np.zeros(len(feed.stops.ids), bool)
    shape_ids: dict[int, str] = {-1: ""}
    route_ids: dict[int, str] = {}
    later = {
        line.id: [
            shifts.get((line.id, x.direction), 0) for x in line.patterns for _ in x.departures
        ]
        for line in city.whole_day
        if line.id in blocks
    }
    for trip, route in enumerate(trips.route.tolist()):
        line_id, run = routes.lines[route], city.published_runs.run_of_trip[trip]
        stops, is_outer = trips.stops[trip], line_id in replaced
        times, block = np.array([trips.arrivals[trip], trips.departures[trip]]), trips.blocks[trip]
        if line_id in blocks and not is_outer:
            times += later[line_id][run]
            block = blocks.assign(line_id, run, trips.ids[trip], times)
        for part in (
            _outer_parts(is_inside[stops], trips.rules[trip]) if is_outer else [slice(None)]
        ):
            if route not in route_ids:
                route_ids[route] = _add_route(city, feed, route, is_outer, tables)
            shape = -1 if is_outer else int(trips.shape[trip])
            if shape not in shape_ids:
                lonlat = feed.shapes.microdegrees[shape].reshape(-1, 2) / 1e6
                shape_ids[shape] = tables.add_shape(f"shape_{shape}", lonlat)
            direction = "" if trips.direction[trip] < 0 else trips.direction[trip]
            labels = ("", "") if is_outer else (trips.headsigns[trip], block)
            stop_ids = [feed.stops.ids[stop] for stop in stops[part].tolist()]
            tables.add_trip(
                route_ids[route],
                tables.new_id("trip", f"{trips.ids[trip]}_outer") if is_outer else trips.ids[trip],
                (direction, shape_ids[shape], *labels),
                times[:, part],
                tuple(zip(stop_ids, trips.rules[trip][part].tolist(), repeat(""))),
                like=trips.ids[trip],
            )
            used[stops[part]] = True
    for stop in np.flatnonzero(used):
        tables.add_stop(feed.stops.ids[stop], feed.stops.names[stop], *feed.stops.lonlat[stop])


def trip_like(feed: PublishedFeed, route: int, stop_ids: list[str]) -> tuple[int, Indices] | None:
    """Return the middle one of a route's trips that serve just these stops, and its rules."""
    found = _trips_by_stops(feed).get((route, tuple(stop_ids)))
    if not found:
        return None
    rules = feed.trips.rules[trip := found[len(found) // 2]]
    return trip, rules[rules % DETAIL < PASSED_OVER]


@lru_cache(maxsize=1)
def _trips_by_stops(feed: PublishedFeed) -> dict[tuple[int, tuple[str, ...]], list[int]]:
    trips, ids, found = feed.trips, np.array(feed.stops.ids, object), defaultdict(list)
    for trip, route in enumerate(trips.route.tolist()):
        is_served = trips.rules[trip] % DETAIL < PASSED_OVER
        found[route, tuple(ids[trips.stops[trip][is_served]])].append(trip)
    return found


def add_agency(city: City, feed: PublishedFeed, route: int, tables: FeedTables) -> str:
    """Add the agency of a published route, and return its id."""
    agencies, agency = feed.agencies, feed.routes.agency[route]
    tables.add_agency(
        agencies.ids[agency], agencies.names[agency] or city.name, agencies.urls[agency]
    )
    return str(agencies.ids[agency])


def _add_route(
    city: City, feed: PublishedFeed, route: int, is_outer: bool, tables: FeedTables
) -> str:
    routes = feed.routes
    route_id, short, long = routes.ids[route], routes.short_names[route], routes.long_names[route]
    if is_outer:
        route_id = tables.new_id("route", f"{route_id}_outer")
        short, long = "", f"{' '.join(filter(None, (short, long)))} (outer part)"
    agency_id = add_agency(city, feed, route, tables)
    tables.add_route(route_id, agency_id, short, long, int(routes.route_type[route]))
    return route_id


def _outer_parts(is_inside: Flags, rules: Indices) -> Iterator[Any]:
    """Yield each stretch of a trip outside the area, with the boundary stops at its ends."""
    if is_inside.all():
        return
    visits = np.flatnonzero(is_inside | (rules % DETAIL < PASSED_OVER))
    is_inside = is_inside[visits]
    is_outer = np.r_[False, ~(is_inside[:-1] & is_inside[1:]), False]
    for first, last in np.flatnonzero(np.diff(is_outer)).reshape(-1, 2).tolist():
        yield visits[first : last + 1]
