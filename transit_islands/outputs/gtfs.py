"""A network as a GTFS feed for the city's date, with shapes, explicit trips and blocks."""

from itertools import count

import numpy as np

from transit_islands.model.city import City
from transit_islands.model.lines import Line, shifted
from transit_islands.model.plans import NEW, Plan
from transit_islands.model.shapes import Shape, shape
from transit_islands.outputs.gtfs_blocks import FeedBlocks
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
    changed = {line.id for line in plan.lines} - same
    replaced = {line.id for line in city.lines} - same
    # The published blocks stay only where the design cannot have broken them.
    whole = city.published_runs.whole_lines - replaced
    shares_buses = schedule.rule.interlining and (changed or replaced or plan.shifts)
    scheduled = whole if shares_buses else {line_id for line_id, _ in plan.shifts}
    lines = [shifted(x, plan.shifts) for x in city.whole_day if x.id in scheduled]
    lines += [line for line in schedule.lines if line.id in changed and line.is_bus]
    blocks = FeedBlocks(schedule, lines, tables)
    copy_published(city, feed, replaced, plan.shifts, blocks, tables)
    is_bus = np.isin(feed.routes.lines, [line.id for line in city.lines if line.is_bus])
    busiest = int((np.bincount(feed.trips.route) * is_bus).argmax())
    for line in schedule.lines:
        if line.id in changed:
            was_published = line.id in feed.routes.lines
            route = feed.routes.ids.index(line.id) if was_published else busiest
            route_id = line.id if was_published else tables.new_id("route", line.id)
            agency_id = add_agency(city, feed, route, tables)
            is_known = was_published and city.format_version > 2
            ids = route_id, agency_id
            _add_line(city, line, ids, blocks, tables, route if is_known else None)
    return tables.zipped(blocks.quick_changes_of_line())


def checked_feed_zip(schedule: Schedule, title: str) -> bytes:
    """Return a network's feed, cut at the area and timed just as the timetable check used it."""
    tables = FeedTables(schedule.city, title)
    tables.add_agency("1", title, PLACEHOLDER_URL)
    blocks = FeedBlocks(schedule, [line for line in schedule.lines if line.is_bus], tables)
    for line in schedule.lines:
        _add_line(schedule.city, line, (line.id, "1"), blocks, tables, None)
    return tables.zipped(blocks.quick_changes_of_line())


def _add_line(
    city: City,
    line: Line,
    ids: tuple[str, str],
    blocks: FeedBlocks,
    tables: FeedTables,
    published: int | None,
) -> None:
    """Add a line under the ids of its route and its agency.

    Parameters:
        published: The published route that it continues. It keeps that route's names, and where it
            has the same stops also the headsigns and the other details of its trips.
    """
    name, (route_id, agency_id), runs = line.name or line.id, ids, count()
    stops, feed = city.stops, city.published
    names = (name, "") if len(name) <= _SHORT_NAME_LETTERS else ("", name)
    if feed and published is not None:
        given = feed.routes.short_names[published], feed.routes.long_names[published]
        # A line that takes another way keeps its number, but its long name may be out of date.
        if name in given and (city.plan.status_of(line) != NEW or not given[0]):
            names = given
    tables.add_route(route_id, agency_id, *names, line.route_type)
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
            trip_id = tables.new_id("trip", f"{shape_id}_{trip}")
            block = blocks.assign(line.id, next(runs), trip_id, times) if line.is_bus else ""
            labels = pattern.direction % 2, shape_id, headsign, block
            tables.add_trip(route_id, trip_id, labels, times, visits, like)
        for stop in pattern.stops:
            tables.add_stop(stops.ids[stop], stops.names[stop], *stops.lonlat[stop])


def _metres_along(path: Shape) -> list[float | str]:
    """Two stops may share a point of the shape. Distances must grow, so the second has none."""
    metres = path.stop_metres.round(2)
    grows = np.diff(metres, prepend=-1) > 0
    return [along if known else "" for along, known in zip(metres.tolist(), grows, strict=True)]
