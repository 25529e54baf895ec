"""The blocks model against Algorithms 1-4 written out in NetworkX, and cases worked by hand."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from evaluator.paper_blocks import average_time, blocks_model


def grid(columns, rows=1):
    return 1000.0 * np.array([(x, y) for y in range(rows) for x in range(columns)])


def score(centres, trips, patterns, line=None, block_of_stop=None, **settings):
    """Unless given, each block has one stop and each run is a line."""
    block_of_stop = np.arange(len(centres)) if block_of_stop is None else block_of_stop
    return average_time(
        blocks_model(centres, trips, block_of_stop, **settings),
        np.array([stop for pattern in patterns for stop in pattern], np.int32),
        np.cumsum([0, *map(len, patterns)], dtype=np.int32),
        np.array(range(len(patterns)) if line is None else line, np.int32),
    )


def one_trip(centres, origin, destination, patterns, **options):
    trips = np.zeros((len(centres), len(centres)))
    trips[origin, destination] = 3
    return score(centres, trips, patterns, **options)


def plain_score(centres, trips, patterns, line, bus_kmh, walk_kmh, headway_minutes):
    """`patterns` are lists of blocks."""

    def micros(a, b, kmh):
        return round(np.linalg.norm(centres[a] - centres[b]) / 1000 * 60 / kmh * 1e6)

    graph, lines = nx.Graph(), {}
    graph.add_nodes_from(range(len(centres)))
    for pattern, name in zip(patterns, line, strict=True):  # Algorithm 1
        lines.setdefault(name, set()).update(pattern)
        graph.add_weighted_edges_from(
            (a, b, micros(a, b, bus_kmh)) for a, b in pairwise(pattern) if a != b
        )
    with_line = set().union(*lines.values())
    for block in set(graph) - with_line if with_line else ():  # Algorithm 2
        walk, nearest = min((micros(block, other, walk_kmh), other) for other in with_line)
        graph.add_edge(block, nearest, weight=walk)

    def transfers(path):  # Algorithm 3
        ridden = [block for block in path if block in with_line]
        for block in ridden:
            if not any({ridden[0], block} <= blocks for blocks in lines.values()):
                return 1 if any({ridden[-1], block} <= blocks for blocks in lines.values()) else 2
        return 0

    minutes = unserved = 0
    for origin in graph:  # Algorithm 4
        before, length = nx.dijkstra_predecessor_and_distance(graph, origin)
        for destination, flow in enumerate(trips[origin]):
            if destination not in length:
                minutes += flow * micros(origin, destination, walk_kmh) / 1e6
                unserved += flow
                continue
            path = [destination]
            while path[0] != origin:
                path.insert(0, min(before[path[0]]))
            waits = (1 + transfers(path)) * headway_minutes / 2
            minutes += flow * (length[destination] / 1e6 + waits)
    return minutes / trips.sum(), unserved / trips.sum()


def random_town(seed):
    """On a grid, with lines that mostly go to the next block, so equal paths are common."""
    rng = np.random.default_rng(seed)
    centres = grid(5, 4)
    block_of_stop = rng.permutation(np.arange(40) % 20)
    apart = np.abs(centres[block_of_stop, None] - centres[block_of_stop]).sum(axis=2)
    patterns = [[rng.integers(40)] for _ in range(seed % 10)]
    for pattern in patterns:
        for _ in range(rng.integers(9)):
            pattern.append(
                rng.choice(np.flatnonzero(apart[pattern[-1]] <= rng.choice([1000, 1000, 2000])))
            )
    trips = rng.random((20, 20)) * (rng.random((20, 20)) < 0.6)
    return centres, trips, patterns, rng.integers(-1, 7, len(patterns)), block_of_stop


def test_it_agrees_with_the_papers_algorithms():
    shares = []
    for seed in range(60):
        centres, trips, patterns, line, block_of_stop = random_town(seed)
        settings = {
            "bus_kmh": 20 + seed % 7,
            "walk_kmh": 4 + seed % 3,
            "headway_minutes": seed % 13,
        }
        found = score(centres, trips, patterns, line, block_of_stop, **settings)
        in_blocks = [block_of_stop[pattern].tolist() for pattern in patterns]
        assert found == pytest.approx(plain_score(centres, trips, in_blocks, line, **settings))
        shares.append(found[1])
    assert 10 < np.count_nonzero(shares) < 50


def test_neither_the_order_of_lines_nor_their_direction_matters():
    rng = np.random.default_rng(0)
    for seed in range(40):
        centres, trips, patterns, line, block_of_stop = random_town(seed)
        order = rng.permutation(len(patterns))
        shuffled = [patterns[k][:: rng.choice([1, -1])] for k in order]
        found = score(centres, trips, shuffled, 9 - line[order], block_of_stop)
        assert found == score(centres, trips, patterns, line, block_of_stop)


# A block takes 2.4 minutes by bus and 10 on foot. A wait takes 5, and so does a transfer.
@pytest.mark.parametrize(
    ("patterns", "minutes"),
    [
        pytest.param([[0, 1, 2, 3, 4]], 5 + 9.6, id="one line"),
        pytest.param([[4, 0]], 5 + 9.6, id="an edge goes both ways, and may skip blocks"),
        pytest.param([[1, 2, 3]], 10 + 5 + 4.8 + 10, id="a walk at each end"),
        pytest.param([[2]], 20 + 5 + 20, id="both ends walk to the same block"),
        pytest.param([[0, 1, 2], [2, 3, 4]], 5 + 9.6 + 5, id="one transfer"),
        pytest.param([[0, 1], [1, 2, 3], [3, 4]], 5 + 9.6 + 10, id="two transfers"),
        pytest.param([[0, 1], [1, 2], [2, 3], [3, 4]], 5 + 9.6 + 10, id="three count as two"),
    ],
)
def test_a_trip_along_five_blocks(patterns, minutes):
    assert one_trip(grid(5), 0, 4, patterns) == pytest.approx((minutes, 0))


@pytest.mark.parametrize("patterns", [[], [[0, 1], [3, 4]]])
def test_a_trip_with_no_path_is_charged_its_walk_and_reported(patterns):
    assert one_trip(grid(5), 0, 4, patterns) == pytest.approx((40, 1))


def test_a_trip_within_a_block_pays_the_wait():
    assert one_trip(grid(5), 0, 0, [[3, 4]]) == pytest.approx((5, 0))


@pytest.mark.parametrize(("line", "transfers"), [([3, 3], 0), ([0, 1], 1), ([0, -1], 1)])
def test_patterns_of_one_line_need_no_transfer(line, transfers):
    minutes, _ = one_trip(grid(3), 0, 2, [[0, 1], [1, 2]], line=line)
    assert minutes == pytest.approx(5 + 4.8 + 5 * transfers)


@pytest.mark.parametrize(
    ("patterns", "transfers"),
    [([[0, 1, 2, 5], [0, 3], [3, 4, 5]], 0), ([[0, 3, 4, 5], [0, 1], [1, 2, 5]], 1)],
)
def test_of_equal_paths_the_one_through_the_lower_block_counts(patterns, transfers):
    """Blocks 0 1 2 lie over 3 4 5, and the trip reaches 5 from 2, not from 4."""
    assert one_trip(grid(3, 2), 0, 5, patterns)[0] == pytest.approx(5 + 7.2 + 5 * transfers)
