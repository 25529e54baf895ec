"""The pipeline that turns input files into a prepared city."""

import datetime
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from transit_islands.errors import InputError
from transit_islands.inputs.boundary import read_boundary
from transit_islands.inputs.coordinates import on_map
from transit_islands.inputs.districts import read_districts
from transit_islands.inputs.existing import LineTable, ListedLine, read_existing
from transit_islands.inputs.gtfs import Timetable, read_timetable
from transit_islands.inputs.osm.hours import Hours
from transit_islands.inputs.osm.reader import read_osm
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.catchments import Catchments
from transit_islands.model.city import City
from transit_islands.model.notes import Note, NoteKind, general_notes
from transit_islands.model.stops import StopPositions
from transit_islands.model.streets import Streets
from transit_islands.phrases import some_of
from transit_islands.preprocessing import existing
from transit_islands.preprocessing.access import with_walks
from transit_islands.preprocessing.account import files_read, warnings
from transit_islands.preprocessing.area import StudyArea, cut, inside
from transit_islands.preprocessing.candidate_stops import (
    SPACING_METRES,
    StopSites,
    propose_terminals,
)
from transit_islands.preprocessing.counted import with_counts
from transit_islands.preprocessing.demand import find_demand
from transit_islands.preprocessing.districts import with_districts
from transit_islands.preprocessing.links import (
    are_timed,
    ferry_crossings,
    merge_paths,
    tabulate,
    timed_lines,
    with_achieved_times,
    with_retimed_seconds,
)
from transit_islands.preprocessing.map_matching import match_stops, stops_keep_right
from transit_islands.preprocessing.notes import (
    describe_cut,
    describe_detours,
    describe_network,
    with_file_names,
)
from transit_islands.preprocessing.operators import redesigned_routes
from transit_islands.preprocessing.other_days import Scope, timed_week, with_other_days
from transit_islands.preprocessing.published_feed import published_feed
from transit_islands.preprocessing.raw_patterns import RawNetwork, RawPattern
from transit_islands.preprocessing.reading import read_options
from transit_islands.preprocessing.routing import (
    LinkPaths,
    next_stop_paths,
    pattern_paths,
    with_driven_arcs,
)
from transit_islands.preprocessing.speeds import (
    DEFAULT_SPEEDS,
    describe_speeds,
    fit_speeds,
    running_times,
)
from transit_islands.preprocessing.stops import describe_stops
from transit_islands.preprocessing.street_graph import build_streets, no_streets
from transit_islands.settings.prepare import PrepareSettings
from transit_islands.size_limits import MAX_STOPS, require_at_most

_NAMES_OF_ANY_FEED = {"Gtfs", "Google Transit"}
_NO_STOP_POSITIONS = StopPositions(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


def prepare_city(settings: PrepareSettings) -> City:
    """Read the files that the settings name. What was found and assumed is in `City.notes`."""
    with suppress(MemoryError):  # Leaving the block frees what was held.
        return _prepared(settings)
    largest = max(_files(settings), key=lambda path: path.stat().st_size, default="The input")
    raise InputError(
        f"{largest}: preparing the city needs more memory than is free. Cut the files down to the "
        "area that you study, or add up the rows of trips by zone."
    )


def _prepared(settings: PrepareSettings) -> City:
    options = read_options(settings)
    street_map = read_osm(settings.osm, _hours(settings)) if settings.osm else None
    boundary = read_boundary(settings.boundary, options) if settings.boundary else None
    mapped = StudyArea.of(street_map, boundary, np.zeros((0, 2))) if street_map else None
    if boundary and mapped and not mapped.area:
        raise InputError(f"{settings.boundary}: it lies off the map. Give a boundary of this city.")
    listed = _read_lines(settings, options, mapped, boundary)
    study_area = mapped or StudyArea.of(None, boundary, _listed_points(listed))
    network, streets, line_notes = _existing_network(listed, study_area, settings)
    has_buses, stop_positions = bool(network.bus_patterns), _NO_STOP_POSITIONS
    served = np.unique([stop for one in network.patterns for stop in one.stops.tolist()])
    existing_xy = study_area.projection.to_xy(network.lonlat[served if has_buses else []])
    found = find_demand(
        settings, replace(options, bounds=study_area.bounds), study_area, existing_xy
    )

    if not has_buses:
        streets = streets.closed_where_unfit()
        network, stop_positions = _with_proposed_stops(network, streets, study_area, settings)
        line_notes.append(
            "There are no existing bus lines, so stops are proposed about every "
            f"{SPACING_METRES:.0f} m along the main roads, and terminals spread among them."
        )
    require_at_most(len(network.ids), MAX_STOPS, "Stops", "give a smaller --boundary")
    xy = study_area.projection.to_xy(network.lonlat)
    streets, stop_positions, ways = _match_to_streets(
        network.driven_patterns, xy, streets, stop_positions
    )
    crossings = ferry_crossings(ways, xy, study_area.ferries)
    ways |= {pair: replace(ways[pair], open=False) for pair in crossings}
    by_road = [x for x in network.bus_patterns if crossings.isdisjoint(pairwise(x.stops.tolist()))]
    observed = running_times(by_road or network.bus_patterns, ways, streets)
    speeds = fit_speeds(observed) if observed else DEFAULT_SPEEDS
    links, link_geometry = tabulate(ways, xy, streets, speeds)
    lines, off_peak = timed_lines(network.patterns, links, settings.peak_seconds)
    week = timed_week(network, links, settings.peak_seconds)
    is_crossing = np.array([pair in crossings for pair in sorted(ways)], bool)
    is_timed = are_timed(network.bus_patterns, links)
    links = with_achieved_times(links, (*lines, *off_peak), is_crossing)
    lines = tuple(with_retimed_seconds(line, links, is_timed) for line in lines)
    stops = describe_stops(network, xy, streets, stop_positions)
    if not has_buses:
        stops = replace(stops, terminal=propose_terminals(xy, stop_positions.stop))

    timetable = listed if isinstance(listed, Timetable) else None
    city = City(
        name=settings.name or _default_name(settings, timetable),
        date=timetable.date if timetable else settings.date or _next_wednesday(),
        timezone=timetable.timezone if timetable else "UTC",
        peak_seconds=settings.peak_seconds,
        stops=stops,
        links=links,
        lines=lines,
        off_peak=off_peak,
        demand=found.demand,
        places=found.places,
        note_records=(),
        projection=study_area.projection,
        streets=streets,
        stop_positions=stop_positions,
        link_geometry=link_geometry,
        speeds=speeds,
        area=study_area.area,
        waters=study_area.waters,
        published=published_feed(timetable) if timetable else None,
        week=week,
        search_points=found.search_points,
        period_trips=found.period_trips,
        districts=study_area.districts,
    )
    city, walks_note = with_walks(city, study_area.street_map, timetable)
    if city.footways:
        city = replace(city, place_walks=Catchments(city).place_walks)
    city, count_notes, of_the_fit = with_counts(city, settings, options)
    districts = read_districts(settings.districts, options) if settings.districts else None
    city = with_districts(city, districts)
    if not timetable:
        line_notes.append(f"With no feed, an exported timetable is for {city.date}, in UTC.")
    if crossings:
        named = some_of([f"{stops.ids[a]} to {stops.ids[b]}" for a, b in sorted(crossings)])
        line_notes.append(f"Links on which a bus takes a ferry are closed to new lines: {named}.")
    of_lines = *describe_network(city), *describe_detours(network, ways), *line_notes
    of_files = (
        *found.notes,
        walks_note,
        *(listed.notes if listed else ()),
        *(street_map.notes if street_map else ()),
        *files_read(settings, street_map, timetable, study_area.area),
        *(listed.account if isinstance(listed, LineTable) else ()),
        *found.account,
        *count_notes,
        *(districts.notes if districts else ()),
    )
    notes = (
        *general_notes(with_file_names(of_lines, _files(settings))),
        Note(NoteKind.SPEEDS, describe_speeds(speeds, observed, city.uses_osm)),
        *general_notes(with_file_names(of_files, _files(settings))),
        *of_the_fit,
        *general_notes(warnings(city)),
    )
    return replace(city, note_records=notes)


def _hours(settings: PrepareSettings) -> Hours:
    """With no date, the day that is studied will be a midweek one."""
    return Hours((settings.date or _next_wednesday()).weekday(), settings.peak_seconds)


def _read_lines(
    settings: PrepareSettings,
    options: ReadOptions,
    mapped: StudyArea | None,
    boundary: shapely.Geometry | None,
) -> Timetable | LineTable | None:
    if settings.gtfs:
        area = mapped.covers if mapped else boundary and partial(_within, boundary)
        date, encoding, peak = settings.date, settings.encoding, settings.peak_seconds
        return read_timetable(
            settings.gtfs, date, encoding=encoding, area=area, peak=peak, whole=True
        )
    return read_existing(settings.existing, options) if settings.existing else None


def _within(boundary: shapely.Geometry, lonlat: Floats) -> Flags:
    return np.asarray(shapely.contains_xy(boundary, *lonlat.T))


def _listed_points(listed: Timetable | LineTable | None) -> Floats:
    if isinstance(listed, Timetable):
        return listed.stops.lonlat
    return np.concatenate([line.lonlat for line in listed.lines]) if listed else np.zeros((0, 2))


def _existing_network(
    listed: Timetable | LineTable | None, study_area: StudyArea, settings: PrepareSettings
) -> tuple[RawNetwork, Streets, list[str]]:
    """Return the existing lines cut to the study area, the streets near them, and notes."""
    streets = None
    if isinstance(listed, Timetable):
        is_inside = inside(study_area.area, study_area.projection.to_xy(listed.stops.lonlat))
        local = {trip.route for trip in listed.trips if is_inside[trip.stops].sum() > 1}
        buses, notes = redesigned_routes(
            [listed.routes[at] for at in sorted(local)], settings.agency
        )
        peak = settings.peak_seconds
        whole, unserved = existing.from_timetable(listed, study_area.projection, peak, buses)
        notes += unserved
    elif listed:
        lines, off_map = _lines_on_map(listed, study_area)
        whole, notes = existing.from_table(lines, study_area.projection)
        notes += off_map
    else:
        streets = _streets_near(None, study_area)
        routes = study_area.street_map.routes if study_area.street_map else []
        whole, notes = existing.from_relations(routes, StopSites(streets), study_area.projection)
        notes += study_area.street_map.route_notes if study_area.street_map else []
    kept = inside(study_area.area, study_area.projection.to_xy(whole.lonlat))
    network = cut(whole, kept, settings.peak_seconds)
    if listed:
        _require_service(whole, network, study_area, settings)
    notes += describe_cut(whole, network)
    if isinstance(listed, Timetable):
        scope = Scope(study_area.projection, study_area.area, peak)
        network = with_other_days(network, listed, buses, scope)
    xy = study_area.projection.to_xy(network.lonlat) if network.bus_patterns else None
    return network, streets or _streets_near(xy, study_area), notes


def _lines_on_map(table: LineTable, study_area: StudyArea) -> tuple[list[ListedLine], list[str]]:
    rows = np.concatenate([line.rows for line in table.lines])
    near, notes = on_map(table.source, rows, _listed_points(table), study_area.bounds)
    lines = []
    for line in table.lines:
        kept = np.flatnonzero(np.isin(line.rows, rows[near]))
        names = tuple(line.stop_names[k] for k in kept)
        lines.append(replace(line, lonlat=line.lonlat[kept], stop_names=names))
    return lines, list(notes)


def _require_service(
    whole: RawNetwork, within: RawNetwork, study_area: StudyArea, settings: PrepareSettings
) -> None:
    source = ", ".join(map(str, settings.gtfs or [settings.existing]))
    if not within.patterns:
        lon, lat = np.median(whole.lonlat, axis=0) if whole.ids else (np.nan, np.nan)
        west, south, east, north = study_area.bounds
        area = " and ".join(str(path) for path in (settings.osm, settings.boundary) if path)
        raise InputError(
            f"{source} and {area} do not overlap: the stops are around longitude {lon:.3f}, "
            f"latitude {lat:.3f}, and the map spans {west:.3f} to {east:.3f} and {south:.3f} to "
            f"{north:.3f}. Give files of the same city."
        )
    if within.bus_patterns and not any(pattern.headway_seconds for pattern in within.bus_patterns):
        raise InputError(
            f"{source}: no bus runs in {settings.peak}. Choose another --peak or --date."
        )


def _streets_near(stops_xy: Floats | None, study_area: StudyArea) -> Streets:
    """Return the streets around some stops, or around the whole area if no stops are given."""
    if study_area.street_map is None:
        return no_streets()
    if stops_xy is None:
        points = np.concatenate(study_area.ways_xy)
        stops_xy = points[inside(study_area.area, points)]
    return (
        build_streets(study_area.street_map, study_area.ways_xy, stops_xy)
        if len(stops_xy)
        else no_streets()
    )


def _with_proposed_stops(
    network: RawNetwork, streets: Streets, study_area: StudyArea, settings: PrepareSettings
) -> tuple[RawNetwork, StopPositions]:
    sites = StopSites(streets)
    sites.cover_main_roads(study_area.area)
    if len(sites.ids()) < 3:
        raise InputError(
            f"{settings.osm or settings.gtfs[0]}: there are no buses, and too few joined streets "
            "to propose stops on. Give a larger extract with --osm, or a bus feed with --gtfs."
        )
    stop_positions = sites.stop_positions()
    lonlat = np.r_[network.lonlat, study_area.projection.to_lonlat(sites.stops_xy()).round(7)]
    ids, names = network.ids + sites.ids(), network.names + sites.names()
    return (
        replace(network, ids=ids, names=names, lonlat=lonlat),
        replace(stop_positions, stop=stop_positions.stop + len(network.ids)),
    )


def _match_to_streets(
    buses: list[RawPattern], xy: Floats, streets: Streets, known: StopPositions
) -> tuple[Streets, StopPositions, LinkPaths]:
    stop_positions, visits = match_stops(streets, xy, buses, known)
    streets = replace(streets, keeps_right=stops_keep_right(streets, xy, stop_positions))
    streets = with_driven_arcs(streets, stop_positions, buses, visits).closed_where_unfit()
    driven = pattern_paths(streets, stop_positions, buses, visits)
    return (
        streets,
        stop_positions,
        merge_paths(driven, next_stop_paths(streets, stop_positions), len(xy)),
    )


def _files(settings: PrepareSettings) -> list[Path]:
    return [*settings.gtfs, *(value for _, value in settings if isinstance(value, Path))]


def _default_name(settings: PrepareSettings, timetable: Timetable | None) -> str:
    paths = (x for x in (settings.osm, *settings.gtfs, settings.existing) if isinstance(x, Path))
    name = next((path.resolve().name for path in paths), "")
    name = name.split(".")[0].replace("_", " ").title()
    if timetable and name in _NAMES_OF_ANY_FEED:
        name = Counter(route.agency.name for route in timetable.routes).most_common(1)[0][0]
    return name or "City"


def _next_wednesday() -> datetime.date:
    now = datetime.date.today()
    return now + datetime.timedelta((2 - now.weekday()) % 7)
