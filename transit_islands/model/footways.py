"""The network that people walk on, and the shortest walks between points beside it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from transit_islands.model.arrays import Flags, Floats, Indices, Ragged

NOT_A_STREET, OFF_GROUND, PRIVATE = 1, 2, 4
"""The flags of an edge's kind. A walk may use private edges only at its start and at its end."""
DETOUR = 1.3
"""With no footways, a walk is this many times the straight line."""
SEARCH_METRES = 300.0
"""How much farther than the nearest footway to look for one on a point's own side and level."""
_SEARCH_BY_WATER_METRES = 2000.0
_BESIDE_METRES = 10.0
"""A point this near a footway may be on it, as on a bridge over an obstacle."""
_ACROSS_METRES = 20.0
"""A point that is beside a pavement may step into a street that is this much farther off."""
_RAYS = 16
_LABELS_AT_ONCE = 1_000_000


class Anchors(NamedTuple):
    """Straight connectors from points to `offset` metres along edges, sorted by point.

    Every point has at least one. A connector is infinite if water cuts its point off.
    """

    point: Indices
    xy: Floats
    edge: Indices
    offset: Floats
    connector: Floats
    inside: Floats
    """The metres that are walked before the connector, as from a platform to an entrance."""

    @property
    def starts(self) -> Indices:
        """The first connector of each point, and at the end the number of all."""
        return np.searchsorted(self.point, np.arange(self.point[-1] + 2)).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Footways:
    """Edges between junctions. Each can be walked in both directions."""

    decimetres: Ragged
    """Each edge's points as x, y, x, y and so on."""
    ends: Indices
    """The junctions at each edge's first and last point."""
    obstacles: Ragged
    """The waters, walls, motorways and railways that no connector may cross, in decimetres."""
    kinds: Indices | None = None
    is_shore: Flags | None = None
    """For each obstacle, whether it is the edge of a sea or a lake. Format 2 lacks these two."""

    def anchor(self, xy: Floats, off_ground_metres: Floats | float = SEARCH_METRES) -> Anchors:
        """Join each point to the nearest footway on its own level and its own side of obstacles.

        Parameters:
            off_ground_metres: How much nearer than the ground a bridge or a tunnel must be.
        """
        points, every = shapely.points(xy), np.arange(len(xy))
        handicap = np.broadcast_to(off_ground_metres, len(xy))
        nearest, metres = np.zeros((3, len(xy)), int), np.full((3, len(xy)), np.inf)
        for kind, (edges, tree) in self._trees_by_kind.items():
            nearest[kind] = edges[tree.nearest(points)]
            metres[kind] = shapely.distance(points, self._edges[nearest[kind]])
        kind = (metres + np.outer([0, 0, 1], handicap)).argmin(axis=0)
        edge, is_cut_off = nearest[kind, every], np.zeros(len(xy), bool)
        for k in np.flatnonzero(self._is_blocked(points, edge)):
            edge[k], is_cut_off[k] = self._own_side(points[k], edge[k], handicap[k])
        also = (kind == NOT_A_STREET) & (metres[0] < metres[kind, every] + _ACROSS_METRES)
        also[also] = ~self._is_blocked(points[also], nearest[0, also])
        order = np.argsort(point := np.r_[every, every[also]], kind="stable")
        point, edge = point[order], np.r_[edge, nearest[0, also]][order]
        offset = shapely.line_locate_point(self._edges[edge], points[point])
        connector = shapely.distance(self._edges[edge], points[point])
        connector[(is_cut_off & ~also)[point]] = np.inf
        return Anchors(point, xy[point], edge, offset, connector, np.zeros(len(point)))

    def walks(
        self, sources: Anchors, targets: Anchors, limit: float
    ) -> Iterator[tuple[int, Floats]]:
        """Yield the metres by [source, target], by Dijkstra's algorithm, some sources at a time.

        Each table comes with the number of its first source. A walk beyond the limit is infinite.
        """
        graph, starts, columns = self._graph_with(sources), sources.starts, targets.starts[:-1]
        count, ends = len(starts) - 1, self._layered_ends[1][targets.edge]
        last = targets.connector + targets.inside
        by_end = last + targets.offset, last + self._metres[targets.edge] - targets.offset
        step = max(1, _LABELS_AT_ONCE // max(graph.shape[0], len(targets.edge)))
        for first in range(0, count, step):
            some = np.arange(first, min(first + step, count))
            found = dijkstra(graph, indices=graph.shape[0] - count + some, limit=limit)
            metres = np.minimum(found[:, ends[:, 0]] + by_end[0], found[:, ends[:, 1]] + by_end[1])
            a, b, direct = self._direct(sources, slice(*starts[[first, some[-1] + 1]]), targets)
            direct += sources.inside[a] + targets.inside[b]
            np.minimum.at(metres, (sources.point[a] - first, b), direct)
            metres = np.minimum.reduceat(metres, columns, axis=1)
            yield first, np.where(metres <= limit, metres, np.inf)

    def crosses_water(self, lines: Any) -> Flags:
        """Flag the lines that go from land over water to land again."""
        line, obstacle = self._obstacle_tree.query(lines, predicate="crosses")
        if self.is_shore is None or not (of_water := self.is_shore[obstacle]).any():
            return np.zeros(len(lines), bool)
        line, shores = line[of_water], self._obstacle_tree.geometries[obstacle[of_water]]
        crossings = shapely.get_num_geometries(shapely.intersection(lines[line], shores))
        return np.bincount(line, crossings, len(lines)) >= 2

    def _own_side(self, point: Any, nearest: int, handicap: float) -> tuple[int, bool]:
        """Return the best edge for a point whose nearest is blocked, and whether it is cut off.

        A point that is walled in, or lies in the water, must still be joined to something.
        """
        line = shapely.shortest_line(point, self._edges[nearest])
        is_over_water = self.crosses_water(np.array([line]))[0]
        further = SEARCH_METRES if line.length > _BESIDE_METRES else _ACROSS_METRES
        reaches = [further / 4, further, _SEARCH_BY_WATER_METRES]
        if not is_over_water:
            reaches = reaches[: 1 if self._is_walled_in(point, line.length + further) else 2]
        for reach in reaches:
            near = np.sort(self._edge_tree.query(point, "dwithin", distance=line.length + reach))
            near = near[~self._is_blocked(np.full(len(near), point), near)]
            is_aloft = self._kinds[near] & OFF_GROUND > 0
            metres = shapely.distance(point, self._edges[near]) + handicap * is_aloft
            if len(near) and metres.min() <= line.length + reach:
                return int(near[metres.argmin()]), False
        return nearest, bool(is_over_water)

    def _is_walled_in(self, point: Any, metres: float) -> bool:
        """Return whether obstacles nearly surround a point. Its way out is then not on the map."""
        xy, angles = shapely.get_coordinates(point), np.arange(_RAYS) * 2 * np.pi / _RAYS
        ends = xy + metres * np.c_[np.cos(angles), np.sin(angles)]
        rays = shapely.linestrings(np.stack(np.broadcast_arrays(xy, ends), axis=1))
        return len(set(self._obstacle_tree.query(rays, predicate="crosses")[0])) > 0.75 * _RAYS

    def _direct(self, sources: Anchors, some: slice, targets: Anchors) -> tuple[Any, Any, Floats]:
        """Return pairs of connectors with the metres between their points by no junction."""
        is_cut_off = np.isinf(sources.connector[some, None]) | np.isinf(targets.connector)
        row, b = np.nonzero(is_cut_off | (sources.edge[some, None] == targets.edge))
        a, is_cut_off = row + some.start, is_cut_off[row, b]
        apart = np.hypot(*(sources.xy[a] - targets.xy[b]).T)
        connectors = sources.connector[a] + targets.connector[b]
        # Two points that are nearer to each other than to their footway have no need of it.
        along = connectors + np.abs(sources.offset[a] - targets.offset[b])
        metres = np.where(apart < connectors, apart, along)
        metres[is_cut_off] = np.inf
        near = np.flatnonzero(is_cut_off & (apart < _SEARCH_BY_WATER_METRES))
        lines = shapely.linestrings(np.stack([sources.xy[a[near]], targets.xy[b[near]]], axis=1))
        metres[near] = np.where(self.crosses_water(lines), np.inf, DETOUR * apart[near])
        return a, b, metres

    def _graph_with(self, sources: Anchors) -> csr_array:
        """Return the arcs, with a last node for each source. Such a node only leads out."""
        (leaving, arriving), private = self._layered_ends, self._kinds & PRIVATE > 0
        both, public = np.r_[leaving, arriving[private]], self.ends[private].ravel()
        nodes, first = arriving.max() + 1 + sources.point, sources.connector + sources.inside
        tail = np.r_[both.T.ravel(), leaving[private].ravel(), public, nodes, nodes]
        head = np.r_[
            both.T[::-1].ravel(), public, arriving[private].ravel(), leaving[sources.edge].T.ravel()
        ]
        metres = np.r_[
            np.tile(np.r_[self._metres, self._metres[private]], 2),
            np.zeros(2 * len(public)),
            first + sources.offset,
            first + self._metres[sources.edge] - sources.offset,
        ]
        # A sparse matrix would add up parallel arcs, so only the shortest of them is kept.
        order = np.argsort(metres, kind="stable")
        pairs = tail[order].astype(np.int64) << 32 | head[order]
        kept = order[np.unique(pairs, return_index=True)[1]]
        arcs = tail[kept].astype(np.int32), head[kept].astype(np.int32)
        return csr_array((np.maximum(metres[kept], 1e-6), arcs), shape=(nodes[-1] + 1,) * 2)

    @cached_property
    def _layered_ends(self) -> tuple[Indices, Indices]:
        """Each edge's ends for the start of a walk, and for its end.

        Private edges are there twice, with junctions of their own. The first copy only leads out
        to the public ones, and the second is only entered from them.
        """
        private, leaving, arriving = self._kinds & PRIVATE > 0, self.ends.copy(), self.ends.copy()
        junctions, number = np.unique(self.ends[private], return_inverse=True)
        leaving[private] = self.ends.max() + 1 + number.reshape(-1, 2)
        arriving[private] = leaving[private] + len(junctions)
        return leaving, arriving

    def _is_blocked(self, points: Any, edges: Any) -> Flags:
        connectors = shapely.shortest_line(points, self._edges[edges])
        crossing = self._obstacle_tree.query(connectors, predicate="crosses")[0]
        may_be_bridge = self.kinds is None or self.kinds[edges] & OFF_GROUND > 0
        is_on_it = may_be_bridge & (shapely.length(connectors) <= _BESIDE_METRES)
        return np.asarray(np.isin(np.arange(len(connectors)), crossing) & ~is_on_it)

    @cached_property
    def _kinds(self) -> Indices:
        return np.zeros(len(self.ends), np.int32) if self.kinds is None else self.kinds

    @cached_property
    def _edges(self) -> Any:
        return _line_strings(self.decimetres)

    @cached_property
    def _metres(self) -> Floats:
        return np.asarray(shapely.length(self._edges))

    @cached_property
    def _edge_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._edges)

    @cached_property
    def _trees_by_kind(self) -> dict[int, tuple[Any, shapely.STRtree]]:
        """The streets, the other edges on the ground, and the edges off it."""
        kinds = np.minimum(self._kinds & ~PRIVATE, OFF_GROUND)
        edges = {kind: np.flatnonzero(kinds == kind) for kind in np.unique(kinds).tolist()}
        return {kind: (some, shapely.STRtree(self._edges[some])) for kind, some in edges.items()}

    @cached_property
    def _obstacle_tree(self) -> shapely.STRtree:
        return shapely.STRtree(_line_strings(self.obstacles))


def _line_strings(decimetres: Ragged) -> Any:
    if not len(decimetres):
        return np.zeros(0, object)
    points = decimetres.values.reshape(-1, 2) / 10
    return shapely.linestrings(points, indices=decimetres.row_of_value[::2])
