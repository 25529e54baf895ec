"""The names on a city's map, in the order in which they get room, and the streets to search."""

from collections import defaultdict
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from transit_islands.model.city import City
from transit_islands.model.streets import RoadClass
from transit_islands.outputs.place_names import named_street_points

_MOST_DISTRICTS, _MOST_STREETS = 400, 200
_HEADING_METRES, _ON_STREET_METRES, _NEAREST_STOPS = 120.0, 40.0, 4


def district_names(city: City) -> list[dict[str, Any]]:
    if not (districts := city.districts):
        return []
    named = zip(districts.names[:_MOST_DISTRICTS], districts.xy.tolist(), strict=False)
    return [{"text": name, "x": x, "y": y} for name, (x, y) in named]


def street_labels(city: City) -> list[dict[str, Any]]:
    """Return the main streets, the longest first, each with its heading at its middle."""
    streets, pieces = city.streets, defaultdict(list)
    for name, road_class, path in zip(
        streets.names, streets.road_class, streets.polylines(), strict=True
    ):
        if name and road_class < RoadClass.MINOR:
            pieces[name].append(path)
    whole = {name: shapely.line_merge(shapely.MultiLineString(x)) for name, x in pieces.items()}
    found = []
    for name in sorted(whole, key=lambda name: -whole[name].length)[:_MOST_STREETS]:
        if not whole[name].length:
            break
        longest = max(shapely.get_parts(whole[name]), key=shapely.length)
        along = np.maximum(0, longest.length / 2 + _HEADING_METRES * np.array([-1, 0, 1]))
        before, (x, y), after = shapely.get_coordinates(longest.interpolate(along))
        degrees = np.degrees(np.arctan2(*(after - before)[::-1]))
        upright = round((degrees + 90) % 180 - 90)
        found.append({"text": name, "x": round(x), "y": round(y), "degrees": upright})
    return found


def streets_with_stops(city: City) -> list[dict[str, Any]]:
    """Return each named street with its bounds, a point on it, and its own or the nearest stops."""
    edges, points = named_street_points(city)
    names, street = np.unique([city.streets.names[edge] for edge in edges], return_inverse=True)
    tree, found = KDTree(city.stops.xy), []
    beside, nearest = tree.query_ball_point(points, _ON_STREET_METRES), min(_NEAREST_STOPS, tree.n)
    parts = np.split(np.argsort(street, kind="stable"), np.cumsum(np.bincount(street)))
    for name, rows in zip(names.tolist(), parts, strict=False):
        xy, own = points[rows].round().astype(int), sorted(set().union(*beside[rows]))
        middle = xy[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]
        found.append(
            {
                "name": name,
                "box": [xy.min(axis=0).tolist(), xy.max(axis=0).tolist()],
                "xy": middle.tolist(),
                "hasStops": bool(own),
                "stops": own or tree.query(middle, range(1, nearest + 1))[1].tolist(),
            }
        )
    return found
