"""A city's demand: read from an OD table, or modelled from a table of places or from the map."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import on_map
from transit_islands.inputs.od import TripTable, read_od
from transit_islands.inputs.osm.places import OFFICE_TRIPS, SCHOOL_TRIPS
from transit_islands.inputs.osm.reader import StreetMap
from transit_islands.inputs.places import PlaceTable, read_places
from transit_islands.inputs.tables.reader import note_rows
from transit_islands.model import zones
from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.demand import Demand, Places
from transit_islands.model.polylines import resample
from transit_islands.preprocessing.area import StudyArea, inside
from transit_islands.preprocessing.trip_distribution import modelled_demand
from transit_islands.settings.prepare import PrepareSettings

_COMMUNITY_METRES = 100.0
_HOME_NEAR_METRES = 200.0
_WELL_MAPPED_SHARE = 0.6
_RESIDENTS_A_METRE = 0.4


@dataclass(frozen=True, eq=False)
class FoundDemand:
    demand: Demand
    places: Places
    notes: list[str]


def find_demand(settings: PrepareSettings, study_area: StudyArea) -> FoundDemand:
    crs, encoding = settings.crs, settings.encoding
    if settings.od:
        trips = read_od(settings.od, zones=settings.zones, crs=crs, encoding=encoding)
        return _given(trips, settings, study_area)
    if settings.places:
        table = read_places(settings.places, crs=crs, encoding=encoding)
        kept, notes = _within(table, study_area)
        kinds = tuple(table.kinds[kept].tolist())
        places = Places(study_area.projection.to_xy(table.lonlat[kept]), kinds, table.sizes[kept])
        return _modelled(places, settings, settings.places.name, notes)
    assert study_area.street_map is not None, "the settings ask for some source of demand"
    places, notes = _mapped_places(study_area.street_map, study_area)
    return _modelled(places, settings, "OpenStreetMap", notes)


def _within(table: TripTable | PlaceTable, study_area: StudyArea) -> tuple[Flags, list[str]]:
    near, notes = on_map(table.source, table.rows, table.lonlat, study_area.bounds)
    xy = study_area.projection.to_xy(table.lonlat.reshape(-1, 2))
    kept = near & inside(study_area.catchment, xy).reshape(len(near), -1).all(axis=1)
    if not kept.any():
        raise InputError(
            f"{table.source}: no row lies within the map and the boundary. "
            "Check that the files are for the same area."
        )
    outside = note_rows(
        table.source, table.rows[near & ~kept], "left out for lying outside the area"
    )
    return kept, [*table.notes, *notes, *outside]


def _given(table: TripTable, settings: PrepareSettings, study_area: StudyArea) -> FoundDemand:
    kept, notes = _within(table, study_area)
    origins, destinations = study_area.projection.to_xy(table.lonlat[kept]).swapaxes(0, 1)
    trips = table.trips[kept]
    own = None if settings.block_metres else zones.own_zones(origins, destinations)
    origin, destination, metres = own or zones.assign_zones(
        origins, destinations, settings.block_metres
    )
    demand = zones.between_zones(
        coo_array((trips, (origin, destination))),
        zones.centres(origins, origin, trips),
        zones.centres(destinations, destination, trips),
        metres,
        f"Trips as given in {settings.od and settings.od.name}.",
    )
    notes.append(_summary(demand, "points, kept as given" if own else f"zones of {metres:g} m"))
    return FoundDemand(demand, Places(np.zeros((0, 2)), (), np.zeros(0)), notes)


def _modelled(
    places: Places, settings: PrepareSettings, source: str, notes: list[str]
) -> FoundDemand:
    count = Counter(places.kinds)
    found = (
        f"{count['community']:,} communities to {count['school']:,} schools "
        f"and {count['office']:,} offices"
    )
    remedy = "Give trips with --od, or homes, schools and offices with --places."
    if count["community"] in (0, len(places.kinds)):
        raise InputError(f"{settings.places or settings.osm}: no demand, from {found}. {remedy}")
    rings = ", ".join(f"{share:.0%} out to {km:g} km" for km, share in settings.rings)
    sharing = "by population" if settings.by_population else "evenly"
    basis = f"Modelled from {source}: {found}; {rings}, shared {sharing}."
    demand, unreached = modelled_demand(
        places, settings.rings, settings.by_population, settings.block_metres, basis
    )
    reach = f"no community within {settings.rings[-1][0]:g} km"
    if not len(demand.trips):
        raise InputError(f"{source}: no demand, as every place has {reach}. Widen the rings.")
    if unreached:
        notes.append(f"{unreached:,} schools and offices have {reach}, and draw no trips.")
    return FoundDemand(
        demand, places, [*notes, _summary(demand, f"zones of {demand.block_metres:g} m")]
    )


def _summary(demand: Demand, unit: str) -> str:
    return (
        f"Demand: {demand.trips.sum():,.0f} trips from {len(demand.origins_xy):,} to "
        f"{len(demand.destinations_xy):,} {unit}. {demand.basis}"
    )


def _mapped_places(street_map: StreetMap, study_area: StudyArea) -> tuple[Places, list[str]]:
    lonlat = np.array([(place.lon, place.lat) for place in street_map.places]).reshape(-1, 2)
    xy = study_area.projection.to_xy(lonlat)
    kinds = np.array([place.kind for place in street_map.places], str)
    sizes = np.array([place.size for place in street_map.places], float)
    within = inside(study_area.catchment, xy)
    is_home, goals = within & (kinds == "home"), within & (kinds != "home")
    homes, residents = xy[is_home], sizes[is_home]
    notes = [
        f"The map gives no sizes, so a school is taken to draw {SCHOOL_TRIPS:.0f} trips unless its "
        f"capacity is tagged, and an office {OFFICE_TRIPS:.0f}."
    ]
    frontage, metres = _residential_streets(street_map, study_area)
    housed = KDTree(homes).query(frontage)[0] <= _HOME_NEAR_METRES
    if len(frontage) and (share := np.average(housed, weights=metres)) < _WELL_MAPPED_SHARE:
        homes, residents = frontage, metres * _RESIDENTS_A_METRE
        notes.append(
            f"Only {share:.0%} of the residential streets have a mapped home within "
            f"{_HOME_NEAR_METRES:.0f} m, so those streets stand for the homes."
        )
    cell = zones.cells(homes, _COMMUNITY_METRES)
    communities, population = zones.centres(homes, cell, residents), np.bincount(cell, residents)
    all_kinds = ("community",) * len(communities) + tuple(kinds[goals].tolist())
    return Places(np.r_[communities, xy[goals]], all_kinds, np.r_[population, sizes[goals]]), notes


def _residential_streets(street_map: StreetMap, study_area: StudyArea) -> tuple[Floats, Floats]:
    """Return points along residential streets, and the metres of street that each stands for."""
    points, metres = [np.zeros((0, 2))], [np.zeros(0)]
    for street, xy in zip(street_map.streets, study_area.ways_xy, strict=True):
        if street.residential:
            ends, _, along = resample(xy, _COMMUNITY_METRES / 2)
            points.append((ends[1:] + ends[:-1]) / 2)
            metres.append(np.diff(along))
    xy, lengths = np.concatenate(points), np.concatenate(metres)
    kept = inside(study_area.catchment, xy) & (lengths > 0)
    return xy[kept], lengths[kept]
