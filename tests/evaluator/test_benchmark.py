"""The instances' kernel and `skim_routes` against Dijkstra on (route, stop) nodes."""

import numpy as np
import pytest

from evaluator.benchmark import add_route, benchmark_model, mean_minutes, new_tables
from evaluator.route_skims import skim_routes
from evaluator.simd import never
from tests.evaluator import references
from tests.evaluator.small_cities import filled, instance_mean, random_instance, rows_of

MINUTES = {
    "short": lambda rng, shape: rng.integers(0, 4, shape),
    "long": lambda rng, shape: rng.integers(80, 400, shape),
    "fractional": lambda rng, shape: rng.uniform(0.5, 9, shape),
    "huge": lambda rng, shape: rng.integers(20_000, 200_000, shape),
}
# A tile has 128 lanes of 8 bits, or 64 of 16.
STOPS = [2, 3, 15, 63, 64, 65, 128, 129]


def instances(kind):
    for seed, stops in enumerate(STOPS * 2):
        yield random_instance(seed, stops, MINUTES[kind], symmetric=seed < len(STOPS))


def table_minutes(model, table):
    return (table[:, : len(table)].T.astype(float) - model.penalty) * model.minutes_per_tick


@pytest.mark.parametrize(("kind", "dtype"), [("short", np.uint8), ("long", np.uint16)])
def test_whole_minutes_are_exact(kind, dtype):
    for minutes, trips, routes in instances(kind):
        model = benchmark_model(minutes, trips, 5.0)
        assert (model.ticks.dtype, model.minutes_per_tick) == (dtype, 1)
        table = filled(model, routes)
        apart = ~np.eye(len(trips), dtype=bool)
        expected = references.route_times(minutes, routes, 5.0)
        np.testing.assert_array_equal(table_minutes(model, table)[apart], expected[apart])
        assert mean_minutes(model, table) == pytest.approx(np.average(expected, weights=trips))


@pytest.mark.parametrize(("kind", "penalty"), [("fractional", 5.0), ("short", 2.5), ("huge", 5.0)])
def test_other_times_are_rounded_to_fine_ticks(kind, penalty):
    for minutes, trips, routes in instances(kind):
        expected = references.route_mean(minutes, trips, routes, penalty)
        found = instance_mean(minutes, trips, routes, penalty)
        assert found == pytest.approx(expected, rel=1e-3, abs=2e-3)


@pytest.mark.parametrize("kind", MINUTES)
def test_adding_routes_one_by_one_gives_the_whole_table(kind):
    """Most of the networks on the way are disconnected."""
    for minutes, trips, routes in instances(kind):
        model = benchmark_model(minutes, trips, 5.0)
        routes = [*routes[::-1], routes[0][:1], routes[0][:0]]
        before, after = filled(model, []), new_tables(model, 1)[0]
        for count, row in enumerate(rows_of(routes), 1):
            add_route(model, row, before, after)
            np.testing.assert_array_equal(after, filled(model, routes[:count]))
            before, after = after, before


@pytest.mark.parametrize("kind", ["short", "long"])
def test_a_trip_that_cannot_be_made_takes_a_lanes_largest_value(kind):
    minutes, trips, routes = random_instance(0, 40, MINUTES[kind])
    model = benchmark_model(minutes, trips, 5.0)
    expected = references.route_times(minutes, routes[1:4], 5.0)
    assert np.isinf(expected).any()
    capped = np.minimum(expected, never(model.ticks.dtype) - 5)
    found = mean_minutes(model, filled(model, routes[1:4]))
    assert found == pytest.approx(np.average(capped, weights=trips))


def test_a_trip_too_long_for_its_lane_does_not_wrap_round():
    """Every two stops have a link of 3 minutes, but the one route takes them all in turn."""
    minutes = np.where(np.eye(100), np.inf, 3.0)
    model = benchmark_model(minutes, 1 - np.eye(100), 5.0)
    table = filled(model, [np.arange(100)])
    assert table[1:, 0].tolist() == [min(5 + 3 * links, 255) for links in range(1, 100)]


@pytest.mark.parametrize("kind", MINUTES)
def test_skims_agree_with_dijkstra(kind):
    for seed, stops in enumerate([2, 9, 16, 17, 33, 33]):
        minutes, _, routes = random_instance(seed, stops, MINUTES[kind], symmetric=seed % 2)
        for network in (routes, routes[:2], []):
            riding, boardings = skim_routes(minutes, network, 5.0)
            expected = references.route_times(minutes, network, 5.0)
            found = riding + 5 * np.maximum(boardings - 1, 0)
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("penalty", [0.0, 1.0, 5.0])
def test_of_equally_quick_ways_the_one_with_fewest_transfers_counts(penalty):
    """Minutes are whole, so a 1024th more a transfer counts transfers in the fraction."""
    for seed in range(10):
        minutes, trips, routes = random_instance(seed, 20, MINUTES["short"])
        marked = references.route_times(minutes, routes, penalty + 1 / 1024)[trips > 0]
        boardings = skim_routes(minutes, routes, penalty)[1][trips > 0]
        np.testing.assert_array_equal(boardings - 1, marked % 1 * 1024)


def test_a_small_instance_worked_by_hand():
    """Routes 0-1-2 and 1-3, where 1 to 3 takes 4 minutes, and 6 back."""
    minutes, trips = np.full((4, 4), np.inf), np.zeros((4, 4))
    minutes[[0, 1, 1, 2, 1, 3], [1, 0, 2, 1, 3, 1]] = 2, 2, 3, 3, 4, 6
    trips[[0, 0, 3], [2, 3, 0]] = 2, 1, 1
    routes = [np.array([0, 1, 2]), np.array([1, 3])]
    riding, boardings = skim_routes(minutes, routes, 5.0)
    assert riding[trips > 0].tolist() == [2 + 3, 2 + 4, 6 + 2]
    assert boardings[trips > 0].tolist() == [1, 2, 2]
    assert instance_mean(minutes, trips, routes) == (2 * 5 + 11 + 13) / 4
