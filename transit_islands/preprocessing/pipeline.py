"""From files to a city."""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np

from transit_islands.errors import InputError
from transit_islands.inputs.boundary import read_boundary
from transit_islands.inputs.coordinates import on_map
from transit_islands.inputs.existing import LineTable, ListedLine, read_existing
from transit_islands.inputs.gtfs import Timetable, read_timetable
from transit_islands.inputs.osm.reader import read_osm
from transit_islands.model.arrays import Floats
from transit_islands.model.city import City
from transit_islands.model.stops import Kerbs
from transit_islands.model.streets import Streets
from transit_islands.preprocessing import existing as today
from transit_islands.preprocessing.area import Ground, cut, inside
from transit_islands.preprocessing.candidate_stops import (
    SPACING_METRES,
    StopSites,
    propose_terminals,
)
from transit_islands.preprocessing.demand import find_demand
from transit_islands.preprocessing.links import merge_ways, tabulate, timed_lines
from transit_islands.preprocessing.map_matching import snap_stops, stops_keep_right
from transit_islands.preprocessing.notes import (
    describe_cut,
    describe_detours,
    describe_network,
    with_file_names,
)
from transit_islands.preprocessing.raw_patterns import Course, Network
from transit_islands.preprocessing.routing import (
    Ways,
    course_ways,
    next_stop_ways,
    with_driven_arcs,
)
from transit_islands.preprocessing.speeds import (
    DEFAULT_SPEEDS,
    describe_speeds,
    fit_speeds,
    timed_runs,
)
from transit_islands.preprocessing.stops import describe_stops
from transit_islands.preprocessing.street_graph import build_streets, no_streets
from transit_islands.settings.prepare import PrepareSettings
from transit_islands.size_limits import MAX_STOPS, require_at_most

_NO_KERBS = Kerbs(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


def prepare_city(settings: PrepareSettings) -> City:
    """Read the files that the settings name. What was found and assumed is in `City.notes`."""
    listed = _read_lines(settings)
    ground = Ground.of(
        read_osm(settings.osm) if settings.osm else None,
        read_boundary(settings.boundary) if settings.boundary else None,
        _listed_points(listed),
    )
    if settings.boundary and not ground.area:
        raise InputError(f"{settings.boundary}: it lies off the map. Give a boundary of this city.")
    network, streets, line_notes = _todays_network(listed, ground, settings)
    found = find_demand(settings, ground)

    has_buses, kerbs = bool(network.bus_courses), _NO_KERBS
    if not has_buses:
        network, kerbs = _with_proposed_stops(network, streets, ground, settings)
        line_notes.append(
            f"There are no buses today, so stops are proposed about every {SPACING_METRES:.0f} m "
            "along the main roads, and terminals spread among them."
        )
    require_at_most(len(network.ids), MAX_STOPS, "Stops", "give a smaller --boundary")
    xy = ground.projection.to_xy(network.lonlat)
    streets, kerbs, ways = _lay_on_streets(network.bus_courses, xy, streets, kerbs)
    runs = timed_runs(network.bus_courses, ways, streets)
    speeds = fit_speeds(runs) if runs else DEFAULT_SPEEDS
    hops, drives = tabulate(ways, streets, speeds)
    stops = describe_stops(network, xy, streets, kerbs)
    if not has_buses:
        stops = replace(stops, terminal=propose_terminals(xy, kerbs.stop))

    timetable = listed if isinstance(listed, Timetable) else None
    city = City(
        name=settings.name or _name_from_files(settings),
        date=timetable.date if timetable else settings.date or _next_wednesday(),
        timezone=timetable.timezone if timetable else "UTC",
        peak_seconds=settings.peak_seconds,
        stops=stops,
        hops=hops,
        lines=timed_lines(network.courses, hops),
        demand=found.demand,
        places=found.places,
        notes=(),
        projection=ground.projection,
        streets=streets,
        kerbs=kerbs,
        drives=drives,
        speeds=speeds,
        area=ground.area,
        waters=ground.waters,
    )
    if not timetable:
        line_notes.append(f"With no feed, an exported timetable is for {city.date}, in UTC.")
    notes = (
        *describe_network(city),
        *describe_detours(network, ways),
        *line_notes,
        describe_speeds(speeds, runs, city.uses_osm),
        *found.notes,
        *(listed.notes if listed else ()),
        *(ground.street_map.notes if ground.street_map else ()),
    )
    return replace(city, notes=with_file_names(notes, _files(settings)))


def _read_lines(settings: PrepareSettings) -> Timetable | LineTable | None:
    if settings.gtfs:
        return read_timetable(settings.gtfs, settings.date, encoding=settings.encoding)
    if settings.existing:
        return read_existing(settings.existing, crs=settings.crs, encoding=settings.encoding)
    return None


def _listed_points(listed: Timetable | LineTable | None) -> Floats:
    if isinstance(listed, Timetable):
        return listed.stops.lonlat
    return np.concatenate([line.lonlat for line in listed.lines]) if listed else np.zeros((0, 2))


def _todays_network(
    listed: Timetable | LineTable | None, ground: Ground, settings: PrepareSettings
) -> tuple[Network, Streets, list[str]]:
    """Today's lines, cut at the edge of the area, and the streets that are of use to them."""
    streets = None
    if isinstance(listed, Timetable):
        whole = today.from_timetable(listed, ground.projection, settings.peak_seconds)
        notes: list[str] = []
    elif listed:
        lines, off_map = _lines_on_map(listed, ground)
        whole, notes = today.from_table(lines, ground.projection)
        notes += off_map
    else:
        streets = _streets_near(None, ground)
        routes = ground.street_map.routes if ground.street_map else []
        whole, notes = today.from_relations(routes, StopSites(streets), ground.projection)
    network = cut(whole, inside(ground.area, ground.projection.to_xy(whole.lonlat)))
    if listed:
        _require_service(whole, network, ground, settings)
    xy = ground.projection.to_xy(network.lonlat) if network.bus_courses else None
    return network, streets or _streets_near(xy, ground), notes + describe_cut(whole, network)


def _lines_on_map(table: LineTable, ground: Ground) -> tuple[list[ListedLine], list[str]]:
    rows = np.concatenate([line.rows for line in table.lines])
    near, notes = on_map(table.source, rows, _listed_points(table), ground.bounds)
    lines = []
    for line in table.lines:
        kept = np.flatnonzero(np.isin(line.rows, rows[near]))
        names = tuple(line.stop_names[k] for k in kept)
        lines.append(replace(line, lonlat=line.lonlat[kept], stop_names=names))
    return lines, list(notes)


def _require_service(
    whole: Network, within: Network, ground: Ground, settings: PrepareSettings
) -> None:
    source = ", ".join(map(str, settings.gtfs or [settings.existing]))
    if not within.courses:
        lon, lat = np.median(whole.lonlat, axis=0) if whole.ids else (np.nan, np.nan)
        west, south, east, north = ground.bounds
        area = " and ".join(str(path) for path in (settings.osm, settings.boundary) if path)
        raise InputError(
            f"{source} and {area} do not overlap: the stops are around longitude {lon:.3f}, "
            f"latitude {lat:.3f}, and the map spans {west:.3f} to {east:.3f} and {south:.3f} to "
            f"{north:.3f}. Give files of the same city."
        )
    if within.bus_courses and not any(course.headway_seconds for course in within.bus_courses):
        raise InputError(
            f"{source}: no bus runs in {settings.peak}. Choose another --peak or --date."
        )


def _streets_near(stops_xy: Floats | None, ground: Ground) -> Streets:
    """The streets around some stops, or else around the whole area."""
    if ground.street_map is None:
        return no_streets()
    if stops_xy is None:
        points = np.concatenate(ground.ways_xy)
        stops_xy = points[inside(ground.area, points)]
    return (
        build_streets(ground.street_map, ground.ways_xy, stops_xy)
        if len(stops_xy)
        else no_streets()
    )


def _with_proposed_stops(
    network: Network, streets: Streets, ground: Ground, settings: PrepareSettings
) -> tuple[Network, Kerbs]:
    sites = StopSites(streets)
    sites.cover_main_roads(ground.area)
    if len(sites.ids()) < 3:
        raise InputError(
            f"{settings.osm or settings.gtfs[0]}: there are no buses, and too few joined streets "
            "to propose stops on. Give a larger extract with --osm, or a bus feed with --gtfs."
        )
    kerbs = sites.kerbs()
    lonlat = np.r_[network.lonlat, ground.projection.to_lonlat(sites.stops_xy()).round(7)]
    return (
        Network(network.ids + sites.ids(), network.names + sites.names(), lonlat, network.courses),
        replace(kerbs, stop=kerbs.stop + len(network.ids)),
    )


def _lay_on_streets(
    buses: list[Course], xy: Floats, streets: Streets, known: Kerbs
) -> tuple[Streets, Kerbs, Ways]:
    kerbs, calls = snap_stops(streets, xy, buses, known)
    streets = replace(streets, keeps_right=stops_keep_right(streets, xy, kerbs))
    streets = with_driven_arcs(streets, kerbs, buses, calls)
    driven = course_ways(streets, kerbs, buses, calls)
    return streets, kerbs, merge_ways(driven, next_stop_ways(streets, kerbs), len(xy))


def _files(settings: PrepareSettings) -> list[Path]:
    return [*settings.gtfs, *(value for _, value in settings if isinstance(value, Path))]


def _name_from_files(settings: PrepareSettings) -> str:
    path = next(path for path in (settings.osm, *settings.gtfs, settings.existing) if path)
    return path.resolve().name.split(".")[0].replace("_", " ").title() or "City"


def _next_wednesday() -> datetime.date:
    now = datetime.date.today()
    return now + datetime.timedelta((2 - now.weekday()) % 7)
