"""Spread the trips of each zone over its area, so that no design can win by serving its centre.

A zone's area is its polygon, or else the streets that are nearest to its centre. Its trips start
and end at a stratified sample of the points in that area.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.random import Generator
from scipy.sparse import coo_array, csr_array
from scipy.spatial import KDTree

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.demand import Places

_ORIGINS, _DESTINATIONS = 1200, 320
"""The points of all zones together, unless the zones are many. A score's cost grows with them."""
_FEWEST_POINTS_A_ZONE, _MOST_POINTS_A_ZONE = 3, 150
_FEWEST_CENTRES, _CENTRE_SPACING_METRES = 8, 600.0
_REACH, _LEAST_REACH_METRES = 2.0, 1500.0
"""A centre takes streets up to this many times as far as its nearest neighbour, or up to this."""
_POINTS_ACROSS = 20


class Weighted(NamedTuple):
    xy: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Zones:
    """Zones in metres, each with a centre and perhaps a polygon."""

    xy: Floats
    polygons: list[shapely.Geometry | None]

    def members(self, points: Floats) -> list[Indices]:
        """Return the numbers of the points that lie in each zone."""
        tree, nearest = KDTree(self.xy), np.full(len(points), -1)
        if len(points):
            metres, nearest = tree.query(points)
            neighbour = np.nan_to_num(tree.query(self.xy, [2])[0][:, 0], posinf=0)
            nearest[metres > np.maximum(_REACH * neighbour, _LEAST_REACH_METRES)[nearest]] = -1
        index = shapely.STRtree(shapely.points(points))
        return [
            np.flatnonzero(nearest == zone).astype(np.int32)
            if polygon is None
            else np.sort(index.query(polygon, predicate="contains"))
            for zone, polygon in enumerate(self.polygons)
        ]


def look_like_centres(origins: Floats, destinations: Floats) -> bool:
    """Return whether trips run among a set of points that lie as far apart as zones' centres do."""
    starts, ends = (np.unique(xy.round() @ [1, 1j]) for xy in (origins, destinations))
    either = np.union1d(starts, ends)
    if len(either) < _FEWEST_CENTRES or 2 * (len(starts) + len(ends) - len(either)) < len(either):
        return False
    points = np.c_[either.real, either.imag]
    return bool(np.median(KDTree(points).query(points, [2])[0]) > _CENTRE_SPACING_METRES)


def spread(
    trips: coo_array, zones: Zones, places: Places, streets: Weighted, is_complete: bool
) -> tuple[coo_array, Floats, Floats]:
    """Return the trips between points, the origins and the destinations, given those by zone.

    Each point is there twice, by [point, draw, axis]. The first draw is for the search. The second
    is for the timetable check, and unless the places are complete it lies more on the streets.

    Trips start at homes and end at the other places. A map shows only some of either, so unless
    the places are complete, a third of the starts are on any street, and half of the ends are like
    starts. Streets also stand in where a zone has no such place.
    """
    is_home = np.array(places.kinds, str) == "community"
    homes, goals = (Weighted(places.xy[some], places.sizes[some]) for some in (is_home, ~is_home))
    in_homes, in_goals, in_streets = (_by_zone(zones, one) for one in (homes, goals, streets))
    starts, ends, wider = [], [], []
    for zone, (home, goal, street) in enumerate(zip(in_homes, in_goals, in_streets, strict=True)):
        start = home or street or _evenly(zones.polygons[zone], zones.xy[zone])
        if street and not is_complete:
            start = _mixed(start, street, 1 / 3)
        starts.append(start)
        wider.append(None if is_complete else street)
        ends.append(start if goal is None else goal if is_complete else _mixed(start, goal, 1 / 2))
    rng = np.random.default_rng(0)
    from_zone, origins = _sample(starts, wider, trips.sum(axis=1), _ORIGINS, rng)
    to_zone, destinations = _sample(ends, wider, trips.sum(axis=0), _DESTINATIONS, rng)
    return coo_array(from_zone.T @ trips @ to_zone), origins, destinations


def _by_zone(zones: Zones, points: Weighted) -> list[Weighted | None]:
    return [
        Weighted(points.xy[some], points.weights[some]) if len(some) else None
        for some in zones.members(points.xy)
    ]


def _evenly(polygon: shapely.Geometry | None, centre: Floats) -> Weighted:
    """Return a grid of points over a polygon, or the centre where there is none."""
    xy = centre[None]
    if polygon is not None:
        west, south, east, north = polygon.bounds
        steps = (np.arange(_POINTS_ACROSS) + 0.5) / _POINTS_ACROSS
        grid = np.stack(np.meshgrid(west + steps * (east - west), south + steps * (north - south)))
        within = grid.reshape(2, -1).T[shapely.contains_xy(polygon, *grid).ravel()]
        xy = within if len(within) else xy
    return Weighted(xy, np.ones(len(xy)))


def _mixed(a: Weighted, b: Weighted, share_of_b: float) -> Weighted:
    parts = (1 - share_of_b) * a.weights / a.weights.sum(), share_of_b * b.weights / b.weights.sum()
    return Weighted(np.r_[a.xy, b.xy], np.concatenate(parts))


def _sample(
    areas: list[Weighted], wider: list[Weighted | None], trips: Floats, budget: int, rng: Generator
) -> tuple[csr_array, Floats]:
    """Return each point's share of its zone's trips, and the points. Busy zones get more points."""
    spare = max(0, budget - _FEWEST_POINTS_A_ZONE * int(np.count_nonzero(trips)))
    counts = _FEWEST_POINTS_A_ZONE + (spare * trips / trips.sum()).astype(int)
    counts = np.minimum(counts, _MOST_POINTS_A_ZONE)
    zone, share, points, fresh = [], [], [], []
    for number in np.flatnonzero(trips):
        xy, weights = area = areas[number]
        strata = list(_strata(xy, weights, np.arange(len(xy), dtype=np.int32), counts[number]))
        own = np.array([weights[stratum].sum() for stratum in strata]) / weights.sum()
        zone += [number] * len(strata)
        share += own.tolist()
        points += [xy[rng.choice(x, p=weights[x] / weights[x].sum())] for x in strata]
        street = wider[number]
        fresh += list(_drawn_again(_mixed(area, street, 1 / 2) if street else area, own, rng))
    shares = csr_array((share, (zone, np.arange(len(zone)))), shape=(len(areas), len(zone)))
    return shares, np.stack([points, fresh], axis=1)


def _drawn_again(area: Weighted, shares: Floats, rng: Generator) -> Floats:
    """Draw a point for each share, from a compact part of the area that has that share of it."""
    xy, weights = area
    order = np.concatenate([*_strata(xy, weights, np.arange(len(xy), dtype=np.int32), len(shares))])
    marks = (np.cumsum(shares) - shares * rng.random(len(shares))) * weights.sum()
    return np.asarray(xy[order[np.searchsorted(np.cumsum(weights[order])[:-1], marks)]])


def _strata(xy: Floats, weights: Floats, members: Indices, count: int) -> Iterator[Indices]:
    """Split points into compact groups of about equal weight, as a k-d tree does."""
    if count == 1 or len(members) == 1:
        yield members
        return
    members = members[np.argsort(xy[members, np.ptp(xy[members], axis=0).argmax()], kind="stable")]
    below = np.cumsum(weights[members])
    cut = 1 + np.abs(below[:-1] / below[-1] - count // 2 / count).argmin()
    yield from _strata(xy, weights, members[:cut], count // 2)
    yield from _strata(xy, weights, members[cut:], count - count // 2)
