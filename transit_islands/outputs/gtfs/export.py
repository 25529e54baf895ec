"""The steps from a given feed to the feed of a design."""

from dataclasses import replace

import numpy as np

from transit_islands.model.arrays import Flags, Indices
from transit_islands.model.city import City
from transit_islands.model.feed_files import PLACEHOLDER_URL, FeedFiles, among, cells, with_cells
from transit_islands.model.published_week import ONE_DAY_SERVICE
from transit_islands.outputs.gtfs.blocks import FeedBlocks
from transit_islands.outputs.gtfs.calendar import add_service, as_feed_date, write_calendar
from transit_islands.outputs.gtfs.draft import Draft, Source, source_of
from transit_islands.outputs.gtfs.new_lines import NewLines
from transit_islands.outputs.gtfs.published_trips import shift, withdraw
from transit_islands.scheduling.schedule import Schedule
from transit_islands.scheduling.week import Week

_OSM = {
    "organization_name": "OpenStreetMap contributors",
    "is_producer": 1,
    "attribution_url": "https://www.openstreetmap.org/copyright",
}


def feed_zip(week: Week) -> bytes:
    """Return a design's feed. What was not redesigned stays as it was published."""
    city, year, title = week.city, week.year, f"{week.city.name} (proposed network)"
    source = source_of(city, week.published)
    draft = Draft(source or Source.empty(city, title))
    is_own = not (week.plan.week and week.plan.week.published)
    if is_own and city.alteration:
        redrawn = frozenset(city.alteration.redrawn_lines)
        week = replace(week, replaced=week.replaced | redrawn, changed=week.changed | redrawn)
    withdraw(draft, week.replaced)
    if source and is_own and week.plan.shifts:
        shift(draft, week)
    writer = NewLines(draft, city)
    for kind, schedule in week.days.items():
        lines = week.new_lines(kind) if source else schedule.lines
        later = _rescheduled(week) if source and is_own and kind == city.day else {}
        scheduled = [x for x in schedule.lines if x.is_bus and (x in lines or x.id in later)]
        blocks = FeedBlocks(draft, kind, schedule, scheduled)
        blocks.assign_published(later)
        service = draft.new_service(kind, year.on_dates(week.days_of(kind))) if lines else ""
        for line in lines:
            writer.add(line, kind, service, blocks)
        blocks.forbid_staying_seated()
    writer.write()
    is_gone = among(draft.files["trips"], "service_id", write_calendar(draft, year))
    is_gone[: len(draft.is_withdrawn)] |= draft.is_withdrawn
    _leave_out(draft.files, is_gone)
    if "shapes" in draft.files.tables:
        trips, shapes = draft.files["trips"], draft.files.ids("shape_id")
        draft.files.tables["trips"] = with_cells(
            trips, ~among(trips, "shape_id", shapes), shape_id=""
        )
    if not (year.is_as_published and len(draft.files["feed_info"])):
        _describe(draft.files, title, year.dates)
    return _credited(draft.files, city, writer).zipped()


def checked_feed_zip(schedule: Schedule, title: str) -> bytes:
    """Return one day's feed, cut at the area and timed just as the timetable check used it."""
    city, dates = schedule.city, np.array([schedule.city.date.toordinal()], np.int32)
    draft = Draft(Source.empty(city, title))
    blocks = FeedBlocks(draft, city.day, schedule, [x for x in schedule.lines if x.is_bus])
    writer = NewLines(draft, city)
    for line in schedule.lines:
        writer.add(line, city.day, ONE_DAY_SERVICE, blocks)
    writer.write()
    blocks.forbid_staying_seated()
    add_service(draft.files, ONE_DAY_SERVICE, dates, np.ones(1, bool))
    _describe(draft.files, title, dates)
    return _credited(draft.files, city, writer).zipped()


def _rescheduled(week: Week) -> dict[str, list[int]]:
    """Return the unchanged lines whose blocks the design may break, with the shift of each run."""
    city, shifts = week.city, week.plan.shifts
    shares_buses = week.studied.rule.interlining and (week.changed or week.replaced or shifts)
    ids = city.published_runs.whole_lines if shares_buses else {line_id for line_id, _ in shifts}
    return {
        line.id: [
            shifts.get((line.id, x.direction), 0) for x in line.patterns for _ in x.departures
        ]
        for line in city.whole_day
        if line.id in ids and line.id not in week.replaced
    }


def _leave_out(files: FeedFiles, trips: Flags) -> None:
    """Leave out some trips, with the routes, shapes and services that only they used."""
    if not trips.any():
        return
    gone, left = files["trips"].filter(trips), files["trips"].filter(~trips)
    files.tables["trips"] = left
    owners = {
        "trip_id": ("stop_times",),
        "route_id": ("routes",),
        "shape_id": ("shapes",),
        "service_id": ("calendar", "calendar_dates"),
    }
    for column, names in owners.items():
        before, after = (set(cells(x, column).unique().to_pylist()) for x in (gone, left))
        for name in names:
            files.keep(name, ~among(files[name], column, before - after))
    had_rules = set(cells(files["fare_rules"], "fare_id").to_pylist())
    files.drop_loose_rows()
    # A fare with no rule applies to every trip.
    unruled = had_rules - set(cells(files["fare_rules"], "fare_id").to_pylist())
    files.keep("fare_attributes", ~among(files["fare_attributes"], "fare_id", unruled))


def _describe(files: FeedFiles, title: str, dates: Indices) -> None:
    if not len(files["feed_info"]):
        publisher = {"feed_publisher_name": title, "feed_publisher_url": PLACEHOLDER_URL}
        files.add("feed_info", [publisher | {"feed_lang": "mul"}])
    span = {"feed_start_date": as_feed_date(dates[0]), "feed_end_date": as_feed_date(dates[-1])}
    files.tables["feed_info"] = with_cells(files["feed_info"], **span)


def _credited(files: FeedFiles, city: City, writer: NewLines) -> FeedFiles:
    is_named = among(files["attributions"], "organization_name", [str(_OSM["organization_name"])])
    if city.uses_osm and writer.has_own_shapes and not is_named.any():
        files.add("attributions", [_OSM])
    return files
