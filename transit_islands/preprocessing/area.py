"""The study area, and the cutting of lines at its boundary."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from transit_islands.inputs.osm.reader import Street, StreetMap
from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.footways import NOT_A_STREET
from transit_islands.model.projection import Projection
from transit_islands.model.streets import Districts
from transit_islands.preprocessing.raw_patterns import RawNetwork, RawPattern

Rings = tuple[Floats, ...]
_MAP_CELL_METRES = 100
_MAP_MARGIN_METRES = 150.0
_WALK_METRES = 1000.0
_REGION_METRES = 100_000.0
_LONGEST_EDGE_METRES = 2000.0  # a wider gap in the streets is a bay or the map's edge, not a park


@dataclass(frozen=True, eq=False)
class StudyArea:
    """The part of the world that is studied, and its street map if there is one."""

    street_map: StreetMap | None
    projection: Projection
    ways_xy: list[Floats]
    """The points of each of the map's streets."""
    bounds: tuple[float, float, float, float]
    """West, south, east and north of the map, or else of the stops."""
    area: Rings
    catchment: Rings
    """Where trips may start and end: the area, and a walk beyond the map's edge."""

    @classmethod
    def of(
        cls, street_map: StreetMap | None, boundary: shapely.Geometry | None, stops_lonlat: Floats
    ) -> "StudyArea":
        streets = street_map.streets if street_map else []
        lonlat = stops_lonlat
        if street_map:
            lonlat = np.array([street_map.lonlat[n] for street in streets for n in street.nodes])
        projection = Projection.around(lonlat)
        xy = projection.to_xy(lonlat)
        ways_xy = np.split(xy, np.cumsum([len(street.nodes) for street in streets], dtype=int))[:-1]
        # One stop with its longitude and latitude swapped must not stretch the bounds.
        near = lonlat[np.hypot(*xy.T) <= 10 * np.median(np.hypot(*xy.T)) + _REGION_METRES]
        west, south, east, north = np.r_[near.min(axis=0), near.max(axis=0)].tolist()
        drawn = (
            [shapely.make_valid(shapely.transform(boundary, projection.to_xy))] if boundary else []
        )
        mapped = [_map_extent([*ways_xy, *_paths(street_map, projection)])] if street_map else []
        catchment = _overlap(drawn + [extent.buffer(_WALK_METRES) for extent in mapped])
        bounds = west, south, east, north
        return cls(street_map, projection, ways_xy, bounds, _overlap(drawn + mapped), catchment)

    def covers(self, lonlat: Floats) -> Flags:
        """Flag the points within the area. They may be anywhere on Earth, or NaN."""
        west, south, east, north = np.add(self.bounds, (-1, -1, 1, 1))
        flags = np.asarray(((lonlat > (west, south)) & (lonlat < (east, north))).all(axis=1))
        flags[flags] = inside(self.area, self.projection.to_xy(lonlat[flags]))
        return flags

    @property
    def streets(self) -> list[Street]:
        return self.street_map.streets if self.street_map else []

    @property
    def districts(self) -> Districts | None:
        named = self.street_map.districts if self.street_map else []
        lonlat = np.reshape([position for _, position in named], (-1, 2))
        if not len(near := np.flatnonzero(self.covers(lonlat))):
            return None
        xy = self.projection.to_xy(lonlat[near]).round()
        return Districts(tuple(named[k][0] for k in near), xy)

    @property
    def ferries(self) -> list[Floats]:
        if self.street_map is None:
            return []
        lonlat, to_xy = self.street_map.lonlat, self.projection.to_xy
        return [to_xy(np.array([lonlat[node] for node in way])) for way in self.street_map.ferries]

    @property
    def waters(self) -> tuple[Floats, ...]:
        waters = self.street_map.waters if self.street_map else []
        lines = (shapely.LineString(self.projection.to_xy(water)) for water in waters)
        return tuple(shapely.get_coordinates(line.simplify(3)).round() for line in lines)


def _paths(street_map: StreetMap, projection: Projection) -> list[Floats]:
    """Return the points of the footways that are no streets, such as piers."""
    paths = [way.nodes for way in street_map.footways if way.kind & NOT_A_STREET]
    lonlat = np.reshape([street_map.lonlat[node] for nodes in paths for node in nodes], (-1, 2))
    return np.split(projection.to_xy(lonlat), np.cumsum(list(map(len, paths)), dtype=int))[:-1]


def _map_extent(ways_xy: list[Floats]) -> shapely.Geometry:
    """Return the area that a map's streets and paths cover, as a concave hull with a margin.

    The bounding box in the file's header is not used, as it is often missing or far too wide.
    """
    way = np.repeat(range(len(ways_xy)), list(map(len, ways_xy)))
    lines = shapely.linestrings(np.concatenate(ways_xy), indices=way)
    long = shapely.length(lines) > 5 * _MAP_CELL_METRES
    lines[long] = shapely.segmentize(lines[long], 5 * _MAP_CELL_METRES)
    cells = np.unique(np.rint(shapely.get_coordinates(lines) / _MAP_CELL_METRES) @ [1, 1j])
    points = shapely.multipoints(np.c_[cells.real, cells.imag] * _MAP_CELL_METRES)
    longest = shapely.length(
        shapely.get_parts(shapely.delaunay_triangles(points, only_edges=True))
    ).max(initial=1)
    hull = shapely.concave_hull(points, ratio=min(_LONGEST_EDGE_METRES / longest, 1))
    return hull.buffer(_MAP_MARGIN_METRES, quad_segs=2)


def _overlap(areas: list[shapely.Geometry]) -> Rings:
    parts = shapely.get_parts(shapely.intersection_all(areas)) if areas else []
    return tuple(
        shapely.get_coordinates(ring) for part in parts for ring in shapely.get_rings(part)
    )


def inside(area: Rings, xy: Floats) -> Flags:
    """Flag the points inside an area, by the even-odd rule. An area with no rings holds all."""
    within = np.full(len(xy), not area)
    for ring in area:
        within ^= shapely.contains_xy(shapely.Polygon(ring), *xy.T)
    return within


def cut(network: RawNetwork, kept: Flags, peak: tuple[int, int]) -> RawNetwork:
    """Return the parts of the stop patterns that run between kept stops.

    Stops that no remaining part visits are dropped, and the others are renumbered.
    """
    pieces = [
        piece
        for pattern in network.patterns
        for piece in _pieces(pattern, kept[pattern.stops], peak)
    ]
    used = np.unique([stop for piece in pieces for stop in piece.stops]).astype(np.int32)
    return RawNetwork(
        tuple(network.ids[stop] for stop in used),
        tuple(network.names[stop] for stop in used),
        network.lonlat[used],
        [replace(p, stops=np.searchsorted(used, p.stops).astype(np.int32)) for p in pieces],
    )


def _pieces(pattern: RawPattern, kept: Flags, peak: tuple[int, int]) -> Iterator[RawPattern]:
    """Yield each unbroken stretch of kept stops as a pattern, with the times that it has there."""
    for first, end in np.flatnonzero(np.diff(np.r_[False, kept, False])).reshape(-1, 2).tolist():
        if end - first > 1:
            enters, leaves = first > 0, end < len(kept)
            piece = replace(
                pattern,
                stops=pattern.stops[first:end],
                xy=pattern.xy[first:end],
                boards=pattern.boards[first:end],
                alights=pattern.alights[first:end],
                shape=pattern.shape_between(first, end - 1) if enters or leaves else pattern.shape,
                enters=enters,
                leaves=leaves,
            )
            if enters or leaves:  # What its buses do between trips is not inside the area.
                piece = replace(piece, empty_seconds=0, onward_seconds=-1)
            times = pattern.times
            yield piece if times is None else piece.timed(times[:, :, first:end], peak)
