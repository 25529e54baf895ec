"""Read a feed whole, so that an exported feed can have every row and column that it came with.

A cell is changed only where it had to be mended to be read, or where a validator would refuse it.
"""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import in_metres
from transit_islands.inputs.gtfs.calendars import DATE_FORM, date_ordinal
from transit_islands.inputs.gtfs.feed import Feed, first_by_id
from transit_islands.inputs.gtfs.local_day import OpenFeed, numbered
from transit_islands.inputs.gtfs.stop_times import (
    StopTimes,
    clock_seconds,
    is_on_demand,
    stop_times_table,
)
from transit_islands.inputs.gtfs.timetable import Timetable
from transit_islands.inputs.gtfs.trips import running_trips
from transit_islands.inputs.tables.table import Table
from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.feed_files import (
    KEY_COLUMNS,
    PLACEHOLDER_URL,
    TIME_COLUMNS,
    WEEKDAY_COLUMNS,
    FeedFiles,
    among,
    cells,
    clock_texts,
    references,
    renamed,
    texts,
    with_cells,
)
from transit_islands.phrases import some_of

_KNOWN_COLUMNS = {
    "agency": ("agency_name", "agency_url"),
    "stops": ("stop_name", "stop_lon", "stop_lat", "location_type"),
    "routes": ("route_short_name", "route_long_name", "route_type"),
    "trips": ("direction_id", "trip_headsign"),
    "calendar": (*WEEKDAY_COLUMNS, "start_date", "end_date"),
    "calendar_dates": ("date", "exception_type"),
    "frequencies": ("start_time", "end_time", "headway_secs"),
    "shapes": ("shape_pt_lon", "shape_pt_lat", "shape_pt_sequence", "shape_dist_traveled"),
}
"""The files that the trips depend on, and the columns that get their standard names."""
_CLOCK, _DEGREES = r"^\d{1,3}:\d\d:\d\d$", r"^-?\d*\.?\d+$"
_STOPS_ONLY_AT_STOPS = "", "1"


def read_whole(
    one: OpenFeed, date: datetime.date, timezone: str
) -> tuple[FeedFiles, dict[str, Indices], Timetable]:
    """Return a feed's files, the dates of its services, and the trips of them all."""
    feed, known_notes = one.feed, len(one.feed.notes)
    if one.hours_ahead(date, timezone):
        raise InputError(f"{feed.path}: its times are not those of {timezone}. Give them so.")
    dates, stop_times = one.calendar.around(date), stop_times_table(feed, whole=True)
    has_dates = one.trips.positions_in("service_id", texts(_listed_services(feed))) >= 0
    trips, visits = running_trips(feed, one.trips, has_dates, one.stops, stop_times)
    of_trips = [x for x in feed.notes[known_notes:] if x not in feed.notes[:known_notes]]
    notes, known_notes = (
        [f"{x[:-1]}, on all days." for x in of_trips if "left out" in x],
        len(feed.notes),
    )
    files = FeedFiles(others=feed.other_files())
    for name in (x for x in KEY_COLUMNS if x in feed and x != "stop_times"):
        with nullcontext() if name in _KNOWN_COLUMNS else feed.doing_without():
            files.tables[name] = _file(one, name)
    _add_stop_times(files, stop_times, visits)
    _complete_agencies(files, feed, timezone)
    _complete_labels(files)
    notes += [x for x in feed.notes[known_notes:] if x.endswith("that file is not used.")]
    timetable = numbered(trips, one.stops, date, timezone)
    return files, dates, replace(timetable, notes=(*notes, *_notes_on(files, feed)))


def joined_files(feeds: Sequence[FeedFiles]) -> FeedFiles:
    """Make one feed of several, whose ids have been kept apart."""
    whole, *others = feeds
    for number, files in enumerate(feeds, 1) if others else ():
        _name_agencies(files, f"feed_{number}")
    for files in others:
        files.keep("stops", ~among(files["stops"], "stop_id", whole.ids("stop_id")))
        for name in files.tables.keys() - ({"feed_info"} & whole.tables.keys()):
            whole.add(name, files[name])
        whole.others.update(files.others | whole.others)
    whole.drop_loose_rows()
    return FeedFiles({x: whole[x] for x in KEY_COLUMNS if x in whole.tables}, whole.others)


def _listed_services(feed: Feed) -> Iterator[str]:
    for name in ("calendar", "calendar_dates"):
        yield from feed.table(name, ("service_id",)).cells("service_id").unique().to_pylist()


def _file(one: OpenFeed, name: str) -> pa.Table:
    key, feed = KEY_COLUMNS[name], one.feed
    table = feed.table(name, (key,), _KNOWN_COLUMNS.get(name, ()), whole=True)
    if name in ("stops", "routes", "trips"):
        table = first_by_id(table, key)
    found = _as_arrow(table, key)
    if name == "stops":
        lonlat = one.stops.lonlat[table.positions_in(key, one.stops.table.cells(key))]
        is_given = (table.coordinates("stop_lon", "stop_lat") == lonlat).all(axis=1)
        return _with_degrees(found, "stop", lonlat, ~is_given)
    if name == "shapes":
        return _shapes(found, table)
    for column in {"date", "start_date", "end_date"} & table.columns.keys():
        days = table.parsed(column, date_ordinal, DATE_FORM).astype(int).tolist()
        dates = (datetime.date.fromordinal(day).isoformat().replace("-", "") for day in days)
        found = with_cells(found, **{column: texts(dates)})
    for column in {"start_time", "end_time"} & table.columns.keys():
        times = clock_texts(clock_seconds(table, column))
        found = with_cells(found, ~_match(found, column, _CLOCK), **{column: times})
    for column, kind, rows in references(found) if name == "translations" else ():
        new = renamed(cells(found, column), feed.new_ids.get(kind, {}))
        found = with_cells(found, rows, **{column: new})
    return found


def _as_arrow(table: Table, key: str) -> pa.Table:
    """Where a file's headings are not in the standard's lower case, none of them keeps its case."""
    spelt = str if table.headings[key] == key else str.lower
    names = {x: spelt(table.headings[x]) if x.isdecimal() else x for x in table.columns}
    return pa.table({names[x]: column for x, column in table.columns.items()})


def _match(table: pa.Table, column: str, pattern: str) -> Flags:
    encoded = cells(table, column).dictionary_encode()
    return np.array(
        pc.match_substring_regex(encoded.dictionary, pattern).take(encoded.indices), bool
    )


def _with_degrees(table: pa.Table, prefix: str, lonlat: Floats, differs: Flags) -> pa.Table:
    for column, degrees in zip((f"{prefix}_lon", f"{prefix}_lat"), lonlat.T, strict=True):
        is_mended = (differs | ~_match(table, column, _DEGREES)) & ~np.isnan(degrees)
        table = with_cells(table, is_mended, **{column: pc.cast(degrees, pa.string())})
    return table


def _shapes(found: pa.Table, table: Table) -> pa.Table:
    """A distance along a shape must grow wherever the position moves. Any other is cleared."""
    lonlat = table.coordinates("shape_pt_lon", "shape_pt_lat")
    shape = table.positions_in("shape_id", table.cells("shape_id"))
    order = np.lexsort((table.numbers("shape_pt_sequence"), shape))
    grown = np.diff(table.numbers("shape_dist_traveled")[order])
    moved = np.hypot(*in_metres(np.diff(lonlat[order], axis=0), lonlat[:1, 1].sum()).T)
    is_stuck = np.zeros(len(table), bool)
    is_stuck[order[1:]] = (np.diff(shape[order]) == 0) & ((grown < 0) | (grown == 0) & (moved > 1))
    found = _with_degrees(found, "shape_pt", lonlat, np.zeros(len(table), bool))
    return with_cells(found, is_stuck, shape_dist_traveled="")


def _add_stop_times(files: FeedFiles, table: Table, visits: StopTimes) -> None:
    """Keep the visits that can be read, trip by trip, and the trips on demand as they are."""
    whole, trips = _as_arrow(table, "trip_id"), files["trips"]
    on_demand = set(table.take(is_on_demand(table)).text("trip_id"))
    at, is_first = np.searchsorted(table.rows, visits.rows), np.diff(visits.run, prepend=-1) != 0
    found = _mended_visits(whole.take(at), table.take(at), visits, is_first)
    ids, trip = cells(found, "trip_id").filter(is_first), visits.trip[is_first]
    if (run := np.arange(len(trip)) - np.searchsorted(trip, trip)).any():
        # Each further run under one id becomes a trip of its own.
        further = trips.take(pc.index_in(ids.filter(run > 0), cells(trips, "trip_id")))
        has_runs = among(trips, "trip_id", cells(further, "trip_id").to_pylist())
        files.tables["trips"] = with_cells(trips, has_runs, block_id="")
        ids = texts(f"{x}#{k + 1}" if k else x for x, k in zip(ids.to_pylist(), run, strict=True))
        files.add("trips", with_cells(further, trip_id=ids.filter(run > 0), block_id=""))
        found = with_cells(found, trip_id=ids.take(np.cumsum(is_first) - 1))
    files.tables["stop_times"] = found.filter(~among(found, "trip_id", on_demand))
    flexible = whole.filter(among(whole, "trip_id", on_demand & files.ids("trip_id")))
    files.add("stop_times", flexible.sort_by("trip_id"))
    for kind in ("route_id", "service_id"):
        files.keep("trips", among(files["trips"], kind, files.ids(kind)))
    files.keep("stop_times", among(files["stop_times"], "trip_id", files.ids("trip_id")))


def _mended_visits(found: pa.Table, table: Table, visits: StopTimes, is_first: Flags) -> pa.Table:
    """Write the times as they were read. Blank ones stay blank, apart from a trip's ends."""
    given = np.column_stack([clock_seconds(table, column) for column in TIME_COLUMNS])
    stays_blank = np.isnan(given).all(axis=1) & ~is_first & ~np.roll(is_first, -1)
    for k, column in enumerate(TIME_COLUMNS):
        stands = (given[:, k] == visits.seconds[:, k]) & _match(found, column, _CLOCK)
        if (is_mended := ~stands & ~stays_blank).any():
            found = with_cells(found, is_mended, **{column: clock_texts(visits.seconds[:, k])})
    sequence = table.parsed("stop_sequence", lambda cell: int(float(cell)), "a whole number")
    # Lifting each trip above all before it lets one running maximum undo the ties in them all.
    lift = np.cumsum(is_first) * (sequence.max(initial=0) + len(found)) - np.arange(len(found))
    rising = (np.maximum.accumulate(sequence.clip(0) + lift) - lift).astype(np.int64)
    is_mended = (rising != sequence) | ~_match(found, "stop_sequence", r"^\d+$")
    return with_cells(found, is_mended, stop_sequence=pc.cast(rising, pa.string()))


def _complete_agencies(files: FeedFiles, feed: Feed, timezone: str) -> None:
    if not len(files["agency"]):
        files.tables["agency"] = pa.table({"agency_timezone": [timezone]})
    agencies = with_cells(files["agency"], agency_timezone=timezone)
    agencies = with_cells(
        agencies, among(agencies, "agency_name", [""]), agency_name=feed.path.stem
    )
    has_url = _match(agencies, "agency_url", "^https?://")
    files.tables["agency"] = with_cells(agencies, ~has_url, agency_url=PLACEHOLDER_URL)


def _complete_labels(files: FeedFiles) -> None:
    """A stop or a route that has no name gets its id."""
    stops, routes = files["stops"], files["routes"]
    is_unnamed = among(stops, "stop_name", [""]) & ~among(stops, "location_type", ["3", "4"])
    files.tables["stops"] = with_cells(stops, is_unnamed, stop_name=cells(stops, "stop_id"))
    is_unnamed = among(routes, "route_short_name", [""]) & among(routes, "route_long_name", [""])
    files.tables["routes"] = with_cells(
        routes, is_unnamed, route_short_name=cells(routes, "route_id")
    )


def _name_agencies(files: FeedFiles, spare_id: str) -> None:
    """A feed of one agency need not name it, but one of several must."""
    agency_id = cells(files["agency"], "agency_id")[0].as_py() or spare_id
    for name in {"agency", "routes", "fare_attributes"} & files.tables.keys():
        is_blank = among(files[name], "agency_id", [""])
        files.tables[name] = with_cells(files[name], is_blank, agency_id=agency_id)


def _notes_on(files: FeedFiles, feed: Feed) -> Iterator[str]:
    routes, stops, columns = files["routes"], files["stops"], ("pickup", "drop_off")
    on_routes, on_visits = (
        np.any([~among(table, f"continuous_{x}", _STOPS_ONLY_AT_STOPS) for x in columns], axis=0)
        for table in (routes, files["stop_times"])
    )
    if on_routes.any() or on_visits.any():
        hailed = some_of(cells(routes, "route_id").filter(on_routes).to_pylist())
        yield (
            f"{feed.path}: some buses also stop between their stops"
            f"{f' ({hailed})' if hailed else ''}. Riders are taken to use only the stops."
        )
    visited = cells(files["stop_times"], "stop_id").unique().to_pylist()
    is_idle = among(stops, "location_type", ["", "0"]) & ~among(stops, "stop_id", visited)
    if idle := cells(stops, "stop_id").filter(is_idle).to_pylist():
        yield (
            f"{feed.path}: stops at which no trip calls are not open to new lines: {len(idle):,} "
            f"({some_of(idle)}). To open one, add it to a trip."
        )
