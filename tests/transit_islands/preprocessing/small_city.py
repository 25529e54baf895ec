"""Cities drawn in metres, on a grid of 500 m blocks unless they say otherwise."""

from itertools import pairwise

import numpy as np

from tests.transit_islands.inputs.small_feed import VISITS, write_feed
from tests.transit_islands.inputs.small_map import grid, lonlat, metres, write_map
from tests.transit_islands.inputs.table_forms import as_text
from transit_islands.model.stops import link_rows
from transit_islands.preprocessing.pipeline import prepare_city
from transit_islands.settings.prepare import PrepareSettings

EAST = [(x, 492) for x in (250, 750, 1250, 1750)]
WEST = [(x, 508) for x in (1750, 1250, 750, 250)]
NORTH = [(1008, y) for y in (250, 750, 1250, 1750)]
SOUTH = [(992, y) for y in (1750, 1250, 750, 250)]
CROSS = {"1": [EAST, WEST], "2": [NORTH, SOUTH]}
OD_HEADER = ["origin_lon", "origin_lat", "destination_lon", "destination_lat", "trips"]


def stop_id(point):
    return "{}_{}".format(*point)


def write_table(path, rows):
    path.write_text(as_text(rows), "utf-8")
    return path


def write_lines(path, lines, *, link_seconds=100, route_types=None, shapes=None):
    """A feed of {line: patterns}, each a list of points, run every ten minutes all morning."""
    trips = {f"{line}-{k}": (line, k, p) for line in lines for k, p in enumerate(lines[line])}
    points = dict.fromkeys(point for *_, pattern in trips.values() for point in pattern)
    visits = [
        [trip, at, stop_id(point), *["0:{:02}:{:02}".format(*divmod(at * link_seconds, 60))] * 2]
        for trip, (*_, pattern) in trips.items()
        for at, point in enumerate(pattern)
    ]
    return write_feed(
        path,
        stops="stop_id,stop_lon,stop_lat\n" + as_text([stop_id(p), *lonlat(p)] for p in points),
        routes="route_id,route_type\n"
        + as_text([line, (route_types or {}).get(line, 3)] for line in lines),
        trips="trip_id,route_id,direction_id,service_id,shape_id\n"
        + as_text([trip, line, k % 2, "week", trip] for trip, (line, k, _) in trips.items()),
        stop_times=VISITS + as_text(visits),
        frequencies="trip_id,start_time,end_time,headway_secs\n"
        + as_text([trip, "5:00:00", "12:00:00", 600] for trip in trips),
        shapes="shape_id,shape_pt_sequence,shape_pt_lon,shape_pt_lat\n"
        + as_text(
            [trip, at, *lonlat(point)]
            for trip, shape in (shapes or {}).items()
            for at, point in enumerate(shape)
        ),
    )


def write_trips(path, lines, *, headways=None, **tables):
    """A feed of {line: [(points, seconds of each link)]}, run every ten minutes all morning."""
    trips = {f"{line}-{k}": (line, k, *p) for line in lines for k, p in enumerate(lines[line])}
    points = dict.fromkeys(point for _, _, pattern, _ in trips.values() for point in pattern)
    visits = [
        [trip, at, stop_id(point), *["0:{:02}:{:02}".format(*divmod(sum(links[:at]), 60))] * 2]
        for trip, (_, _, pattern, links) in trips.items()
        for at, point in enumerate(pattern)
    ]
    own = {
        "stops": "stop_id,stop_lon,stop_lat\n" + as_text([stop_id(p), *lonlat(p)] for p in points),
        "routes": "route_id,route_type\n" + as_text([line, 3] for line in lines),
        "trips": "trip_id,route_id,direction_id,service_id\n"
        + as_text([trip, line, k % 2, "week"] for trip, (line, k, *_) in trips.items()),
        "stop_times": VISITS + as_text(visits),
        "frequencies": "trip_id,start_time,end_time,headway_secs\n"
        + as_text(
            [trip, "5:00:00", "12:00:00", (headways or {}).get(line, 600)]
            for trip, (line, *_) in trips.items()
        ),
    }
    return write_feed(path, **own | tables)


def prepare_small(folder, **changes):
    """Two lines that cross on the grid, and one row of trips. None leaves a file out."""
    trip = [*lonlat((300, 450)), *lonlat((800, 450)), 10]
    files = {
        "osm": write_map(folder / "grid.osm", grid()),
        "gtfs": write_lines(folder / "cross.zip", CROSS),
        "od": write_table(folder / "one_trip.csv", [OD_HEADER, trip]),
        "date": "2023-03-15",
    }
    return prepare_city(PrepareSettings(**files | changes))


def numbers(city, points):
    return np.array([city.stops.ids.index(stop_id(point)) for point in points], np.int32)


def drawn(city, xy):
    """Convert the city's own metres to those of the drawing."""
    return metres(city.to_lonlat(xy)).round()


def ways_driven(city, points):
    rows = link_rows(city.links, numbers(city, points))
    ways = city.streets.way_id[np.concatenate([city.link_geometry.arcs[row] for row in rows]) // 2]
    return [way for last, way in pairwise([None, *ways.tolist()]) if way != last]


def has_note(city, text):
    return any(text in note for note in city.notes)
