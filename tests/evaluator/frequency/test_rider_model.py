"""The rider model's kernels against Dijkstra, on random small cities."""

from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from evaluator.demand import riders_model
from evaluator.frequency.loading import mean_time, new_flows
from evaluator.frequency.shortest_paths import new_labels
from evaluator.frequency.skims import skim, supply_of
from evaluator.supply import (
    NO_ALIGHTING,
    NO_BOARDING,
    PATTERNS,
    RIDES,
    VISIT,
    add_pattern,
    find_sections,
)
from tests.evaluator import references
from tests.evaluator.small_cities import random_city, searched

# Lanes are the smaller side. A tile has 16 of them in floats, and 64 in 16 bits.
ZONES = [(7, 9), (9, 7), (1, 12), (12, 1), (16, 17), (20, 17), (65, 70), (131, 129)]


@pytest.mark.parametrize(("origins", "destinations"), ZONES)
def test_times_agree_with_dijkstra(origins, destinations):
    by_bus = unserved = 0
    for seed in range(25):
        travel, patterns = random_city(seed, origins, destinations)
        expected = references.times_by_bus(travel, references.rider_graph(travel, patterns))
        found = skim(travel, patterns)
        assert travel.backward == (destinations < origins)
        np.testing.assert_array_equal(found.time, np.minimum(expected, travel.on_foot))
        np.testing.assert_array_equal(found.served, np.isfinite(expected))
        np.testing.assert_array_equal(found.boardings > 0, expected < travel.on_foot)
        score = searched(travel, patterns)
        assert score.mean == pytest.approx(references.rider_mean(travel, patterns), rel=1e-6)
        assert score.mean == searched(travel, patterns, load=False).mean
        np.testing.assert_allclose(score.most_aboard, found.most_aboard, atol=1e-9)
        by_bus += (found.boardings > 0).sum()
        unserved += (~found.served).sum()
    assert by_bus > 20 and unserved > 20


def graph_of_choices(travel, patterns):
    """A node for every stretch that a rider can choose to wait for and ride from end to end."""
    graph = nx.DiGraph()
    graph.add_nodes_from(("home", zone) for zone in range(travel.access.count))
    for zone, stop, time in zip(*ways_of(travel.access), strict=True):
        graph.add_edge(("home", zone), ("ready", stop), weight=time)
    for zone, stop, time in zip(*ways_of(travel.egress), strict=True):
        graph.add_edge(("off", stop), ("job", zone), weight=time)
    for here, there, time in zip(*ways_of(travel.transfer), strict=True):
        cost = time + travel.penalty
        graph.add_edge(("off", here), ("ready", there), weight=cost, transfer=cost)
    for stretch, users in references.stretches(patterns).items():
        if stretch[0] & NO_BOARDING or stretch[-1] & NO_ALIGHTING:
            continue
        wait = references.wait_for([patterns[pattern].headway for pattern, _ in users])
        buses, shares = sum(1 / patterns[pattern].headway for pattern, _ in users), Counter()
        for pattern, first in users:
            for link in range(first, first + len(stretch) // 2):
                shares[pattern, link] += 1 / patterns[pattern].headway / buses
        node, ride = ("ride", stretch), sum(stretch[1::2])
        graph.add_edge(("ready", stretch[0] // VISIT), node, weight=wait, wait=wait, boardings=1)
        graph.add_edge(node, ("off", stretch[-1] // VISIT), weight=ride, ride=ride, shares=shares)
    return graph


def ways_of(walks):
    return walks.place.tolist(), walks.stop.tolist(), walks.time.tolist()


@pytest.mark.parametrize(("origins", "destinations"), [(7, 9), (9, 7), (18, 17)])
def test_parts_and_loads_are_those_of_a_quickest_way(origins, destinations):
    """Where several ways tie, a hop's load lies between the least and most that they give it."""
    names, transfers, exact = ("wait", "ride", "transfer", "boardings"), 0, 0
    for seed in range(15):
        travel, patterns = random_city(seed, origins, destinations)
        found, graph = skim(travel, patterns), graph_of_choices(travel, patterns)
        fewest, most = Counter(), Counter()
        for pair, trips in enumerate(travel.trips):
            parts = tuple(getattr(found, name)[pair] for name in names)
            if found.time[pair] == travel.on_foot[pair]:
                assert parts == (0, 0, 0, 0)
                continue
            ends = ("home", travel.origin[pair]), ("job", travel.destination[pair])
            paths = list(nx.all_shortest_paths(graph, *ends, weight="weight"))
            assert nx.path_weight(graph, paths[0], "weight") == found.time[pair]
            ways = [[graph.edges[edge] for edge in nx.utils.pairwise(path)] for path in paths]
            assert parts in [
                tuple(sum(edge.get(name, 0) for edge in way) for name in names) for way in ways
            ]
            loads = [sum((edge.get("shares", Counter()) for edge in w), Counter()) for w in ways]
            for link in set().union(*loads):
                fewest[link] += trips * min(load[link] for load in loads)
                most[link] += trips * max(load[link] for load in loads)
        for number, pattern in enumerate(patterns):
            low, high = (
                max(of[number, k] for k in range(len(pattern.visits))) for of in (fewest, most)
            )
            assert low - 1e-6 <= found.most_aboard[number] <= high + 1e-6
            exact += 0 < low == high
        transfers += (found.boardings > 1).sum()
    assert transfers > 10 and exact > 30


def test_the_rides_are_the_patterns_and_each_corridor_once():
    corridors = 0
    for seed in range(100):
        travel, patterns = random_city(seed, stops=2 + seed % 9)
        supply = supply_of(patterns, travel, np.uint16)
        count = supply.counts[RIDES]
        found = [
            (supply.visits[first : last + 1].tolist(), wait)
            for first, last, wait in zip(
                supply.first[:count], supply.last[:count], supply.wait[:count], strict=True
            )
        ]
        expected = [(list(itinerary[::2]), wait) for itinerary, wait in references.rides(patterns)]
        assert sorted(found) == sorted(expected)
        corridors += count - len(patterns)
    assert corridors > 100


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_patterns_changes_no_time(seed):
    travel, patterns = random_city(seed, patterns=12)
    np.testing.assert_array_equal(skim(travel, patterns).time, skim(travel, patterns[::-1]).time)
    assert searched(travel, patterns).mean == searched(travel, patterns[::-1]).mean


@pytest.mark.parametrize("factor", [12, 40, 1000])
def test_times_beyond_sixteen_bits_take_longer_ticks(factor):
    def slower(walks):
        return replace(walks, time=walks.time * factor)

    for seed in range(10):
        travel, patterns = random_city(seed, 20, 9 + 2 * seed)
        travel = replace(
            travel,
            on_foot=travel.on_foot * factor * 2,
            penalty=travel.penalty * factor,
            **{name: slower(getattr(travel, name)) for name in ("access", "egress", "transfer")},
        )
        patterns = [
            replace(pattern, links=pattern.links * factor, headway=pattern.headway * factor)
            for pattern in patterns
        ]
        score, expected = searched(travel, patterns), references.rider_times(travel, patterns)
        assert score.tick > 1
        assert score.mean == pytest.approx(np.average(expected, weights=travel.trips), rel=1e-4)
        np.testing.assert_array_equal(skim(travel, patterns).time, expected)


@pytest.mark.parametrize("seconds", [30_000, 65_500, 65_536, 65_600, 1e12])
def test_a_slow_link_or_a_long_wait_never_wraps_round(seconds):
    for seed in range(5):
        travel, patterns = random_city(seed, patterns=9)
        patterns[0] = replace(patterns[0], links=np.full(len(patterns[0].visits), seconds))
        patterns[1] = replace(patterns[1], headway=2 * seconds)
        score = searched(travel, patterns)
        assert score.tick == 1
        assert score.mean == pytest.approx(references.rider_mean(travel, patterns), rel=1e-6)


def test_with_no_patterns_everyone_walks():
    travel, _ = random_city(0)
    found = skim(travel, [])
    np.testing.assert_array_equal(found.time, references.rider_times(travel, []))
    np.testing.assert_array_equal(found.time, travel.on_foot)
    assert not found.served.any() and not found.boardings.any() and not len(found.most_aboard)
    walking = np.average(travel.on_foot, weights=travel.trips)
    assert searched(travel, []).mean == pytest.approx(walking)


def test_scratch_space_keeps_nothing_of_the_network_before():
    travel, roomy = random_city(0, 70, 66, patterns=40)
    riders = riders_model(travel, np.uint16)
    supply, labels = supply_of(roomy, travel, np.uint16), new_labels(riders)
    flows = new_flows(supply, labels, 12)
    for seed, count in enumerate([10, 2, 12, 0, 7]):
        _, patterns = random_city(seed, patterns=count)
        supply.counts[PATTERNS] = 0
        for pattern in patterns:
            add_pattern(
                supply, pattern.visits.astype(np.int32), pattern.links, pattern.headway, 1.0, True
            )
        find_sections(supply)
        fresh = searched(travel, patterns)
        assert mean_time(riders, supply, labels, flows, True) == fresh.mean
        aboard = flows.aboard[: supply.pattern_start[count]]
        most_aboard = np.maximum.reduceat(aboard, supply.pattern_start[:count])
        np.testing.assert_array_equal(most_aboard, fresh.most_aboard)
