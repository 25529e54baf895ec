"""Names that tell where the points of a city's zones are."""

from collections import Counter

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.streets import RoadClass

_BESIDE_METRES, _ON_STREET_METRES, _SAMPLE_METRES = 150, 200, 50
_COMPASS = "east north-east north north-west west south-west south south-east"


def place_names(city: City, xy: Floats) -> list[str]:
    """Name each point like "High Street, 600 m north of Market". No two names are the same."""
    edges, points = named_street_points(city)
    to_street, on = KDTree(points).query(xy, distance_upper_bound=_ON_STREET_METRES)
    names, uses = [], Counter[str]()
    for k, (metres, stop) in enumerate(zip(*KDTree(city.stops.xy).query(xy), strict=True)):
        east, north = xy[k] - city.stops.xy[stop]
        way = _COMPASS.split()[round(np.arctan2(north, east) / (np.pi / 4)) % 8]
        where = "by" if metres <= _BESIDE_METRES else f"{round(metres / 50) * 50:,} m {way} of"
        street = f"{city.streets.names[edges[on[k]]]}, " if to_street[k] < np.inf else ""
        name = f"{street}{where if street else where.capitalize()} {city.stops.name_or_id(stop)}"
        uses[name] += 1
        names.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
    return names


def named_street_points(city: City) -> tuple[Indices, Floats]:
    """Return points all along the named streets other than motorways, with the edge of each."""
    has_name = np.array([bool(name) for name in city.streets.names], bool)
    named = np.flatnonzero(has_name & (city.streets.road_class > RoadClass.MOTORWAY)).astype(
        np.int32
    )
    if not len(named):
        return named, np.zeros((0, 2))
    arcs, offsets = city.streets.sample(2 * named, _SAMPLE_METRES)
    return arcs // 2, city.streets.position(arcs, offsets)
