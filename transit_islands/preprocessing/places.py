"""The homes and the destinations of a city, from its map or from a table."""

import numpy as np
from scipy.spatial import KDTree

from transit_islands.inputs.osm.places import OFFICE_TRIPS, SCHOOL_TRIPS
from transit_islands.model import zones
from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.demand import Places
from transit_islands.model.polylines import interpolate, metres_along
from transit_islands.model.streets import RoadClass
from transit_islands.preprocessing.area import StudyArea, inside

PAPER_KINDS = "home", "school", "office"

_COMMUNITY_METRES = 100.0
_HOME_NEAR_METRES = 200.0
_WELL_MAPPED_SHARE = 0.6
_RESIDENTS_A_METRE = 0.4
_MOST_RESIDENTS_A_DESTINATION = 2000
"""A map with fewer destinations than this allows is taken to lack most of them."""
_MAIN_STREET_METRES, _TRIPS_A_METRE = 400.0, 0.1


def mapped_places(
    study_area: StudyArea, *, for_paper: bool, own_homes: Places | None = None
) -> tuple[Places, list[str]]:
    """Return the places on the map, or its destinations for homes that are given.

    Streets stand for those that it plainly lacks.
    """
    assert study_area.street_map is not None
    drawn = [
        one for one in study_area.street_map.places if one.kind in PAPER_KINDS or not for_paper
    ]
    xy = study_area.projection.to_xy(np.array([(one.lon, one.lat) for one in drawn]).reshape(-1, 2))
    kinds = np.array([place.kind for place in drawn], str)
    sizes = np.array([place.size for place in drawn], float)
    within = inside(study_area.catchment, xy)
    is_home, is_goal = within & (kinds == "home"), within & (kinds != "home")
    homes, residents, notes = _homes(xy[is_home], sizes[is_home], study_area)
    if own_homes:
        homes, residents = own_homes.xy, own_homes.sizes
        notes = ["The places are all homes, so their trips go to the destinations on the map."]
    cell = zones.cells(homes, _COMMUNITY_METRES)
    communities, population = zones.centres(homes, cell, residents), np.bincount(cell, residents)
    places = Places(
        np.r_[communities, xy[is_goal]],
        ("community",) * len(communities) + tuple(kinds[is_goal].tolist()),
        np.r_[population, sizes[is_goal]],
    )
    if is_goal.any():
        notes.append(
            f"The map gives no sizes, so a school is taken to draw {SCHOOL_TRIPS:.0f} trips unless "
            f"its capacity is tagged, and an office {OFFICE_TRIPS:.0f}."
        )
    if not for_paper and is_goal.sum() * _MOST_RESIDENTS_A_DESTINATION < residents.sum():
        places = _with_main_streets(places, study_area)
        notes.append(
            f"The map has only {is_goal.sum():,} workplaces, schools, shops and clinics for about "
            f"{residents.sum():,.0f} residents, so its main streets stand for the others."
        )
    return places, notes


def street_points(study_area: StudyArea, chosen: Flags | list[bool]) -> tuple[Floats, Floats]:
    """Return points along some of the map's streets, and the metres that each stands for."""
    if not (ways := [study_area.ways_xy[way] for way in np.flatnonzero(chosen)]):
        return np.zeros((0, 2)), np.zeros(0)
    # With the streets laid end to end, one interpolation serves them all.
    along, ends = metres_along(points := np.concatenate(ways)), np.cumsum([0, *map(len, ways)])
    start, length = along[ends[:-1]], along[ends[1:] - 1] - along[ends[:-1]]
    count = (length // (_COMMUNITY_METRES / 2)).astype(int) + 1
    way = np.repeat(range(len(ways)), count)
    piece, lengths = np.arange(len(way)) - (np.cumsum(count) - count)[way], (length / count)[way]
    xy = np.mean(
        [interpolate(points, along, start[way] + (piece + k) * lengths) for k in (0, 1)], 0
    )
    kept = inside(study_area.catchment, xy) & (lengths > 0)
    return xy[kept], lengths[kept]


def _homes(
    homes: Floats, residents: Floats, study_area: StudyArea
) -> tuple[Floats, Floats, list[str]]:
    frontage, metres = street_points(study_area, [one.residential for one in study_area.streets])
    housed = KDTree(homes).query(frontage)[0] <= _HOME_NEAR_METRES
    if not len(frontage) or (share := np.average(housed, weights=metres)) >= _WELL_MAPPED_SHARE:
        return homes, residents, []
    note = (
        f"Only {share:.0%} of the residential streets have a mapped home within "
        f"{_HOME_NEAR_METRES:.0f} m, so those streets stand for the homes."
    )
    return frontage, metres * _RESIDENTS_A_METRE, [note]


def _with_main_streets(places: Places, study_area: StudyArea) -> Places:
    """Add a place for each stretch of main street. It draws the more, the more homes are near."""
    classes = np.array([street.road_class for street in study_area.streets])
    is_main = (classes > RoadClass.MOTORWAY) & (classes < RoadClass.MINOR)
    xy, metres = street_points(
        study_area, is_main if is_main.any() else classes > RoadClass.MOTORWAY
    )
    is_home = np.array(places.kinds) == "community"
    near = KDTree(places.xy[is_home]).query_ball_point(xy, _MAIN_STREET_METRES, return_length=True)
    if not np.any(near):
        return places
    draws = metres * _TRIPS_A_METRE * (near / near.max()) ** 2
    cell = zones.cells(xy, _MAIN_STREET_METRES)
    centres, sizes = zones.centres(xy, cell, draws), np.bincount(cell, draws)
    kinds = places.kinds + ("street",) * len(centres)
    return Places(np.r_[places.xy, centres], kinds, np.r_[places.sizes, sizes[sizes > 0]])
