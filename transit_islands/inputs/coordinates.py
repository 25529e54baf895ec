"""Convert a file's coordinates to WGS 84, and check that they lie on the map."""

import numpy as np
import pyarrow.compute as pc
import pyproj
import shapely
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.gcj02 import gcj02_to_wgs84
from transit_islands.inputs.tables.headers import plain
from transit_islands.inputs.tables.numbers import AMBIGUOUS, decimal_marks
from transit_islands.inputs.tables.table import Table, note_rows

LON_NAMES = (
    "longitude",
    "lng",
    "long",
    "longitud",
    "stop_lon",
    "经度",
    "x",
    "easting",
    "blklondd",
    "intptlon",
    "xcoord",
    "point_x",
    "centroid_x",
)
LAT_NAMES = (
    "latitude",
    "latitud",
    "stop_lat",
    "纬度",
    "y",
    "northing",
    "blklatdd",
    "intptlat",
    "ycoord",
    "point_y",
    "centroid_y",
)
METRES_PER_DEGREE = 111_195.0
FAR_METRES = 20_000.0
_NOWHERE = 1e9


def in_metres(lonlat: NDArray[np.float64], latitude: float) -> NDArray[np.float64]:
    """Return planar positions, good enough to compare distances within a city at that latitude."""
    return np.asarray(lonlat * (np.cos(np.radians(latitude)), 1.0) * METRES_PER_DEGREE)


def read_lonlat(table: Table, x: str, y: str, crs: str | None) -> NDArray[np.float64]:
    """Return each row's longitude and latitude. A row with no position is noted, and gives NaN."""
    points, system = table.coordinates(x, y), _system(table.crs, crs)
    if system and _is_projected(system) and (np.abs(points) > (180, 90)).any():
        for axis, name in enumerate((x, y)):
            points[:, axis] *= np.where(_has_thousands_mark(table, name), 1000, 1)
    points[np.isnan(points).any(axis=1)] = np.nan
    in_degrees = np.asarray(~(np.abs(points) > 180).any(axis=1))
    if system is None and not in_degrees[~np.isnan(points[:, 0])].any():
        remedy = "is not in degrees. Name the projection, such as --crs EPSG:32628"
        table.require(in_degrees, x, remedy)
    if system and in_degrees.all() and _is_projected(system):
        table.notes.append(
            f"{table.source}: {x} and {y} are degrees, so the projection is not applied."
        )
    elif system:
        points = to_wgs84(points, system, table.source)
    table.note(np.isnan(points[:, 0]), f"left out for a missing {x} or {y}")
    return points


def _has_thousands_mark(table: Table, name: str) -> NDArray[np.bool_]:
    """Flag eastings or northings like 382,471. No city lies within a kilometre of an origin."""
    cells = table.cells(name)
    flags = np.array(pc.match_substring_regex(cells, AMBIGUOUS), bool)
    if name in table.typed or not flags.any():
        return np.zeros(len(table), bool)
    flags &= ("." if "." in cells[int(flags.argmax())].as_py() else ",") not in decimal_marks(cells)
    table.note(flags, f"with a mark in {name} that is read as one of thousands")
    return flags


def read_shapes(table: Table, crs: str | None) -> NDArray[np.object_]:
    """Return each row's geometry in longitude and latitude, or None where it has none."""
    if not len(table.geometries):
        return np.full(len(table), None)
    return shapes_in_degrees(table.geometries[table.rows - 1], table.crs, crs, table.source)


def shapes_in_degrees(
    shapes: NDArray[np.object_], declared: str | None, stated: str | None, source: str
) -> NDArray[np.object_]:
    system = _system(declared, stated)
    in_degrees = (np.abs(shapely.get_coordinates(shapes)) <= 180).all()
    if system and not (in_degrees and _is_projected(system)):
        shapes = shapely.transform(
            shapes, lambda xy: np.nan_to_num(to_wgs84(xy, system, source), nan=_NOWHERE)
        )
    is_placed = (np.abs(shapely.bounds(shapes)) < _NOWHERE).all(axis=1)
    return np.where(is_placed, shapes, np.full(len(shapes), None))


def to_wgs84(points: NDArray[np.float64], crs: str, source: str) -> NDArray[np.float64]:
    """Convert points to WGS 84. Those that the projection cannot place become NaN."""
    if plain(crs) == "gcj02":
        return gcj02_to_wgs84(points)
    try:
        # PROJ could otherwise be set to download datum grids.
        pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
        transformer = pyproj.Transformer.from_crs(_parse(crs), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{source}: {crs} is not a map of the Earth. Check its code.") from None
    lonlat = np.column_stack(transformer.transform(*points.T.tolist()))
    return np.where(np.isfinite(lonlat).all(axis=1, keepdims=True), lonlat, np.nan)


def on_map(
    source: str,
    rows: NDArray[np.int64],
    lonlat: NDArray[np.float64],
    bounds: tuple[float, float, float, float],
) -> tuple[NDArray[np.bool_], tuple[str, ...]]:
    """Flag the rows to keep, and return notes that name the swapped and the far-off ones.

    `lonlat` is (rows, 2), or (rows, points, 2) where a row has several points. `bounds` is the
    map's west, south, east and north. A file with no row near the map is refused.
    """
    points = lonlat if lonlat.ndim == 3 else lonlat[:, None]
    near = _is_near(points, bounds)
    kept = np.asarray(near.all(axis=1))
    swapped = ~kept & (near | _is_near(points[..., ::-1], bounds)).all(axis=1)
    if len(kept) and not kept.any():
        x, y = points[0, near[0].argmin()]
        remedy = (
            "Longitude and latitude look swapped: exchange their headings"
            if swapped.any()
            else "Check that it is for this city, and name its projection with --crs"
        )
        raise InputError(
            f"{source}: no row is on the map, which spans longitude {bounds[0]:.3f} to "
            f"{bounds[2]:.3f} and latitude {bounds[1]:.3f} to {bounds[3]:.3f}; row {rows[0]} is at "
            f"longitude {x:.3f}, latitude {y:.3f}. {remedy}."
        )
    far = f"left out for lying over {FAR_METRES / 1000:.0f} km off the map"
    return kept, (
        *note_rows(source, rows[swapped], "left out for swapped longitude and latitude"),
        *note_rows(source, rows[~kept & ~swapped], far),
    )


def _is_near(
    points: NDArray[np.float64], bounds: tuple[float, float, float, float]
) -> NDArray[np.bool_]:
    lowest, highest = np.reshape(bounds, (2, 2))
    margin = FAR_METRES / METRES_PER_DEGREE / np.array([np.cos(np.radians(lowest[1])), 1.0])
    inside = (points >= lowest - margin) & (points <= highest + margin)
    return np.asarray(inside.all(axis=-1))


def _system(declared: str | None, stated: str | None) -> str | None:
    """Choose between the file's own coordinate system and the one that the user stated.

    A file's own system wins, with two exceptions. GIS programs label GCJ-02 as plain degrees, and
    some formats claim WGS 84 for any numbers, even a projection's.
    """
    if not declared or _is_projected(declared):
        return declared or stated
    name = _parse(declared).name
    if stated and plain(stated) == "gcj02" and name.startswith(("WGS 84", "China Geodetic")):
        return stated
    if name.startswith("WGS 84"):
        return stated if stated and _is_projected(stated) else None
    return declared


def _is_projected(crs: str) -> bool:
    return plain(crs) != "gcj02" and _parse(crs).is_projected


def _parse(crs: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(crs if "[" in crs else crs.replace(" ", ""))
    except (pyproj.exceptions.CRSError, UnicodeError):
        raise InputError(
            f"The coordinate system {crs!r} is not known. Give one like EPSG:32628, or GCJ-02."
        ) from None
