from collections import Counter

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats

from transit_islands.search.waypoints import Region, distant_pairs

# The terminals, 0 and 1, are 50 apart, so a margin of 0.1 grows their box by 5 on each side.
XY = np.array([[0, 0], [40, 30], [20, 15], [0, 30], [44, 34], [-4, -4], [46, 15], [20, -6]], float)


def region(margin=0.1, xy=XY, waypoints=range(8)):
    return Region(xy, np.array([[0, 1]]), np.array(waypoints, np.int32), margin)


@pytest.mark.parametrize(
    ("margin", "feasible"), [(0, [2, 3]), (0.1, [2, 3, 4, 5]), (0.2, [2, 3, 4, 5, 6, 7])]
)
def test_the_region_is_the_terminals_box_grown_by_a_share_of_their_distance(margin, feasible):
    assert region(margin).feasible(0, 1).tolist() == feasible
    assert region(margin).feasible(1, 0).tolist() == feasible


@pytest.mark.parametrize("xy", [XY + np.array([4e5, -3e6]), XY * [-1, 1], XY * 1000])
def test_the_region_does_not_depend_on_the_origin_the_axes_or_the_unit(xy):
    assert region(xy=xy).feasible(0, 1).tolist() == [2, 3, 4, 5]


def test_only_significant_stops_are_waypoints():
    assert region(waypoints=[1, 4, 6]).feasible(0, 1).tolist() == [4]


def test_waypoints_are_drawn_evenly_and_ordered_from_the_first_terminal():
    rng = default_rng(0)
    drawn = Counter(tuple(region().sample(0, 1, 2, rng)) for _ in range(1200))
    assert set(drawn) == {(0, *two, 1) for two in [(5, 3), (5, 2), (5, 4), (3, 2), (3, 4), (2, 4)]}
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


def test_a_region_with_too_few_waypoints_gives_those_that_it_has():
    rng = default_rng(0)
    assert region().sample(1, 0, 9, rng).tolist() == [1, 4, 2, 3, 5, 0]
    assert region(waypoints=[6]).sample(0, 1, 2, rng).tolist() == [0, 1]
    assert region(waypoints=[]).sample(0, 1, 2, rng).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("terminals", "least", "pairs"),
    [
        ([0, 1, 2, 4], 80, [[0, 4], [1, 4]]),
        ([0, 1, 2, 4], None, [[0, 2], [0, 4], [1, 4], [2, 4]]),
        ([0, 1], 0, [[0, 1]]),
        ([0, 4], 101, []),
        ([3], None, []),
        ([], None, []),
    ],
)
def test_terminals_pair_up_when_far_enough_apart(terminals, least, pairs):
    xy = np.array([[x, 0.0] for x in (0, 20, 25, 60, 100)])
    assert distant_pairs(xy, np.array(terminals, np.int32), least).tolist() == pairs
