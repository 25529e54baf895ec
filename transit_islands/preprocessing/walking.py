"""Build the walking network from a map's footways, streets and squares."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, pairwise

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from transit_islands.inputs.osm.reader import Footway, StreetMap
from transit_islands.model.arrays import Flags, Floats, Indices, Ragged
from transit_islands.model.footways import PRIVATE, SEARCH_METRES, Footways
from transit_islands.model.projection import Projection

_REACH_METRES = 4000.0
"""Ways that are farther than this from every stop and zone are left out."""
_FRAGMENT_METRES, _FRAGMENT_SHARE = 5000.0, 0.1
"""A separate piece of the network is a fragment if it is under both this length and this share of
the largest piece. A walk that was joined to one would lead nowhere, unless it has a stop."""
_MOST_WAYS_INTO_A_SQUARE = 30


def build_footways(
    street_map: StreetMap, projection: Projection, stops_xy: Floats, zones_xy: Floats
) -> Footways | None:
    """Split the walkable ways near stops and zones into edges. Return None if there are none."""

    def near(ways: Sequence[list[int]]) -> dict[int, Floats]:
        return _near(ways, street_map, projection, np.r_[stops_xy, zones_xy])

    ways = [*street_map.footways, *_across_squares(street_map)]
    if not (points := near([way.nodes for way in ways])):
        return None
    uses, gates = Counter(node for k in points for node in ways[k].nodes), street_map.closed_gates
    edges, end_nodes, kinds = [], [], []
    for k, xy in points.items():
        nodes = ways[k].nodes
        inner = [at for at, node in enumerate(nodes) if uses[node] > 1 or node in gates]
        for first, last in pairwise(sorted({0, *inner, len(nodes) - 1})):
            edges.append(xy[first : last + 1])
            end_nodes.append((nodes[first], nodes[last]))
            kinds.append(ways[k].kind)
    lines = shapely.linestrings(
        np.concatenate(edges), indices=np.repeat(range(len(edges)), list(map(len, edges)))
    )
    metres, kind = shapely.length(lines), np.array(kinds, np.int32)
    ends, is_private = _junctions(np.array(end_nodes), kind & PRIVATE > 0, metres, street_map)
    walls, shores = (list(near(x).values()) for x in (street_map.obstacles, street_map.shores))

    def network(kept: Flags) -> Footways:
        return Footways(
            decimetres=_in_decimetres([edges[k] for k in np.flatnonzero(kept)]),
            ends=np.unique(ends[kept], return_inverse=True)[1].reshape(-1, 2).astype(np.int32),
            obstacles=_in_decimetres([*walls, *shores]),
            kinds=(kind | PRIVATE * is_private)[kept].astype(np.int32),
            is_shore=np.arange(len(walls) + len(shores)) >= len(walls),
        )

    piece = _pieces(ends)
    lengths = np.bincount(piece, metres)
    is_large = lengths[piece] >= min(_FRAGMENT_METRES, _FRAGMENT_SHARE * lengths.max())
    footways = network(is_large)
    # An island, or a village that the map joins to nothing, keeps its streets for its stops.
    anchors = footways.anchor(stops_xy)
    apart = np.minimum.reduceat(anchors.connector, anchors.starts[:-1])
    far = shapely.points(stops_xy[apart > SEARCH_METRES])
    own = piece[shapely.STRtree(lines).query_nearest(far, max_distance=SEARCH_METRES)[1]]
    return network(is_large | np.isin(piece, own)) if len(own) else footways


def _junctions(
    nodes: Indices, is_private: Flags, metres: Floats, street_map: StreetMap
) -> tuple[Indices, Flags]:
    """Number the ends of the edges, and flag the edges that the public cannot get to.

    A closed gate is a dead end for each edge. A private one stays open to what lies behind it.
    """
    joined = np.unique(nodes, return_inverse=True)[1].reshape(-1, 2)
    apart = joined.max() + 1 + np.arange(joined.size).reshape(-1, 2)
    is_gate = np.isin(nodes, list(street_map.closed_gates))
    has_key = np.isin(nodes, list(street_map.private_gates))
    public = _pieces(np.where(is_gate | is_private[:, None], apart, joined))
    with_keys = _pieces(np.where(is_gate & ~has_key, apart, joined))
    length = np.bincount(public, metres * ~is_private)[public]
    longest = np.zeros(with_keys.max() + 1)
    np.maximum.at(longest, with_keys, length)
    is_private = is_private | (length < longest[with_keys])
    public_ends = np.bincount(joined[~is_private].ravel(), minlength=joined.max() + 1)[joined]
    is_shut = is_gate & (~has_key | (~is_private[:, None] & (public_ends > 1)))
    return np.where(is_shut, apart, joined).astype(np.int32), is_private


def _pieces(ends: Indices) -> Indices:
    """Label each edge with its connected component."""
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(ends.max() + 1,) * 2)
    labels: Indices = connected_components(graph, directed=False)[1][ends[:, 0]]
    return labels


def _across_squares(street_map: StreetMap) -> Iterator[Footway]:
    """Yield the straight walks within each square, between the ways that lead into it."""
    uses = Counter(node for way in street_map.footways for node in set(way.nodes))
    for outline in street_map.squares:
        own = Counter(node for way in outline for node in set(way.nodes))
        entries = [node for node in own if uses[node] > own[node]]
        entries = entries[:: 1 + len(entries) // _MOST_WAYS_INTO_A_SQUARE]
        if pairs := list(combinations(entries, 2)):
            rings = [[street_map.lonlat[node] for node in way.nodes] for way in outline]
            area = shapely.build_area(shapely.MultiLineString(rings)).buffer(1e-6, quad_segs=1)
            chords = shapely.linestrings([[street_map.lonlat[x] for x in pair] for pair in pairs])
            within = np.flatnonzero(shapely.covers(area, chords))
            yield from (Footway(list(pairs[k]), outline[0].kind) for k in within)


def _near(
    ways: Sequence[list[int]], street_map: StreetMap, projection: Projection, near: Floats
) -> dict[int, Floats]:
    """Return, by their numbers, the points of the ways that come within reach of some points."""
    if not ways:
        return {}
    xy = projection.to_xy(np.array([street_map.lonlat[node] for node in chain(*ways)]))
    starts = np.cumsum([0, *map(len, ways)])
    # A straight stretch of coast may pass close by, though both its ends are far away.
    step = np.r_[np.hypot(*np.diff(xy, axis=0).T), 0]
    step[starts[1:] - 1] = 0
    apart = np.minimum.reduceat(KDTree(near).query(xy)[0] - step, starts[:-1])
    return {
        k: xy[starts[k] : starts[k + 1]] for k in np.flatnonzero(apart <= _REACH_METRES).tolist()
    }


def _in_decimetres(polylines: list[Floats]) -> Ragged:
    return Ragged.of([np.rint(xy * 10).astype(np.int32).ravel() for xy in polylines])
