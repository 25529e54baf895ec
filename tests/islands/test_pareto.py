"""The order of NSGA-II, against its textbook definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from islands.pareto import crowded_order, hypervolume
from islands.population import Individual, fitness_of, ranked


def plain_keys(points):
    """Peel off one front after another, and add up the gaps between neighbours in each."""
    left, keys, rank = set(range(len(points))), {}, 0
    while left:
        front = [a for a in left if not any((points[b] < points[a]).all() for b in left)]
        room = dict.fromkeys(front, 0.0)
        for values in points.T:
            order = sorted(front, key=values.__getitem__)
            for before, one, after in zip(order, order[1:], order[2:], strict=False):
                room[one] += (values[after] - values[before]) / np.ptp(values[front])
            room[order[0]] = room[order[-1]] = np.inf
        keys |= {one: (rank, -room[one]) for one in front}
        left, rank = left - set(front), rank + 1
    return keys


@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(2, 4))
def test_the_order_is_by_rank_and_then_by_crowding(seed, count, objectives):
    points = np.random.default_rng(seed).random((count, objectives))
    keys = plain_keys(points)
    found = [keys[k] for k in crowded_order(points, np.zeros(count))]
    assert np.array(found) == pytest.approx(np.array(sorted(keys.values())))


@given(st.integers(0, 10**6))
def test_a_ranking_has_the_infeasible_last_and_does_not_depend_on_the_order_given(seed):
    rng = np.random.default_rng(seed)
    rows = np.c_[rng.choice([0, 0, 0, 1, 2], 20), rng.integers(4, size=(20, 2))].tolist()
    members = [
        Individual(str(k), np.zeros(1), fitness_of(violation, a + b, a, b), np.zeros(1))
        for k, (violation, a, b) in enumerate(rows)
    ]
    assert ranked(members) == ranked(members[::-1])
    assert [one.fitness.violation for one in ranked(members)] == sorted(row[0] for row in rows)


def test_the_hypervolume_of_a_staircase():
    assert hypervolume(np.array([[0, 2], [1, 1], [5, 0]]), np.array([3, 3])) == 5
