"""A network as a GTFS feed for the city's date, with shapes, explicit trips and blocks."""

import numpy as np

from transit_islands.model.lines import Line
from transit_islands.model.plans import NEW, Plan
from transit_islands.model.shapes import Shape, shape
from transit_islands.outputs.gtfs_copying import add_agency, copy_published, trip_like
from transit_islands.outputs.gtfs_tables import PLACEHOLDER_URL, FeedTables
from transit_islands.scheduling.schedule import Schedule

_SHORT_NAME_LETTERS = 12


def feed_zip(plan: Plan, schedule: Schedule) -> bytes:
    """Return a design's feed. What was not redesigned is copied from the published feed."""
    city = schedule.city
    title, feed = f"{city.name} (proposed network)", city.published
    if feed is None:
        return checked_feed_zip(schedule, title)
    tables = FeedTables(city, title)
    same = plan.untouched(city.plan)
    copy_published(city, feed, {line.id for line in city.lines} - same, tables)
    changed = {line.id for line in plan.lines} - same
    is_bus = np.isin(feed.routes.lines, [line.id for line in city.lines if line.is_bus])
    busiest = int((np.bincount(feed.trips.route) * is_bus).argmax())
    for line in schedule.lines:
        if line.id in changed:
            was_published = line.id in feed.routes.lines
            route = feed.routes.ids.index(line.id) if was_published else busiest
            route_id = line.id if was_published else tables.new_id("route", line.id)
            agency_id = add_agency(city, feed, route, tables)
            is_known = was_published and city.format_version > 2
            _add_line(schedule, line, (route_id, agency_id), tables, route if is_known else None)
    return tables.zipped()


def checked_feed_zip(schedule: Schedule, title: str) -> bytes:
    """Return a network's feed, cut at the area and timed just as the timetable check used it."""
    tables = FeedTables(schedule.city, title)
    tables.add_agency("1", title, PLACEHOLDER_URL)
    for line in schedule.lines:
        _add_line(schedule, line, (line.id, "1"), tables, None)
    return tables.zipped()


def _add_line(
    schedule: Schedule, line: Line, ids: tuple[str, str], tables: FeedTables, published: int | None
) -> None:
    """Add a line under the ids of its route and its agency.

    Parameters:
        published: The published route that it continues. It keeps that route's names, and where it
            has the same stops also the headsigns and the other details of its trips.
    """
    city, name, (route_id, agency_id) = schedule.city, line.name or line.id, ids
    stops, feed = city.stops, city.published
    names = (name, "") if len(name) <= _SHORT_NAME_LETTERS else ("", name)
    if feed and published is not None:
        given = feed.routes.short_names[published], feed.routes.long_names[published]
        # A line that takes another way keeps its number, but its long name may be out of date.
        if name in given and (city.plan.status_of(line) != NEW or not given[0]):
            names = given
    tables.add_route(route_id, agency_id, *names, line.route_type)
    buses = schedule.blocks(line).tolist()
    blocks = {
        bus: tables.new_id("block", f"{route_id}_bus_{bus + 1}") for bus in sorted(set(buses))
    }
    bus_of_trip = iter(buses)
    for number, pattern in enumerate(line.patterns, 1):
        path, stop_ids = shape(city, line, pattern), [stops.ids[stop] for stop in pattern.stops]
        points = path.lonlat.round(6), path.metres.round(2)
        shape_id = tables.add_shape(f"{route_id}_{number}", *points)
        like, headsign, rules = (
            "",
            stops.names[pattern.stops[-1]],
            ~pattern.boards + 4 * ~pattern.alights,
        )
        if feed and published is not None and (found := trip_like(feed, published, stop_ids)):
            like, rules = feed.trips.ids[found[0]], found[1]
            headsign = feed.trips.headsigns[found[0]] or headsign
        visits = tuple(zip(stop_ids, rules.tolist(), _metres_along(path), strict=True))
        for trip, times in enumerate(pattern.trip_times, 1):
            block = blocks[next(bus_of_trip)]
            tables.add_trip(
                route_id,
                tables.new_id("trip", f"{shape_id}_{trip}"),
                (pattern.direction % 2, shape_id, headsign, block if line.is_bus else ""),
                times,
                visits,
                like,
            )
        for stop in pattern.stops:
            tables.add_stop(stops.ids[stop], stops.names[stop], *stops.lonlat[stop])


def _metres_along(path: Shape) -> list[float | str]:
    """Two stops may share a point of the shape. Distances must grow, so the second has none."""
    metres = path.stop_metres.round(2)
    grows = np.diff(metres, prepend=-1) > 0
    return [along if known else "" for along, known in zip(metres.tolist(), grows, strict=True)]
