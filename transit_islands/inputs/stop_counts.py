"""Find the stops of counted boardings, by id or by position, and what share is the peak's."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import read_lonlat
from transit_islands.inputs.od_rows import EVERY_VALUE, chosen_rows, is_of_time
from transit_islands.inputs.tables.headers import is_total, loose_id, plain
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.inputs.tables.table import Table
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.demand import StopCounts
from transit_islands.model.feed_files import cells
from transit_islands.model.lines import day_seconds, per_second, seconds
from transit_islands.phrases import some_of

_AT_THE_STOP_METRES, _NEAR_METRES = 150.0, 1000.0
_USUAL_PEAK_SHARE = 0.1
"""The share of a day's boardings in each hour of the peak, where no timetable tells."""


def read_stop_counts(table: Table, city: City, options: ReadOptions) -> StopCounts:
    """Add up a table's rows by stop. A stop that it does not list is uncounted, and not empty."""
    headings = set(map(plain, table.headings.values()))
    options = replace(options, rows={x: y for x, y in options.rows.items() if plain(x) in headings})
    roles = [name for name in ("line", "stop", "lon", "lat") if name in table]
    table = table.without(np.array(list(map(is_total, table.text("stop")))), "being a total")
    table, shares, is_of_the_peak = chosen_rows(table, roles, options)
    is_of_the_peak |= any(is_of_time(x) and EVERY_VALUE not in y for x, y in options.rows.items())
    stop, xy = _placed(table, city, options)
    boardings = shares * table.counts("boardings")
    is_blank = np.array(table.text("alightings")) == ""
    alightings = np.full(len(table), np.nan)
    if not is_blank.all():
        alightings[~is_blank] = shares[~is_blank] * table.take(~is_blank).counts("alightings")
    if not boardings[stop >= 0].any():
        raise InputError(
            f"{table.source}: none of its boardings is at a stop of {city.name} "
            f"({some_of(city.stops.ids)}). Give their ids, or the stops' longitude and latitude."
        )
    table.note(is_far := np.isnan(xy[:, 0]), f"left out for being at no stop of {city.name}")
    places, first, place = np.unique(xy[~is_far] @ [1, 1j], return_index=True, return_inverse=True)
    boardings, alightings = (
        np.asarray(np.bincount(place, one[~is_far]), float) for one in (boardings, alightings)
    )
    share, stop = 1.0 if is_of_the_peak else _peak_share(city), stop[~is_far][first]
    how = (
        "They are those of the peak."
        if is_of_the_peak
        else f"They are taken as a day's, of which the peak has {share:.0%}, as it has of the "
        "service. A day has the trips home too, so they stand for riders who board or alight."
    )
    at_stops = f"{int((stop >= 0).sum()):,} of the {len(city.stops.ids):,} stops"
    table.notes.append(
        f"{table.source}: {at_stops} have a count, with {boardings[stop >= 0].sum():,.0f} "
        f"boardings. Another {boardings[stop < 0].sum():,.0f} are over "
        f"{_AT_THE_STOP_METRES:.0f} m from a stop. {how}"
    )
    xy = np.c_[places.real, places.imag]
    return StopCounts(xy, stop, boardings, alightings, np.full(len(stop), share))


def _placed(table: Table, city: City, options: ReadOptions) -> tuple[Indices, Floats]:
    """Return each row's stop or -1, and its position or NaN. A position overrules a distant id."""
    stop = _by_id(table, city)
    xy = np.where(stop[:, None] >= 0, city.stops.xy[stop], np.nan)
    is_placed = np.asarray(np.isfinite(table.coordinates("lon", "lat")).all(axis=1))
    if is_placed.any():
        given = np.zeros(xy.shape)
        given[is_placed] = city.projection.to_xy(
            read_lonlat(table.take(is_placed), "lon", "lat", options.crs)
        )
        is_elsewhere = is_placed & ~(np.hypot(*(given - xy).T) <= _AT_THE_STOP_METRES)
        table.note(
            is_elsewhere & (stop >= 0), "placed by position, as the stop of that id is far off"
        )
        apart, nearest = KDTree(city.stops.xy).query(given[is_elsewhere])
        stop[is_elsewhere] = np.where(apart <= _AT_THE_STOP_METRES, nearest, -1)
        xy[is_elsewhere] = np.where(apart[:, None] <= _NEAR_METRES, given[is_elsewhere], np.nan)
    return stop, np.where(stop[:, None] >= 0, city.stops.xy[stop], xy)


def _by_id(table: Table, city: City) -> Indices:
    """Read the column as ids, as the codes on the signs or as names, whichever finds the most."""
    stops, given = city.stops, table.text("stop")
    labels = [stops.ids, stops.names]
    if city.week:
        codes = (cells(city.week.files["stops"], x).to_pylist() for x in ("stop_id", "stop_code"))
        code_of = dict(zip(*codes, strict=True))
        labels.insert(1, tuple(code_of.get(one, "") for one in stops.ids))
    readings = []
    for own in labels:
        exact = {label: stop for stop, label in enumerate(own) if label}
        loose = {loose_id(label): stop for label, stop in exact.items()}
        readings.append([exact.get(one, loose.get(loose_id(one), -1)) for one in given])
    best = min(range(len(labels)), key=lambda k: readings[k].count(-1))
    uses = Counter(labels[best])
    is_shared = np.array([x >= 0 and uses[labels[best][x]] > 1 for x in readings[best]], bool)
    table.note(is_shared, "put at one of several stops that have its name or code")
    return np.array(readings[best], np.int32)


def _peak_share(city: City) -> float:
    if not (city.has_timetable and city.has_buses):
        return min(1.0, _USUAL_PEAK_SHARE * city.peak_length_seconds / 3600)
    day = sum(day_seconds(x) for line in city.whole_day if line.is_bus for x in line.patterns)
    return min(1.0, per_second(city.lines, seconds) * city.peak_length_seconds / day)
