"""Give a city its districts, from a file or else from the names on its map."""

from dataclasses import replace

import numpy as np
import shapely

from transit_islands.errors import InputError
from transit_islands.inputs.districts import DistrictTable
from transit_islands.model.arrays import Floats, Ragged
from transit_islands.model.city import City
from transit_islands.model.districts import DistrictAreas, DistrictHomes, ResidentGroups
from transit_islands.model.walks import WalkFinder

COVER_METRES = 400
_POINTS_A_DISTRICT, _GRID_STEPS, _MARGIN_METRES = 100, 30, 500.0
_FEWEST_HOMES = 5


def with_districts(city: City, table: DistrictTable | None) -> City:
    """A district that the map only names has the land that is nearest to its name."""
    groups, areas = None, None if table else _named_on_the_map(city)
    if table:
        to_xy = city.projection.to_xy
        polygons = shapely.make_valid(shapely.transform(table.polygons, to_xy))
        areas = _areas(table.names, polygons, table.residents)
        if (areas.of(city.demand.origins_xy) == len(polygons)).all():
            raise InputError(
                f"{table.source}: no trip of {city.name} starts in any of its districts. Check "
                "that it is of the same city, and --crs."
            )
        if table.shares:
            starts = len(polygons) * np.arange(len(table.shares) + 1, dtype=np.int32)
            groups = ResidentGroups(
                tuple(table.shares), Ragged(np.concatenate([*table.shares.values()]), starts)
            )
    if not areas:
        return city
    is_home = np.array(city.places.kinds, str) == "community"
    homes, sizes = city.places.xy[is_home], city.places.sizes[is_home]
    district = areas.of(homes)
    if np.isnan(areas.residents).all() and len(homes):
        residents = np.bincount(district, sizes, len(areas.names) + 1)[:-1]
        areas = replace(areas, residents=residents.astype(float))
    own = ((homes[district == k], sizes[district == k]) for k in range(len(areas.names)))
    samples = [_sample(polygon, *one) for polygon, one in zip(areas.polygons, own, strict=True)]
    xy, counts = np.concatenate(samples), list(map(len, samples))
    walks = WalkFinder(city.footways, city.stops.xy, city.entrances).within(xy, COVER_METRES)
    near = Ragged(walks.stop, np.searchsorted(walks.place, range(len(xy) + 1)).astype(np.int32))
    of_point = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    sample = DistrictHomes(of_point, 1 / np.repeat(counts, counts), near)
    return replace(city, district_areas=areas, resident_groups=groups, district_homes=sample)


def _areas(names: list[str], polygons: np.ndarray, residents: Floats) -> DistrictAreas:
    return DistrictAreas(tuple(names), tuple(shapely.to_wkb(polygons, hex=True)), residents)


def _named_on_the_map(city: City) -> DistrictAreas | None:
    if not city.districts:
        return None
    land = shapely.multipoints(city.demand.origins_xy).convex_hull.buffer(_MARGIN_METRES)
    xy, first = np.unique(city.districts.xy, axis=0, return_index=True)
    cells = shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=land, ordered=True)
    cells = shapely.intersection(shapely.get_parts(cells), land)
    by_name: dict[str, list[shapely.Geometry]] = {}
    for at, cell in zip(first, cells, strict=False):
        if cell.area:
            by_name.setdefault(city.districts.names[at], []).append(cell)
    if len(by_name) < 2:
        return None
    polygons = np.array([shapely.union_all(own) for own in by_name.values()])
    return _areas(list(by_name), polygons, np.full(len(polygons), np.nan))


def _sample(polygon: shapely.Geometry, homes: Floats, sizes: Floats) -> Floats:
    """Return points that each stand for as many residents. Without homes they are spread evenly."""
    if len(homes) < _FEWEST_HOMES:
        steps = (np.arange(_GRID_STEPS) + 0.5) / _GRID_STEPS
        corner, other = np.reshape(polygon.bounds, (2, 2))
        grid = corner + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * (
            other - corner
        )
        homes = np.r_[
            grid[shapely.contains_xy(polygon, *grid.T)], polygon.representative_point().coords
        ]
        sizes = np.ones(len(homes))
    marks = (np.arange(_POINTS_A_DISTRICT) + 0.5) / _POINTS_A_DISTRICT * sizes.sum()
    return np.asarray(homes[np.searchsorted(np.cumsum(sizes), marks)])
