"""Find the stops that a planner names or draws, and the way that a bus takes through them."""

import re
from collections import defaultdict
from difflib import get_close_matches
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from transit_islands.errors import InputError
from transit_islands.inputs.patterns import ListedPattern
from transit_islands.inputs.tables.headers import plain
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City

_ON_STOP_METRES, _NEAR_METRES, _MOST_NEAR = 1.0, 100.0, 4
_TRACED_METRES = 200.0
"""Vertices that are closer together than this trace a street, and are not each meant as a stop."""
_PASS_BY_SECONDS = 20.0


class Waypoint(NamedTuple):
    stops: list[int]
    """The stops that it may stand for."""
    pass_by_cost: float = inf


class StopMatcher:
    def __init__(self, city: City) -> None:
        self._city, self._tree = city, KDTree(city.stops.xy)
        self._by_id = {one: stop for stop, one in enumerate(city.stops.ids)}
        self._by_name = defaultdict(list)
        for stop, name in enumerate(city.stops.names):
            self._by_name[plain(name) or None].append(stop)
        links, count = city.links, len(city.stops.ids)
        pairs = zip(links.origin.tolist(), links.target.tolist(), strict=True)
        self._link_cost = dict(zip(pairs, links.cost.tolist(), strict=True))
        ends = links.origin[links.open], links.target[links.open]
        self._graph = csr_array((links.cost[links.open], ends), shape=(count, count))
        self._paths: dict[int, tuple[Floats, Indices]] = {}

    def waypoints(self, listed: ListedPattern) -> list[Waypoint]:
        """Return those that no what-if has closed, or none if it leaves too few for a line."""
        if isinstance(listed.stops, list):
            found = [Waypoint(self.named(text, listed.place)) for text in listed.stops]
        else:
            found = self._drawn(self._city.projection.to_xy(listed.stops), listed.place)
        closed = set(self._city.alteration.closed_stops if self._city.alteration else ())
        still_open = [one for one in found if not (one.stops and closed.issuperset(one.stops))]
        return still_open if len(still_open) >= min(2, len(found)) else []

    def on_either_side(self, waypoints: list[Waypoint]) -> list[Waypoint]:
        opposite = self._city.stops.opposite
        return [
            x._replace(stops=sorted({*x.stops, *opposite[x.stops].tolist()})) for x in waypoints
        ]

    def route(self, waypoints: list[Waypoint], place: str) -> Indices:
        """Return the stops of the cheapest way through the waypoints, by dynamic programming."""
        best = {stop: (0.0, [stop]) for stop in waypoints[0].stops}
        for waypoint in waypoints[1:]:
            stops, pass_by = waypoint.stops, waypoint.pass_by_cost
            found = {x: (cost + pass_by, way) for x, (cost, way) in best.items() if pass_by < inf}
            for stop in stops:
                cost, last = min((best[last][0] + self._cost(last, stop), last) for last in best)
                if cost < found.get(stop, (inf,))[0]:
                    found[stop] = cost, best[last][1] + self._leg(last, stop)
            if not found:
                raise InputError(
                    f"{place}: no bus can drive from {self._label(next(iter(best)))} to "
                    f"{self._label(stops[0])}. Choose other stops."
                )
            best = found
        if len(way := min(best.values())[1]) < 2:
            raise InputError(f"{place}: it has only one stop. Give two or more.")
        return np.array(way, np.int32)

    def named(self, text: str, place: str) -> list[int]:
        """A stop is given as its id, as its name, or as both, like Market [12]."""
        brackets = [x.start() for x in re.finditer(r"\[", text) if text[-1] == "]"]
        for name, stop_id in [("", text), *((text[:at], text[at + 1 : -1]) for at in brackets)]:
            if (stop := self._by_id.get(stop_id)) is not None:
                self._require_same_stop(name.strip(), stop, place)
                return [stop]
        if stops := self._by_name.get(plain(text), []):
            return stops
        close = get_close_matches(text[:80], sorted(set(self._city.stops.names)), n=3)
        hint = f"Did you mean {' or '.join(map(repr, close))}? " if close else ""
        raise InputError(
            f"{place}: {self._city.name} has no stop {text[:80]!r}. {hint}Give a name or an id "
            "from stops.csv."
        )

    def _require_same_stop(self, name: str, stop: int, place: str) -> None:
        """Refuse another stop's name before an id, since only one of the two was edited."""
        own = self._city.stops.names[stop]
        if plain(name) in self._by_name and plain(name) != plain(own):
            raise InputError(
                f"{place}: {name[:80]!r} has the id of {self._label(stop)}. Delete the name or "
                "the id, whichever is wrong."
            )

    def _drawn(self, xy: Floats, place: str) -> list[Waypoint]:
        xy = np.nan_to_num(xy, nan=1e9, posinf=1e9, neginf=1e9)
        gaps = np.r_[inf, np.hypot(*np.diff(xy, axis=0).T), inf]
        is_traced, waypoints = np.maximum(gaps[:-1], gaps[1:]) < _TRACED_METRES, []
        for k, (metres, stops) in enumerate(zip(*self._tree.query(xy, _MOST_NEAR), strict=True)):
            if metres[0] <= _ON_STOP_METRES:
                waypoints.append(Waypoint(stops[metres <= _ON_STOP_METRES].tolist()))
            elif metres[0] <= _NEAR_METRES or is_traced[k]:
                near = stops[metres <= _NEAR_METRES].tolist()
                waypoints.append(Waypoint(near, _PASS_BY_SECONDS if is_traced[k] else inf))
            else:
                raise InputError(
                    f"{place}: vertex {k + 1} is {metres[0]:,.0f} m from the nearest stop, "
                    f"{self._label(stops[0])}. Move it onto a stop of stops.geojson, or delete it."
                )
        return waypoints

    def _cost(self, origin: int, target: int) -> float:
        if origin == target:
            return 0.0
        return self._link_cost.get((origin, target)) or float(self._paths_from(origin)[0][target])

    def _leg(self, origin: int, target: int) -> list[int]:
        """Return the stops after the origin. A bus serves each one that it passes."""
        if origin == target or (origin, target) in self._link_cost:
            return [target] * (origin != target)
        before, way = self._paths_from(origin)[1], [target]
        while before[way[-1]] != origin:
            way.append(int(before[way[-1]]))
        return way[::-1]

    def _paths_from(self, origin: int) -> tuple[Floats, Indices]:
        if origin not in self._paths:
            self._paths[origin] = dijkstra(self._graph, indices=origin, return_predecessors=True)
        return self._paths[origin]

    def _label(self, stop: int) -> str:
        return f"{self._city.stops.names[stop]} [{self._city.stops.ids[stop]}]".strip()
