"""Read an origin-destination (OD) table of trips between points or between zones."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import LAT_NAMES, LON_NAMES, read_lonlat
from transit_islands.inputs.od_rows import chosen_rows, splits_trips
from transit_islands.inputs.tables.delimited import Cells
from transit_islands.inputs.tables.headers import Layout, NoHeaderError, plain
from transit_islands.inputs.tables.numbers import is_number
from transit_islands.inputs.tables.options import PLAIN_READING, ReadOptions
from transit_islands.inputs.tables.parts import Part
from transit_islands.inputs.tables.reader import read_table
from transit_islands.inputs.tables.square import square_cells
from transit_islands.inputs.tables.table import Table
from transit_islands.inputs.zones import ZoneTable, read_zones
from transit_islands.phrases import some_of
from transit_islands.settings.in_memory import Given

TRIPS_NAMES = ("demand", "flow", "count", "volume", "passengers", "riders", "weight", "客流量")

_ENDS = {
    "origin": ("origin", "orig", "from", "o", "start", "source", "起点"),
    "destination": ("destination", "dest", "to", "d", "end", "target", "终点"),
}
_PARTS = {
    "_lon": ("lon", *LON_NAMES),
    "_lat": ("lat", *LAT_NAMES),
    "": ("zone", "zone_id", "id", "", "taz", "code", "zone_no", "no"),
}
_CENSUS_ENDS = {
    "origin": ("h_geocode", "geo_code1", "area of residence", "home zone", "origen", "von"),
    "destination": ("w_geocode", "geo_code2", "area of workplace", "work zone", "destino", "nach"),
}
_POINT_COLUMNS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
LAYOUT = Layout(
    {
        end + suffix: [
            *(name for a in end_names for b in part_names for name in (a + b, b + a)),
            *_CENSUS_ENDS.get(end + suffix, ()),
        ]
        for end, end_names in _ENDS.items()
        for suffix, part_names in _PARTS.items()
    }
    | {"trips": (*TRIPS_NAMES, "S000", "viajes", "viagens", "fahrten", "num_trips")},
    [(*_POINT_COLUMNS, "trips"), ("origin", "destination", "trips")],
    counts=["trips"],
    keeps_others=True,
    named={},
)
_RECORD_HEADING = re.compile(r".*(id|no|nr|number|record|index|key)|row|trip|journey|unnamed0")


@dataclass(frozen=True, eq=False)
class TripTable:
    source: str
    rows: NDArray[np.int64]
    lonlat: NDArray[np.float64]
    """(rows, 2, 2): each row's origin, then its destination."""
    trips: NDArray[np.float64]
    """Above zero."""
    notes: tuple[str, ...]
    account: tuple[str, ...]
    zones: ZoneTable | None = None
    """The zones at whose centres the trips start and end, if the table names zones."""
    has_times: bool = False
    """Whether its rows were chosen by their time of day, so that it may have other periods too."""


def read_od(
    given: Given, zones: Given | None = None, options: ReadOptions = PLAIN_READING
) -> TripTable:
    table, named = read_table(given, LAYOUT, options, _long_or_square), None
    has_points = all(x in table for x in _POINT_COLUMNS) and not options.columns.keys() & _ENDS
    roles = _POINT_COLUMNS if has_points else tuple(_ENDS)
    table, trips, has_times = chosen_rows(table, roles, options)
    if "trips" in table:
        trips *= table.counts("trips")
    else:
        table.notes.append(f"{table.source}: it has no column of counts, so each row is one trip.")
    if has_points:
        ends = [read_lonlat(table, f"{x}_lon", f"{x}_lat", options.crs) for x in _ENDS]
        if zones is not None:
            table.notes.append(f"{zones}: not used, since {given} has coordinates of its own.")
    elif zones is None:
        raise InputError(
            f"{given}: its trips run between zones. Give their positions with --zones, "
            "as a table of zone, lon, lat or as a GIS file."
        )
    else:
        ids = pa.concat_arrays([table.cells(end) for end in _ENDS]).unique().to_pylist()
        named = read_zones(zones, [one for one in ids if one], table.source, options)
        table.notes.extend(named.notes)
        ends = _zone_centres(table, trips, named, str(zones))
    if plain(table.headings.get("trips", "")) == "s000":
        table.notes.append(
            f"{table.source}: LODES counts jobs, by every mode of travel. Give the share that goes "
            "by bus in the peak as --demand-scale."
        )
    lonlat = np.stack(ends, axis=1)
    kept = (trips > 0) & ~np.isnan(lonlat).any(axis=(1, 2))
    if not kept.any():
        raise InputError(
            " ".join([f"{given}: no row has two ends and trips above 0.", *table.notes])
        )
    own = table.account(dict.fromkeys(roles, "") | {"trips": f" ({trips.sum():,.0f} in all)"})
    account, notes = (own, *([named.account] if named else ())), tuple(table.notes)
    return TripTable(
        table.source, table.rows[kept], lonlat[kept], trips[kept], notes, account, named, has_times
    )


def _long_or_square(part: Part, layout: Layout) -> Cells:
    try:
        return part.cells(layout)
    except NoHeaderError as error:
        if cells := None if layout.named else square_cells(part):
            return cells
        hint = " A square matrix needs the same zones along its top and down its side."
        hint *= error.nearness < 2
        with suppress(NoHeaderError):
            cells = part.cells(replace(layout, forms=[form[:-1] for form in layout.forms]))
            if "trips" in (layout.named or {}) or not _may_have_counts(cells):
                return cells
            hint = " If each row is one trip, give --column trips= with no name."
        raise NoHeaderError(str(error) + hint, error.nearness) from None


def _may_have_counts(cells: Cells) -> bool:
    """Return whether a column of numbers, whose heading is not known, could count the trips."""
    for name in filter(str.isdecimal, cells.columns):
        heading = plain(cells.header.headings[int(name)])
        is_other = _RECORD_HEADING.fullmatch(heading) or splits_trips(heading)
        if not is_other and any(map(is_number, cells.columns[name][:100].to_pylist())):
            return True
    return False


def _zone_centres(
    table: Table, trips: NDArray[np.float64], zones: ZoneTable, source: str
) -> list[NDArray[np.float64]]:
    found = [table.parsed(x, lambda one: zones.position_of.get(one, -1), "a zone") for x in _ENDS]
    if (unknown := (found[0] < 0) | (found[1] < 0)).any():
        ids = some_of([one for one, at in zones.position_of.items() if at < 0] or ["blank"])
        table.note(
            unknown,
            f"with {trips[unknown].sum():,.0f} trips left out, for a zone ({ids}) that is not in "
            f"{source}, which has {zones.examples}",
        )
    centres = np.vstack([zones.lonlat, [np.nan, np.nan]])  # Where position -1 lands.
    return [centres[positions.astype(int)] for positions in found]
