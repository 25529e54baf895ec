from itertools import pairwise, product

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from transit_islands.search.city.encoding import (
    BACK,
    NO_PATH,
    OUT,
    choose_sides,
    find_legs,
    line_through,
    new_path,
    trace,
)

STOPS = 14


def random_streets(rng):
    """Stops in facing pairs, joined by one-way hops with whole costs."""
    origin, target = np.nonzero((rng.random((STOPS, STOPS)) < 0.2) & ~np.eye(STOPS, dtype=bool))
    cost = rng.integers(1, 50, len(origin))
    graph = nx.empty_graph(STOPS, nx.DiGraph)
    graph.add_weighted_edges_from(zip(origin, target, cost, strict=True))
    return graph, find_legs(origin, target, cost, cost * 10.0, cost, np.arange(STOPS) ^ 1)


@given(st.integers(0, 10_000), st.integers(2, 5))
def test_a_line_takes_the_cheapest_way_over_both_sides_of_its_waypoints(seed, count):
    rng = np.random.default_rng(seed)
    graph, legs = random_streets(rng)
    waypoints = rng.permutation(STOPS)[:count]
    line, path = line_through(waypoints), new_path(STOPS, 4 * STOPS)
    sound = trace(legs, line, path)
    costs = nx.floyd_warshall_numpy(graph)
    for direction, way in ((OUT, waypoints), (BACK, waypoints[::-1])):
        sides = product(*((stop, stop ^ 1) for stop in way))
        least = min(sum(costs[leg] for leg in pairwise(stops)) for stops in sides)
        assert (choose_sides(legs, line, direction, -1)[0] < NO_PATH) == (least < np.inf)
        if sound:
            stops = path.stops[direction, : path.visits[direction]].tolist()
            assert nx.path_weight(graph, stops, "weight") == least == path.metres[direction] / 10
            assert len(set(stops)) == len(stops)
    assert not path.seen.any()
