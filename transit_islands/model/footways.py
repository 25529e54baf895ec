"""The network that people walk on, and the shortest walks between points beside it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from transit_islands.model.arrays import Floats, Indices, Ragged

_BESIDE_METRES = 10.0
"""A point this near a footway is on it, even where the footway is a bridge over an obstacle."""
_SEARCH_METRES = 300.0
"""How much farther than the nearest footway to look for one on the point's own side."""
_LABELS_AT_ONCE = 8_000_000


class Anchors(NamedTuple):
    """Points, each joined by a straight connector to `offset` metres along an edge."""

    xy: Floats
    edge: Indices
    offset: Floats
    connector: Floats


@dataclass(frozen=True, eq=False)
class Footways:
    """Edges between junctions. Each can be walked in both directions."""

    decimetres: Ragged
    """Each edge's points as x, y, x, y and so on."""
    ends: Indices
    """The junctions at each edge's first and last point."""
    obstacles: Ragged
    """The rivers, coasts, motorways and railways that no connector may cross, in decimetres."""

    def anchor(self, xy: Floats) -> Anchors:
        """Join each point to the nearest footway that it can reach without crossing an obstacle."""
        points = shapely.points(xy)
        edge = self._edge_tree.nearest(points)
        connectors = shapely.shortest_line(points, self._edges[edge])
        is_blocked = self._is_blocked(connectors) & (shapely.length(connectors) > _BESIDE_METRES)
        for k in np.flatnonzero(is_blocked):
            reach = connectors[k].length + _SEARCH_METRES
            near = np.sort(self._edge_tree.query(points[k], predicate="dwithin", distance=reach))
            others = shapely.shortest_line(points[k], self._edges[near])
            metres = np.where(self._is_blocked(others), np.inf, shapely.length(others))
            if np.isfinite(metres).any():
                edge[k] = near[metres.argmin()]
        edges = self._edges[edge]
        offset, connector = (
            shapely.line_locate_point(edges, points),
            shapely.distance(edges, points),
        )
        return Anchors(xy, edge, offset, connector)

    def walks(
        self, sources: Anchors, targets: Anchors, limit: float
    ) -> Iterator[tuple[int, Floats]]:
        """Yield the metres by [source, target], by Dijkstra's algorithm, some sources at a time.

        Each table comes with the number of its first source. A walk beyond the limit is infinite.
        """
        graph, junctions = self._graph_with(sources), int(self.ends.max()) + 1
        ends, rest = self.ends[targets.edge], self._metres[targets.edge] - targets.offset
        step = max(1, _LABELS_AT_ONCE // max(graph.shape[0], len(targets.edge)))
        for first in range(0, len(sources.edge), step):
            some = np.arange(first, min(first + step, len(sources.edge)))
            found = dijkstra(graph, indices=junctions + some, limit=limit)
            metres = np.minimum(found[:, ends[:, 0]] + targets.offset, found[:, ends[:, 1]] + rest)
            metres += targets.connector
            row, target = np.nonzero(sources.edge[some, None] == targets.edge)
            metres[row, target] = np.minimum(
                metres[row, target], _along_one_edge(sources, some[row], targets, target)
            )
            yield first, np.where(metres <= limit, metres, np.inf)

    def _graph_with(self, sources: Anchors) -> csr_array:
        """Return the arcs, with a node after the junctions for each source. It only leads out."""
        junctions = int(self.ends.max()) + 1
        nodes, (a, b) = junctions + np.arange(len(sources.edge)), self.ends.T
        tail = np.concatenate([a, b, nodes, nodes])
        head = np.concatenate([b, a, a[sources.edge], b[sources.edge]])
        back, ahead = sources.offset, self._metres[sources.edge] - sources.offset
        metres = np.r_[
            self._metres, self._metres, sources.connector + back, sources.connector + ahead
        ]
        # A sparse matrix would add up parallel arcs, so only the shortest of them is kept.
        order = np.argsort(metres, kind="stable")
        pairs = tail[order].astype(np.int64) << 32 | head[order]
        kept = order[np.unique(pairs, return_index=True)[1]]
        arcs = tail[kept].astype(np.int32), head[kept].astype(np.int32)
        return csr_array(
            (np.maximum(metres[kept], 1e-6), arcs), shape=(junctions + len(nodes),) * 2
        )

    def _is_blocked(self, connectors: Any) -> Any:
        crossing = self._obstacle_tree.query(connectors, predicate="crosses")[0]
        return np.isin(np.arange(len(connectors)), crossing)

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
    def _obstacle_tree(self) -> shapely.STRtree:
        return shapely.STRtree(_line_strings(self.obstacles))


def _line_strings(decimetres: Ragged) -> Any:
    if not len(decimetres):
        return np.zeros(0, object)
    points = decimetres.values.reshape(-1, 2) / 10
    return shapely.linestrings(points, indices=decimetres.row_of_value[::2])


def _along_one_edge(sources: Anchors, a: Any, targets: Anchors, b: Any) -> Floats:
    """Two points that are nearer to each other than to their footway have no need of it."""
    connectors = sources.connector[a] + targets.connector[b]
    apart: Floats = np.hypot(*(sources.xy[a] - targets.xy[b]).T)
    along = connectors + np.abs(sources.offset[a] - targets.offset[b])
    return np.where(apart < connectors, apart, along)
