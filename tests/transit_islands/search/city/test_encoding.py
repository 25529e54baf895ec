from itertools import pairwise, product

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from transit_islands.search.city.encoding import (
    BACK,
    OUT,
    choose_sides,
    line_through,
    new_path,
    trace,
)
from transit_islands.search.city.legs import NO_PATH, new_legs

STOPS = 14


def random_streets(rng):
    """Stops in facing pairs, joined by one-way hops with whole costs."""
    origin, target = np.nonzero((rng.random((STOPS, STOPS)) < 0.2) & ~np.eye(STOPS, dtype=bool))
    cost = rng.integers(1, 50, len(origin))
    graph = nx.empty_graph(STOPS, nx.DiGraph)
    graph.add_weighted_edges_from(zip(origin, target, cost, strict=True))
    return graph, new_legs(origin, target, cost, cost * 10.0, cost, np.arange(STOPS) ^ 1)


@given(st.integers(0, 10_000), st.integers(2, 5))
def test_a_line_takes_the_cheapest_way_over_both_sides_of_its_waypoints(seed, count):
    rng = np.random.default_rng(seed)
    graph, legs = random_streets(rng)
    waypoints = rng.permutation(STOPS)[:count]
    line, path = line_through(waypoints), new_path(STOPS, 4 * STOPS)
    sound = trace(legs, line, path)
    costs = nx.floyd_warshall_numpy(graph)

    def least(way):
        sides = product(*((stop, stop ^ 1) for stop in way))
        return min(sum(costs[leg] for leg in pairwise(stops)) for stops in sides)

    for direction, way in ((OUT, waypoints), (BACK, waypoints[::-1])):
        assert (choose_sides(legs, line, direction, 0)[0] < NO_PATH) == (least(way) < np.inf)
        if sound:
            stops = path.stops[direction, : path.visits[direction]].tolist()
            kept = [x for k, x in enumerate(way) if not path.skipped[direction] >> k & 1]
            assert (kept[0], kept[-1]) == (way[0], way[-1])
            assert (
                nx.path_weight(graph, stops, "weight") == least(kept) == path.metres[direction] / 10
            )
            assert len(set(stops)) == len(stops)
            assert (np.diff(path.waypoint_at[direction, :count]) >= 0).all()
    assert not path.seen.any()


def test_a_waypoint_on_a_one_way_street_is_skipped_on_the_way_back():
    """Between 1 and 4, stop 2 is on the street that leads out and stop 3 on the one back."""
    links = np.array([(0, 1), (1, 0), (1, 2), (2, 4), (3, 1), (4, 3), (4, 5), (5, 4)])
    ones = np.ones(len(links))
    legs, path = new_legs(*links.T, ones, ones, ones, np.arange(6)), new_path(6, 20)
    assert trace(legs, line_through([0, 2, 5]), path)
    ways = [path.stops[way, : path.visits[way]].tolist() for way in (OUT, BACK)]
    assert ways == [[0, 1, 2, 4, 5], [5, 4, 3, 1, 0]]
    assert path.skipped.tolist() == [0, 0b010]
