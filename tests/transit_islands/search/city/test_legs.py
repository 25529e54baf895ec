import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import dijkstra

from evaluator.links import reversed_graph
from transit_islands.search.city.legs import NO_PATH, direct_metres, first_link, leg_cost, new_legs

STOPS = 20


def random_links(rng):
    """Costs of 1 to 3 leave many paths that tie."""
    origin, target = np.nonzero((rng.random((STOPS, STOPS)) < 0.15) & ~np.eye(STOPS, dtype=bool))
    return origin, target, rng.integers(1, 4, len(origin))


def legs_of(origin, target, cost):
    return new_legs(origin, target, cost, cost * 10.0, cost, np.arange(STOPS) ^ 1)


@given(st.integers(0, 10_000))
def test_legs_are_the_shortest_paths_and_ties_fall_as_stored_networks_need(seed):
    origin, target, cost = random_links(np.random.default_rng(seed))
    legs, graph = legs_of(origin, target, cost), reversed_graph(origin, target, cost, STOPS)
    least = dijkstra(graph)
    for end, start in np.random.default_rng(seed).permutation(list(np.ndindex(STOPS, STOPS))):
        assert leg_cost(legs, start, end) == min(least[end, start], NO_PATH)
        assert direct_metres(legs, start, end) == least[end, start] * 10 / 8
        if 0 < least[end, start] < np.inf:
            after = target[origin == start]
            onward = least[end, after]
            tied = after[onward + 8 * cost[origin == start] == least[end, start]]
            chosen = min(tied, key=lambda stop: (least[end, stop], -stop))
            assert target[first_link(legs, start, end)] == chosen


def test_a_search_ends_soon_after_it_has_reached_the_origin():
    origin = np.arange(1, STOPS)
    legs = legs_of(origin, origin - 1, np.ones(STOPS - 1, int))
    assert leg_cost(legs, 2, 0) == 16 and (legs.cost[0] < NO_PATH).sum() == 5
    assert leg_cost(legs, STOPS - 1, 0) == 8 * (STOPS - 1)


def test_only_the_paths_that_are_asked_for_are_found_and_none_is_sent_to_a_worker():
    legs = legs_of(*random_links(np.random.default_rng(0)))
    cost = leg_cost(legs, 3, 7)
    assert np.flatnonzero(legs.radius >= 0).tolist() == [7]
    sent = pickle.loads(pickle.dumps(legs, protocol=5))
    assert (sent.radius < 0).all()
    assert leg_cost(sent, 3, 7) == cost
