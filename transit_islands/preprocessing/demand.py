"""A city's demand: read from an OD table, or modelled from a table of places or from the map."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import on_map
from transit_islands.inputs.od import TripTable, read_od
from transit_islands.inputs.places import PlaceTable, read_places
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.inputs.tables.table import note_rows
from transit_islands.model import zones
from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.demand import Demand, PeriodTrips, Places, SearchPoints
from transit_islands.model.streets import RoadClass
from transit_islands.preprocessing import zone_areas
from transit_islands.preprocessing.area import StudyArea, inside
from transit_islands.preprocessing.gravity import gravity_demand
from transit_islands.preprocessing.period_trips import period_trips
from transit_islands.preprocessing.places import mapped_places, street_points
from transit_islands.preprocessing.trip_distribution import modelled_demand
from transit_islands.settings.prepare import PrepareSettings
from transit_islands.size_limits import require_memory

_SERVICE_AREA_METRES = 1500.0
_BYTES_PER_TRIP_ROW = 200
_NO_PLACES = Places(np.zeros((0, 2)), (), np.zeros(0))


@dataclass(frozen=True, eq=False)
class FoundDemand:
    demand: Demand
    places: Places
    notes: list[str]
    account: list[str]
    """What each table gave."""
    search_points: SearchPoints | None = None
    period_trips: PeriodTrips | None = None


def find_demand(
    settings: PrepareSettings, options: ReadOptions, study_area: StudyArea, stops_xy: Floats
) -> FoundDemand:
    """Find the trips. `stops_xy` is empty if stops are yet to be proposed."""
    if not settings.has_demand:  # One trip stands in until the trips are fitted to counts.
        xy, first = stops_xy[:1] if len(stops_xy) else np.zeros((1, 2)), np.zeros(1, np.int32)
        demand = Demand(xy, xy, first, first, np.ones(1), settings.block_metres or 250.0, "")
        return FoundDemand(demand, _NO_PLACES, [], [])
    table = read_places(settings.places, options) if settings.places else None
    if settings.od:
        trips = read_od(settings.od, settings.zones, options)
        others = period_trips(settings, options, study_area) if trips.has_times else None
        return replace(_given(trips, table, settings, study_area), period_trips=others)
    places, notes = _places(table, study_area, for_paper=settings.uses_papers_rule)
    if table and study_area.street_map and set(places.kinds) == {"community"}:
        places, more = mapped_places(
            study_area, for_paper=settings.uses_papers_rule, own_homes=places
        )
        notes += more
    source = settings.places.name if settings.places else "OpenStreetMap"
    if len(stops_xy) and not settings.uses_papers_rule:
        places = _near_stops(places, stops_xy, notes)
    homes = places.kinds.count("community")
    if homes in (0, len(places.kinds)):
        raise InputError(
            f"{settings.places or settings.osm}: no demand, from {_count(places)}. Give trips with "
            "--od, or homes, schools and offices with --places."
        )
    if settings.uses_papers_rule:
        demand = _by_rings(places, settings, source, notes)
    else:
        demand = gravity_demand(places, settings.block_metres, source)
    demand = _scaled(demand, settings.demand_scale)
    notes += _summary(demand, f"zones of {demand.block_metres:g} m")
    return FoundDemand(demand, places, notes, [*table.account] if table else [])


def _places(
    table: PlaceTable | None, study_area: StudyArea, *, for_paper: bool = False
) -> tuple[Places, list[str]]:
    if table:
        kept, notes = _within(table, study_area)
        xy, kinds = study_area.projection.to_xy(table.lonlat[kept]), table.kinds[kept].tolist()
        return Places(xy, tuple(kinds), table.sizes[kept]), notes
    if study_area.street_map:
        return mapped_places(study_area, for_paper=for_paper)
    return _NO_PLACES, []


def _scaled(demand: Demand, scale: float) -> Demand:
    basis = demand.basis + f" They are multiplied by {scale:g}." * (scale != 1)
    return replace(demand, trips=demand.trips * scale, basis=basis)


def _near_stops(places: Places, stops_xy: Floats, notes: list[str]) -> Places:
    """Leave out the places that no network could serve, since lines keep to the city's stops."""
    kept = KDTree(stops_xy).query(places.xy)[0] <= _SERVICE_AREA_METRES
    if not kept.all():
        notes.append(
            f"Places over {_SERVICE_AREA_METRES:,.0f} m from every stop make no bus trips: "
            f"{np.count_nonzero(~kept):,} of {len(kept):,}."
        )
    return Places(places.xy[kept], tuple(compress(places.kinds, kept)), places.sizes[kept])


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
    if isinstance(table, TripTable) and not kept.all():
        outside.append(
            f"{table.source}: {table.trips[~kept].sum():,.0f} of its {table.trips.sum():,.0f} "
            "trips have an end outside the area."
        )
    return kept, [*table.notes, *notes, *outside]


def _given(
    table: TripTable, listed: PlaceTable | None, settings: PrepareSettings, study_area: StudyArea
) -> FoundDemand:
    rows = len(table.trips)
    remedy = "cut it down to the area that you study, or add up rows by zone"
    require_memory(rows * _BYTES_PER_TRIP_ROW, f"{table.source}: placing {rows:,} rows", remedy)
    kept, notes = _within(table, study_area)
    origins, destinations = study_area.projection.to_xy(table.lonlat[kept]).swapaxes(0, 1)
    trips, basis = table.trips[kept], f"Trips as given in {settings.od and settings.od.name}"
    are_zones = settings.spread_zones
    if are_zones is None:
        are_zones = table.zones is not None or zone_areas.look_like_centres(origins, destinations)
    areas = _zones(table, origins, destinations, study_area) if are_zones else None
    places, of_places = _places(listed, study_area)
    notes += of_places if listed else []
    for_search = None
    if areas and (settings.osm or settings.places or any(areas.polygons)):
        starts, ends, trips = _spread(
            origins, destinations, trips, areas, places, listed, study_area, notes
        )
        basis, points = f"{basis}, spread over each zone", "points"
        origins, destinations = starts[:, 1], ends[:, 1]
        for_search = starts[:, 0], ends[:, 0]
    else:
        points = "points, kept as given"
        if areas:
            notes.append(
                "With no map and no polygons, each zone's trips stay at its centre, which flatters "
                "a design that serves the centres. Give --osm, or --zones with polygons."
            )
        if settings.places:
            notes.append(f"{settings.places}: not used for the trips, which are not between zones.")
    own = None if settings.block_metres else zones.own_zones(origins, destinations)
    origin, destination, metres = own or zones.assign_zones(
        origins, destinations, settings.block_metres
    )
    demand = zones.between_zones(
        coo_array((trips, (origin, destination))),
        zones.centres(origins, origin, trips),
        zones.centres(destinations, destination, trips),
        metres,
        f"{basis}.",
    )
    demand, search_points = _scaled(demand, settings.demand_scale), None
    # Points that are gathered into squares are too many for a search to serve singly.
    if own and for_search:
        pairs = zip(for_search, (origin, destination), strict=True)
        search_points = SearchPoints(
            np.concatenate([xy[np.unique(zone, return_index=True)[1]] for xy, zone in pairs])
        )
        notes.append("The search has other points in each zone than the timetable check has.")
    notes += _summary(demand, points if own else f"zones of {metres:g} m")
    return FoundDemand(
        demand, places, notes, [*table.account, *(listed.account if listed else ())], search_points
    )


def _zones(
    table: TripTable, origins: Floats, destinations: Floats, study_area: StudyArea
) -> zone_areas.Zones:
    if table.zones is None:
        xy = np.unique(np.r_[origins, destinations], axis=0)
        return zone_areas.Zones(xy, [None] * len(xy))
    to_xy, listed = study_area.projection.to_xy, table.zones.lonlat
    placed = np.flatnonzero(
        on_map(table.source, np.arange(len(listed)), listed, study_area.bounds)[0]
    )
    xy, first = np.unique(to_xy(table.zones.lonlat[placed]), axis=0, return_index=True)
    polygons = [table.zones.polygons[zone] for zone in placed[first]]
    return zone_areas.Zones(
        xy, [x and shapely.make_valid(shapely.transform(x, to_xy)) for x in polygons]
    )


def _spread(
    origins: Floats,
    destinations: Floats,
    trips: Floats,
    areas: zone_areas.Zones,
    places: Places,
    listed: PlaceTable | None,
    study_area: StudyArea,
    notes: list[str],
) -> tuple[Floats, Floats, Floats]:
    """Return the ends, in both draws, and the trips of each pair of points. Add to the notes."""
    is_street = [street.road_class != RoadClass.MOTORWAY for street in study_area.streets]
    streets = zone_areas.Weighted(*street_points(study_area, is_street))
    ends = tuple(KDTree(areas.xy).query(xy)[1] for xy in (origins, destinations))
    by_zone = coo_array((trips, ends), shape=(len(areas.xy),) * 2)
    found, *points = zone_areas.spread(by_zone, areas, places, streets, bool(listed))
    area = "its polygon" if any(areas.polygons) else "the streets nearest to its centre"
    by = (
        f", by the homes and workplaces of {listed.source if listed else 'the map'}"
        if places.kinds
        else ""
    )
    notes += [
        f"The trips run between {len(np.unique(ends)):,} zones. Each zone's trips are spread over "
        f"{area}{by}. To keep them at the centres, set spread_zones = false.",
    ]
    return points[0][found.coords[0]], points[1][found.coords[1]], found.data


def _count(places: Places) -> str:
    count = Counter(places.kinds)
    others = len(places.kinds) - count["community"] - count["school"]
    return (
        f"{count['community']:,} communities to {count['school']:,} schools and {others:,} offices"
    )


def _by_rings(places: Places, settings: PrepareSettings, source: str, notes: list[str]) -> Demand:
    rings = ", ".join(f"{share:.0%} out to {km:g} km" for km, share in settings.rings)
    sharing = "by population" if settings.by_population else "evenly"
    basis = f"Modelled from {source}: {_count(places)}; {rings}, shared {sharing}."
    demand, unreached = modelled_demand(
        places, settings.rings, settings.by_population, settings.block_metres, basis
    )
    reach = f"no community within {settings.rings[-1][0]:g} km"
    if not len(demand.trips):
        raise InputError(f"{source}: no demand, as every place has {reach}. Widen the rings.")
    if unreached:
        notes.append(f"{unreached:,} schools and offices have {reach}, and draw no trips.")
    return demand


def _summary(demand: Demand, unit: str) -> list[str]:
    apart = demand.origins_xy[demand.origin] - demand.destinations_xy[demand.destination]
    km = np.hypot(*apart.T) / 1000
    tenth, median, ninth = np.quantile(
        km, [0.1, 0.5, 0.9], weights=demand.trips, method="inverted_cdf"
    )
    return [
        f"Demand: {demand.trips.sum():,.0f} trips, with {len(demand.origins_xy):,} origins and "
        f"{len(demand.destinations_xy):,} destinations, which are {unit}. {demand.basis}",
        f"In a straight line, the median trip is {median:.1f} km, and eight in ten are between "
        f"{tenth:.1f} and {ninth:.1f} km.",
    ]
