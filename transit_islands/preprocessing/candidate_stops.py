"""Propose stops for streets and routes that have none."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.polylines import posed, resample
from transit_islands.model.stops import StopPositions
from transit_islands.model.streets import RoadClass, Streets
from transit_islands.preprocessing.area import Rings, inside
from transit_islands.preprocessing.turns import TurnGraph, preferred_pace

SPACING_METRES = 350.0
_ROADSIDE_METRES = 5.0
_SITE_METRES = 20.0
_ON_PATH_METRES = 8.0
_END_METRES = 120.0
_TERMINAL_SPACING_METRES = 1200.0
_MAIN_ROAD_REACH_METRES = 600.0


class StopSites:
    """The sites along the streets where a stop could stand, and those that have been taken."""

    def __init__(self, streets: Streets) -> None:
        self._streets = streets
        arcs = np.flatnonzero(streets.allowed).astype(np.int32)
        self._arc, self._offset = streets.sample(arcs, _SITE_METRES)
        self._xy = streets.position(self._arc, self._offset)
        self._heading = streets.heading(self._arc, self._offset)
        self._tree = KDTree(posed(self._xy, self._heading, _SITE_METRES))
        self._stop_of: dict[int, int] = {}

    def along(self, path: Floats) -> Indices:
        """Return a route's stops: any already on its path, and new ones at its ends and gaps."""
        points, heading, metres = resample(path, _ON_PATH_METRES / 2)
        query = posed(points, heading, _SITE_METRES)
        apart, site = self._tree.query(query, distance_upper_bound=_ON_PATH_METRES)
        site, metres = site[np.isfinite(apart)], metres[np.isfinite(apart)]
        first = np.diff(site, prepend=-1) != 0
        site, metres = site[first], metres[first]
        if len(site) < 2:
            return np.zeros(0, np.int32)
        visits = set(np.flatnonzero(np.isin(site, list(self._stop_of))).tolist())
        for end in (0, len(site) - 1):
            if all(abs(metres[end] - metres[visit]) > _END_METRES for visit in visits):
                visits.add(end)
        for a, b in pairwise(sorted(visits)):
            count = round((metres[b] - metres[a]) / SPACING_METRES)
            visits.update(
                np.searchsorted(metres, np.linspace(metres[a], metres[b], count + 1)[1:-1])
            )
        return np.array([self._take(int(site[visit])) for visit in sorted(visits)], np.int32)

    def cover_main_roads(self, area: Rings) -> None:
        """Take sites along main roads, and along lesser streets that are far from those."""
        if not len(self._arc):
            return
        graph = TurnGraph.of(self._streets, preferred_pace(self._streets))
        road = self._streets.arc_class[self._arc]
        usable = graph.main_arcs()[self._arc] & inside(area, self._xy)
        main = usable & (road > RoadClass.MOTORWAY) & (road <= RoadClass.TERTIARY)
        # Far enough apart for the other carriageway to get stops of its own.
        facing = posed(self._xy, self._heading, 0.6 * SPACING_METRES)
        for site in _thin(facing, np.flatnonzero(main), SPACING_METRES):
            if site not in self._stop_of and not self._is_taken_near(facing, site):
                self._take(site)
        far = KDTree(self._xy[list(self._stop_of)]).query(self._xy)[0] > _MAIN_ROAD_REACH_METRES
        lesser = np.flatnonzero(usable & far & (road == RoadClass.MINOR))
        for site in _thin(self._xy, lesser, _MAIN_ROAD_REACH_METRES):
            self._take(site)

    def stop_positions(self) -> StopPositions:
        sites = list(self._stop_of)
        return StopPositions(
            np.arange(len(sites), dtype=np.int32), self._arc[sites], self._offset[sites]
        )

    def stops_xy(self) -> Floats:
        sites = list(self._stop_of)
        rightwards = self._heading[sites][:, ::-1] * [1, -1]
        xy: Floats = self._xy[sites] + rightwards * _ROADSIDE_METRES * (
            1 if self._streets.keeps_right else -1
        )
        return xy

    def ids(self) -> tuple[str, ...]:
        return tuple(f"proposed-{stop + 1}" for stop in self._stop_of.values())

    def names(self) -> tuple[str, ...]:
        streets = (self._streets.names[self._arc[site] // 2] for site in self._stop_of)
        return tuple(f"{street or 'Stop'} (proposed)" for street in streets)

    def _is_taken_near(self, points: Floats, site: int) -> bool:
        apart = np.linalg.norm(points[list(self._stop_of)] - points[site], axis=1)
        return bool((apart < SPACING_METRES / 2).any())

    def _take(self, site: int) -> int:
        """Return the stop at a site, adding it if new. A two-way street also gets one opposite."""
        stop = self._stop_of.setdefault(site, len(self._stop_of))
        apart, across = self._tree.query(np.r_[self._xy[site], -_SITE_METRES * self._heading[site]])
        if apart < 1:
            self._stop_of.setdefault(int(across), len(self._stop_of))
        return stop


def propose_terminals(xy: Floats, stops: Indices) -> Flags:
    """Flag some of the given stops as terminals, spread over the city, the outermost first."""
    outwards = np.hypot(*(xy[stops] - xy[stops].mean(axis=0)).T)
    order = stops[np.argsort(-outwards, kind="stable")].astype(np.intp)
    spacing = min(_TERMINAL_SPACING_METRES, np.hypot(*np.ptp(xy, axis=0)) / 5)
    return np.isin(np.arange(len(xy)), _thin(xy, order, spacing))


def _thin(points: Floats, order: NDArray[np.intp], radius: float) -> list[int]:
    """Choose points greedily in order, each more than `radius` from all chosen before it."""
    tree, covered, taken = KDTree(points[order]), np.zeros(len(order), bool), []
    for k, point in enumerate(order.tolist()):
        if not covered[k]:
            taken.append(point)
            covered[tree.query_ball_point(points[point], radius)] = True
    return taken
