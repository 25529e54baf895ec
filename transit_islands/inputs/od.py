"""Read an origin-destination (OD) table of trips between points or between zones."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import LAT_NAMES, LON_NAMES, read_lonlat, read_polygons
from transit_islands.inputs.tables.headers import Layout
from transit_islands.inputs.tables.reader import Table, read_table

TRIPS_NAMES = ("demand", "flow", "count", "volume", "passengers", "riders", "weight", "客流量")

_ENDS = {
    "origin": ("origin", "orig", "from", "o", "start", "source", "起点"),
    "destination": ("destination", "dest", "to", "d", "end", "target", "终点"),
}
_PARTS = {
    "_lon": ("lon", *LON_NAMES),
    "_lat": ("lat", *LAT_NAMES),
    "": ("zone", "zone_id", "id", ""),
}
_POINT_COLUMNS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
_LAYOUT = Layout(
    {
        end + suffix: [name for a in end_names for b in part_names for name in (a + b, b + a)]
        for end, end_names in _ENDS.items()
        for suffix, part_names in _PARTS.items()
    }
    | {"trips": TRIPS_NAMES},
    [(*_POINT_COLUMNS, "trips"), ("origin", "destination", "trips")],
)
_ZONES_LAYOUT = Layout(
    {"zone": ("zone_id", "taz", "code", "geoid", "id", "name"), "lon": LON_NAMES, "lat": LAT_NAMES},
    [("zone", "lon", "lat")],
)


@dataclass(frozen=True, eq=False)
class ZoneTable:
    """All the zones of a file, whether they have trips or not."""

    lonlat: NDArray[np.float64]
    polygons: list[shapely.Geometry | None]


@dataclass(frozen=True, eq=False)
class TripTable:
    source: str
    rows: NDArray[np.int64]
    lonlat: NDArray[np.float64]
    """(rows, 2, 2): each row's origin, then its destination."""
    trips: NDArray[np.float64]
    """Above zero."""
    notes: tuple[str, ...]
    zones: ZoneTable | None = None
    """The zones at whose centres the trips start and end, if the table names zones."""


def read_od(
    path: Path, *, zones: Path | None = None, crs: str | None = None, encoding: str | None = None
) -> TripTable:
    table, named = read_table(path, _LAYOUT, encoding=encoding), None
    if all(name in table for name in _POINT_COLUMNS):
        ends = [read_lonlat(table, f"{end}_lon", f"{end}_lat", crs) for end in _ENDS]
        if zones is not None:
            table.notes.append(f"{zones}: not used, since {path} has coordinates of its own.")
    elif zones is None:
        raise InputError(
            f"{path}: its trips run between zones. Give their positions with --zones, "
            "as a table of zone, lon, lat or as GeoJSON."
        )
    else:
        listed = read_table(zones, _ZONES_LAYOUT, encoding=encoding)
        named = ZoneTable(read_lonlat(listed, "lon", "lat", crs), read_polygons(listed, crs))
        ends = _zone_centres(table, listed, named.lonlat)
    lonlat = np.stack(ends, axis=1)
    trips = table.counts("trips")
    kept = (trips > 0) & ~np.isnan(lonlat).any(axis=(1, 2))
    if not kept.any():
        raise InputError(
            " ".join([f"{path}: no row has two ends and trips above 0.", *table.notes])
        )
    notes = tuple(table.notes)
    return TripTable(table.source, table.rows[kept], lonlat[kept], trips[kept], notes, named)


def _zone_centres(
    table: Table, zones: Table, centres: NDArray[np.float64]
) -> list[NDArray[np.float64]]:
    ids = zones.cells("zone")
    first = zones.positions_in("zone", ids)
    agrees = (centres == centres[first]).all(axis=1) | (first == np.arange(len(zones)))
    zones.require(agrees, "zone", "is listed before at another place. Keep one of the two")
    table.notes.extend(zones.notes)

    centres = np.vstack([centres, [np.nan, np.nan]])  # Where position -1 lands.
    ends = []
    for end in _ENDS:
        exact = table.positions_in(end, ids)
        found = exact if (exact >= 0).all() else _matched_loosely(table, end, zones, exact)
        ends.append(centres[found])
        table.note(np.isnan(ends[-1][:, 0]), f"left out, whose {end} is not in {zones.source}")
    return ends


def _matched_loosely(
    table: Table, end: str, zones: Table, exact: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Match zone ids without their zeros, where only one zone fits.

    A spreadsheet turns zone 007 into 7 or 7.0.
    """
    bare = [_bare(zone) for zone in zones.text("zone")]
    uses = Counter(map(_bare, set(zones.text("zone"))))
    unique = {zone: at for at, zone in enumerate(bare) if uses[zone] == 1}
    loose = table.parsed(end, lambda zone: unique.get(_bare(zone), -1), "a zone").astype(np.int64)
    table.note((exact < 0) & (loose >= 0), f"whose {end} matches a zone but for its zeros")
    return np.where(exact < 0, loose, exact)


def _bare(zone: str) -> str:
    return zone.removesuffix(".0").lstrip("0") or zone[:1]
