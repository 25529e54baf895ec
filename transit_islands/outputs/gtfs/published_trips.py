"""Withdraw the published trips of replaced lines, and move those of shifted lines."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.feed_files import (
    TIME_COLUMNS,
    among,
    cells,
    clock_seconds,
    clock_texts,
    texts,
    with_cells,
)
from transit_islands.outputs.gtfs.draft import Draft
from transit_islands.scheduling.week import Week

_WINDOW_COLUMNS = "start_time", "end_time"


def withdraw(draft: Draft, line_ids: Collection[str]) -> None:
    """Withdraw some lines. Each stretch outside the area still runs, as a trip of its own."""
    source, files = draft.source, draft.source.files
    draft.is_withdrawn |= np.array([line in line_ids for line in source.lines], bool)
    if not source.outside_stops:
        return
    rows = np.flatnonzero(draft.is_withdrawn[source.trip_of_visit])
    visits, trip = files["stop_times"].take(rows), source.trip_of_visit[rows]
    is_outside = among(visits, "stop_id", source.outside_stops)
    leads_out = np.r_[(is_outside[:-1] | is_outside[1:]) & (np.diff(trip) == 0), False]
    comes_in = np.roll(leads_out, 1)
    if not leads_out.any():
        return
    starts, ends, kept = leads_out & ~comes_in, comes_in & ~leads_out, leads_out | comes_in
    trips = files["trips"].take(trip[starts])
    old = cells(trips, "trip_id").to_pylist()
    new = [draft.new_id("trip_id", f"{one}_outer") for one in old]
    for column in TIME_COLUMNS:  # A trip needs times at both its ends.
        seconds = _filled(clock_seconds(cells(visits, column)))
        visits = with_cells(visits, starts | ends, **{column: clock_texts(seconds)})
    part = np.cumsum(starts)[kept] - 1
    visits = with_cells(visits.filter(kept), trip_id=texts(new).take(part), shape_dist_traveled="")
    draft.files.add("stop_times", visits)
    routes = _outer_routes(draft, cells(trips, "route_id"))
    unlabelled = dict.fromkeys(("shape_id", "block_id", "trip_headsign"), "")
    draft.files.add("trips", with_cells(trips, trip_id=texts(new), route_id=routes, **unlabelled))
    later = seconds[starts] - seconds[np.searchsorted(rows, source.first_visits[trip[starts]])]
    windows = len(draft.files["frequencies"])
    which = draft.copy_rows("frequencies", "trip_id", old, new)
    _move(draft, "frequencies", windows + np.arange(len(which)), _WINDOW_COLUMNS, later[which])


def shift(draft: Draft, week: Week) -> None:
    """Move the shifted lines' trips, on the kind of day that is studied and on no other."""
    source, year = draft.source, week.year
    later = _shifts_by_trip(draft, week) * ~draft.is_withdrawn
    is_studied = year.kinds == week.city.day
    services = np.array(cells(source.files["trips"], "service_id").to_pylist(), object)
    for service in dict.fromkeys(services[later != 0]):
        runs, trips = year.calendar.runs[year.calendar.services.index(service)], services == service
        if not (runs & is_studied).any():
            later[trips] = 0
        elif (runs & ~is_studied).any():
            parts = (year.on_dates(runs & days) for days in (is_studied, ~is_studied))
            _split(
                draft, np.flatnonzero(trips & (later != 0)), f"{service}_{week.city.day}", *parts
            )
    moved = np.flatnonzero(later)
    visits = np.flatnonzero(later[source.trip_of_visit])
    _move(draft, "stop_times", visits, TIME_COLUMNS, later[source.trip_of_visit[visits]])
    ids = cells(source.files["trips"], "trip_id").take(moved)
    which = np.array(pc.index_in(cells(draft.files["frequencies"], "trip_id"), ids).fill_null(-1))
    windows = np.flatnonzero(which >= 0)
    _move(draft, "frequencies", windows, _WINDOW_COLUMNS, later[moved[which[windows]]])
    draft.set_cells("trips", moved, block_id=pa.repeat("", len(moved)))


def _shifts_by_trip(draft: Draft, week: Week) -> Floats:
    """A trip of another date moves as the studied day's trips of its route and direction do."""
    city, source, trips = week.city, draft.source, draft.source.files["trips"]
    assert city.published, "only published trips can be shifted"
    starts = source.files["stop_times"].take(source.first_visits)
    columns = (cells(trips, x).to_pylist() for x in ("route_id", "direction_id"))
    keys = list(zip(*columns, cells(starts, "stop_id").to_pylist(), strict=True))
    row_of = {one: row for row, one in enumerate(cells(trips, "trip_id").to_pylist())}
    directions = {
        x.id: [y.direction for y in x.patterns for _ in y.departures] for x in city.whole_day
    }
    shifted, known, own = {line_id for line_id, _ in week.plan.shifts}, {}, {}
    for trip_id, run in zip(city.published.trips.ids, city.published_runs.run_of_trip, strict=True):
        if (row := row_of.get(trip_id)) is not None and (line := source.lines[row]) in shifted:
            own[row] = week.plan.shifts.get((line, directions[line][run]), 0)
            known[keys[row]] = known[keys[row][:2]] = own[row]
    later = np.array(
        [own.get(k, known.get(x, known.get(x[:2], 0))) for k, x in enumerate(keys)], float
    )
    is_template = among(trips, "trip_id", cells(source.files["frequencies"], "trip_id").to_pylist())
    return np.where(
        is_template | (clock_seconds(cells(starts, "arrival_time")) + later >= 0), later, 0
    )


def _split(draft: Draft, trips: np.ndarray, name: str, studied: Flags, other: Flags) -> None:
    """Keep some trips to the studied dates, and have copies of them run on their other dates."""
    old = cells(draft.files["trips"], "trip_id").take(trips).to_pylist()
    new, count = (
        [draft.new_id("trip_id", f"{one}_other_days") for one in old],
        len(draft.files["trips"]),
    )
    for file in ("trips", "stop_times", "frequencies"):
        draft.copy_rows(file, "trip_id", old, new)
    copies = count + np.arange(len(trips), dtype=np.int32)
    for rows, wanted, dates in ((trips, name, studied), (copies, f"{name}_other_days", other)):
        draft.set_cells(
            "trips", rows, service_id=pa.repeat(draft.new_service(wanted, dates), len(rows))
        )


def _move(
    draft: Draft, name: str, rows: np.ndarray, columns: tuple[str, str], later: Floats
) -> None:
    """The times of a frequency's template trip count only from its first, and never go below 0."""
    if len(rows):
        table = draft.files[name].take(rows)
        times = np.array([clock_seconds(cells(table, column)) for column in columns]) + later
        if name == "stop_times":
            ids = cells(table, "trip_id")
            times -= later * np.array(pc.is_in(ids, ids.filter(times[0] < 0)), bool)
        draft.set_cells(
            name, rows, **dict(zip(columns, map(clock_texts, times.clip(0)), strict=True))
        )


def _filled(seconds: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(seconds))
    return np.asarray(np.interp(np.arange(len(seconds)), known, seconds[known]))


def _outer_routes(draft: Draft, of_trips: pa.Array) -> pa.Array:
    old = of_trips.unique().to_pylist()
    new = [draft.new_id("route_id", f"{one}_outer") for one in old]
    routes = draft.files["routes"]
    routes = routes.take(pc.index_in(texts(old), cells(routes, "route_id")))
    names = zip(
        *(cells(routes, f"route_{x}_name").to_pylist() for x in ("short", "long")), strict=True
    )
    long = texts(f"{' '.join(filter(None, one))} (outer part)" for one in names)
    draft.files.add(
        "routes", with_cells(routes, route_id=texts(new), route_short_name="", route_long_name=long)
    )
    for name in ("fare_rules", "route_networks"):
        draft.copy_rows(name, "route_id", old, new)
    return texts(new).take(pc.index_in(of_trips, texts(old)))
