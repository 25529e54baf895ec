"""Read the boundary of the study area."""

from pathlib import Path

import numpy as np
import shapely

from transit_islands.decoding import read_bytes, to_utf8
from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import to_wgs84
from transit_islands.inputs.tables.geojson import parse_features


def read_boundary(path: Path) -> shapely.Geometry:
    """Return the union of all the polygons of a GeoJSON file, in longitude and latitude."""
    source = str(path)
    features = parse_features(to_utf8(read_bytes(path), source)[0], source)
    parts = shapely.get_parts(shapely.get_parts(np.array(features.geometries, dtype=object)))
    polygons = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
    if (crs := features.crs) is not None:
        polygons = shapely.transform(polygons, lambda points: to_wgs84(points, crs, source))
    if not (np.abs(shapely.get_coordinates(polygons)) <= (180, 90)).all():
        raise InputError(
            f"{path}: its points are not longitude, then latitude. Export it as EPSG:4326."
        )
    # Outlines drawn by hand often cross themselves.
    mended = shapely.make_valid(
        shapely.force_2d(polygons), method="structure", keep_collapsed=False
    )
    area = shapely.union_all(mended)
    if area.is_empty:
        raise InputError(f"{path}: it holds no polygon. Export the study area as a polygon.")
    return area
