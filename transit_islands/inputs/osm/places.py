"""Homes and destinations from their outlines in OpenStreetMap, each counted once."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from transit_islands.inputs.osm.tags import Tags, place_kind

SCHOOL_TRIPS, OFFICE_TRIPS = 400.0, 50.0
_SHOP_TRIPS, _CLINIC_TRIPS, _HOSPITAL_TRIPS = 10.0, 40.0, 1000.0
_LARGE_SHOP_TRIPS = {"supermarket": 60.0, "department_store": 300.0, "mall": 600.0}
_ESTATE_SQUARE_METRES_A_TRIP = 400.0
"""An estate is commercial or industrial land, on which single firms are seldom mapped."""
_FLOOR_SQUARE_METRES_A_RESIDENT = 40.0
_METRES_A_DEGREE = 111_195.0
_NAMESAKE_DEGREES = 200 / _METRES_A_DEGREE


@dataclass(frozen=True)
class MappedPlace:
    """`size` is residents for a home, and otherwise arrivals in the peak."""

    kind: str
    lon: float
    lat: float
    size: float


def distinct_places(drawn: list[tuple[Tags, list[tuple[float, float]]]]) -> list[MappedPlace]:
    """Return one place for each mapped feature, without those that duplicate another."""
    places: list[MappedPlace] = []
    for kind in ("home", "school", "office", "health", "shop", "estate"):
        chosen = [(tags, points) for tags, points in drawn if points and place_kind(tags) == kind]
        if not chosen:
            continue
        tags = [tags for tags, _ in chosen]
        outlines = shapely.convex_hull([shapely.multipoints(points) for _, points in chosen])
        centres = shapely.centroid(outlines)
        repeats = _repeats(kind, [t.get("name") for t in tags], outlines, centres)
        places += [
            MappedPlace(kind, centre.x, centre.y, _size(kind, tags[k], outlines[k].area, centre.y))
            for k, centre in enumerate(centres)
            if k not in repeats
        ]
    return places


def _repeats(
    kind: str, names: list[str | None], outlines: shapely.Geometry, centres: shapely.Geometry
) -> set[int]:
    """Return the indices of the features that duplicate another.

    The grounds of a school, a hospital or a mall stand for everything of their kind inside them,
    whereas firms stand for the building around them.
    """
    rank = np.argsort(np.argsort(-shapely.area(outlines), kind="stable"))
    tree = shapely.STRtree(centres)
    outer, inner = tree.query(outlines, predicate="intersects")
    repeats = set((outer if kind == "office" else inner)[rank[outer] < rank[inner]].tolist())
    if kind == "school":
        near = tree.query(outlines, predicate="dwithin", distance=_NAMESAKE_DEGREES).T.tolist()
        repeats |= {b for a, b in near if rank[a] < rank[b] and names[a] and names[a] == names[b]}
    return repeats


def _size(kind: str, tags: Tags, square_degrees: float, lat: float) -> float:
    if kind == "school":
        return _count(tags, "capacity", SCHOOL_TRIPS)
    if kind == "office":
        return OFFICE_TRIPS
    if kind == "health":
        return _HOSPITAL_TRIPS if tags["amenity"] == "hospital" else _CLINIC_TRIPS
    if kind == "shop":
        return _LARGE_SHOP_TRIPS.get(tags.get("shop", "supermarket"), _SHOP_TRIPS)
    footprint = square_degrees * _METRES_A_DEGREE**2 * math.cos(math.radians(lat))
    if kind == "estate":
        return max(footprint / _ESTATE_SQUARE_METRES_A_TRIP, 1.0)
    levels = _count(tags, "building:levels", 4 if tags["building"] == "apartments" else 1)
    return max(footprint * levels / _FLOOR_SQUARE_METRES_A_RESIDENT, 2.0)


def _count(tags: Tags, key: str, default: float) -> float:
    value = tags.get(key, "")
    return float(value) if value.isdecimal() and len(value) < 7 and int(value) else default
