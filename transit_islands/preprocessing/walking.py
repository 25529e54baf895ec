"""Build the walking network from a map's footways and streets, and find the city's walks on it."""

from collections import Counter
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from transit_islands.inputs.osm.reader import StreetMap
from transit_islands.model.arrays import Flags, Floats, Indices, Ragged
from transit_islands.model.city import City
from transit_islands.model.footways import Footways
from transit_islands.model.polylines import step_metres
from transit_islands.model.projection import Projection
from transit_islands.model.walks import DETOUR, LONGEST_WALK_METRES, Walks, street_walks

_REACH_METRES = 4000.0
"""Ways that are farther than this from every stop and zone are left out."""
_FRAGMENT_METRES, _FRAGMENT_SHARE = 5000.0, 0.1
"""A separate piece of the network is a fragment if it is under both this length and this share of
the largest piece. A walk that was joined to one would lead nowhere."""


def with_walks(city: City, street_map: StreetMap | None) -> tuple[City, str]:
    """Return the city with its footways and walks, and a note on them."""
    demand = city.demand
    near = np.concatenate([city.stops.xy, demand.origins_xy, demand.destinations_xy])
    footways = street_map and build_footways(street_map, city.projection, near)
    if not footways:
        cause = "The map has no way to walk on" if street_map else "There is no map"
        return city, (
            f"{cause}, so a walk is taken as {DETOUR} times the straight line, whatever lies "
            "between its ends."
        )
    walks = street_walks(footways, demand, city.stops.xy)
    return replace(city, footways=footways, walks=walks), _describe(city, walks)


def build_footways(street_map: StreetMap, projection: Projection, near: Floats) -> Footways | None:
    """Split the walkable ways near some points into edges. Return None if there are none."""
    ways = _near(street_map.footways, street_map, projection, near)
    if not ways:
        return None
    uses, gates = Counter(node for nodes, _ in ways for node in nodes), street_map.closed_gates
    edges: list[Floats] = []
    ends: list[int] = []
    junctions: dict[tuple[int, int], int] = {}
    for nodes, xy in ways:
        inner = [k for k, node in enumerate(nodes) if uses[node] > 1 or node in gates]
        for first, last in pairwise(sorted({0, *inner, len(nodes) - 1})):
            edges.append(xy[first : last + 1])
            for node in (nodes[first], nodes[last]):  # A closed gate is a dead end for each edge.
                key = node, len(ends) if node in gates else -1
                ends.append(junctions.setdefault(key, len(junctions)))
    pairs = np.reshape(ends, (-1, 2))
    kept = ~_in_fragments(pairs, np.array([step_metres(xy).sum() for xy in edges]))
    obstacles = _near(street_map.obstacles, street_map, projection, near)
    return Footways(
        decimetres=_in_decimetres([edges[k] for k in np.flatnonzero(kept)]),
        ends=np.unique(pairs[kept], return_inverse=True)[1].reshape(-1, 2).astype(np.int32),
        obstacles=_in_decimetres([xy for _, xy in obstacles]),
    )


def _near(
    ways: list[list[int]], street_map: StreetMap, projection: Projection, near: Floats
) -> list[tuple[list[int], Floats]]:
    """Return the nodes and the points of each way that comes within reach of some points."""
    if not ways:
        return []
    xy = projection.to_xy(np.array([street_map.lonlat[node] for node in chain(*ways)]))
    starts = np.cumsum([0, *map(len, ways)])
    apart = np.minimum.reduceat(KDTree(near).query(xy)[0], starts[:-1])
    return [
        (ways[k], xy[starts[k] : starts[k + 1]]) for k in np.flatnonzero(apart <= _REACH_METRES)
    ]


def _in_fragments(ends: Indices, metres: Floats) -> Flags:
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(ends.max() + 1,) * 2)
    piece = connected_components(graph, directed=False)[1][ends[:, 0]]
    lengths = np.bincount(piece, metres)
    return np.asarray(lengths[piece] < min(_FRAGMENT_METRES, _FRAGMENT_SHARE * lengths.max()))


def _in_decimetres(polylines: list[Floats]) -> Ragged:
    return Ragged.of([np.rint(xy * 10).astype(np.int32).ravel() for xy in polylines])


def _describe(city: City, walks: Walks) -> str:
    demand = city.demand
    is_far = ~np.isin(demand.origin, walks.access.place)
    is_far |= ~np.isin(demand.destination, walks.egress.place)
    share = np.average(is_far, weights=demand.trips)
    return (
        f"Walks follow the map's streets and footways. {share:.1%} of trips have an end with no "
        f"stop within a walk of {LONGEST_WALK_METRES:,} m."
    )
