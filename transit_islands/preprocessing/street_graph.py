"""Build the street graph: split a map's ways into edges between junctions."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from transit_islands.inputs.osm.reader import Restriction, Street, StreetMap
from transit_islands.model.arrays import Floats, Indices, Ragged
from transit_islands.model.polylines import cross
from transit_islands.model.streets import Streets

# How far from any stop a street of each class is still of use to a bus, or to a map.
_REACH_METRES = np.array([8000, 8000, 4000, 3000, 1200, 400])


def build_streets(street_map: StreetMap, ways_xy: list[Floats], near: Floats) -> Streets:
    """Return the street graph, without streets that are far from all of the points `near`."""
    ways = list(zip(street_map.streets, ways_xy, strict=True))
    if ways:
        apart = KDTree(near).query(np.concatenate(ways_xy))[0]
        nearest = np.minimum.reduceat(apart, np.cumsum([0, *map(len, ways_xy[:-1])]))
        reach = _REACH_METRES[[street.road_class for street in street_map.streets]]
        ways = [way for way, keep in zip(ways, nearest <= reach, strict=True) if keep]
    uses = Counter(node for street, _ in ways for node in street.nodes)
    edges: list[Street] = []
    points, end_nodes, unfit = [], [], []
    for street, xy in ways:
        nodes, decimetres = street.nodes, np.rint(xy * 10).astype(np.int32)
        inner = [k for k, n in enumerate(nodes) if uses[n] > 1 or n in street_map.barriers]
        for first, last in pairwise(sorted({0, *inner, len(nodes) - 1})):
            edges.append(street)
            has_barrier = not street_map.unfit_barriers.isdisjoint(nodes[first : last + 1])
            unfit.append(street.is_unfit or has_barrier)
            points.append(decimetres[first : last + 1].ravel())
            end_nodes += [nodes[first], nodes[last]]
    streets = Streets(
        decimetres=Ragged.of(points),
        way_id=np.array([edge.way_id for edge in edges], np.int64),
        names=tuple(edge.name for edge in edges),
        road_class=np.array([edge.road_class for edge in edges], np.int32),
        tail=_junctions(end_nodes, street_map.barriers),
        allowed=np.array([(edge.forward, edge.backward) for edge in edges], bool).ravel(),
        driven=np.zeros(2 * len(edges), bool),
        banned=Ragged.of([]),
        unfit=np.repeat(np.array(unfit, bool), 2),
        off_ground=np.repeat(np.array([edge.is_off_ground for edge in edges], bool), 2),
        keeps_right=_roundabouts_turn_left(ways),
    )
    turns = _RestrictedTurns(streets, end_nodes)
    banned = {arcs for rule in street_map.restrictions for arcs in turns.banned_by(rule)}
    return replace(streets, banned=Ragged.of(sorted(banned)))


def no_streets() -> Streets:
    return build_streets(StreetMap([], {}, set(), [], [], [], [], []), [], np.zeros((0, 2)))


def _junctions(end_nodes: list[int], barriers: set[int]) -> Indices:
    """Number the junctions. Each edge that meets a barrier gets a dead end of its own."""
    numbers: dict[tuple[int, int], int] = {}
    keys = ((node, arc if node in barriers else -1) for arc, node in enumerate(end_nodes))
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)


def _roundabouts_turn_left(ways: list[tuple[Street, Floats]]) -> bool:
    """Return whether roundabouts turn left, or True if there are none: most places keep right."""
    bends = (np.diff(xy, axis=0) for street, xy in ways if street.roundabout and street.forward)
    return bool(sum(np.sign(cross(steps[:-1], steps[1:]).sum()) for steps in bends) >= 0)


class _RestrictedTurns:
    """Finds the arcs that a restriction's ways and node stand for."""

    def __init__(self, streets: Streets, end_nodes: list[int]) -> None:
        self._way = np.repeat(streets.way_id, 2).tolist()
        self._end_nodes = end_nodes
        self._of_way: dict[int, list[int]] = defaultdict(list)
        self._leaving: dict[int, list[int]] = defaultdict(list)
        for arc in np.flatnonzero(streets.allowed).tolist():
            self._of_way[self._way[arc]].append(arc)
            self._leaving[end_nodes[arc]].append(arc)

    def banned_by(self, rule: Restriction) -> Iterator[tuple[int, ...]]:
        paths = self._paths(rule)
        if not rule.only:
            yield from paths
            return
        permitted = {path[:k] for path in paths for k in range(1, len(path) + 1)}
        for start in permitted - set(paths):
            yield from {(*start, arc) for arc in self._after(start[-1])} - permitted

    def _after(self, arc: int) -> list[int]:
        return self._leaving[self._end_nodes[arc ^ 1]]

    def _paths(self, rule: Restriction) -> list[tuple[int, ...]]:
        first, *vias, last = rule.ways
        paths: list[tuple[int, ...]] = [
            (arc,)
            for arc in self._of_way[first]
            if vias or self._end_nodes[arc ^ 1] == rule.via_node
        ]
        for way in vias:
            paths = [longer for path in paths for longer in self._along(path, way)]
        paths = [(*p, arc) for p in paths for arc in self._after(p[-1]) if self._way[arc] == last]
        if first == last and not vias:  # one way on both sides: turning back, or going on
            return [path for path in paths if (path[1] == path[0] ^ 1) == rule.u_turn]
        return paths

    def _along(self, path: tuple[int, ...], way: int) -> Iterator[tuple[int, ...]]:
        """Yield the path extended arc by arc along a way, whose edges are numbered in order."""
        for arc in self._after(path[-1]):
            longer, step = path, -2 if arc % 2 else 2
            while arc in self._after(longer[-1]) and self._way[arc] == way:
                longer, arc = (*longer, arc), arc + step
                yield longer
