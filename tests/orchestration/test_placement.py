from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestration.placement import (
    Footprint,
    Node,
    is_crowded,
    islands_per_actor,
    least_loaded_node,
)


def nodes_of(**cpus):
    return {name: Node(count) for name, count in cpus.items()}


def placed(actors, nodes):
    load = Counter()
    for _ in range(actors):
        load[least_loaded_node(nodes, load)] += 1
    return load


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [
        (nodes_of(head=4, worker=8), {"head": 2, "worker": 4}),
        (nodes_of(one=1, two=1), {"one": 3, "two": 3}),
        ({"small": Node(8, room=1), "large": Node(2, room=9)}, {"small": 1, "large": 5}),
    ],
)
def test_islands_are_placed_in_proportion_to_cpus_as_far_as_memory_allows(nodes, expected):
    assert placed(6, nodes) == expected


def test_a_node_holds_no_island_without_a_cpu_and_keeps_memory_for_its_workers():
    assert Footprint(1e9).room(cpus=0, memory_bytes=64e9) == 0
    assert Footprint(1e9).room(cpus=4, memory_bytes=10.5e9) == 10
    assert Footprint(1e9, uses_pool=True).room(cpus=4, memory_bytes=10.5e9) == 6


def test_an_island_moves_only_if_it_lacks_a_cpu_and_would_gain():
    load = Counter(old=4)
    assert is_crowded("old", nodes_of(old=2, new=1), load)
    assert not is_crowded("old", nodes_of(old=4, new=64), load)
    assert not is_crowded("old", nodes_of(old=2, new=1), Counter(old=4, new=1))
    assert is_crowded("old", nodes_of(new=1), load)
    assert not is_crowded("old", {"old": Node(1), "new": Node(8, 1)}, Counter(old=4, new=1))


@given(
    islands=st.integers(1, 200),
    sizes=st.lists(st.tuples(st.integers(1, 8), st.integers(1, 20)), min_size=1, max_size=5),
)
def test_any_islands_fit_any_nodes_and_then_have_no_reason_to_move(islands, sizes):
    nodes = {str(number): Node(*size) for number, size in enumerate(sizes)}
    per_actor = islands_per_actor(islands, *map(sum, zip(*sizes, strict=True)))
    load = placed(-(-islands // per_actor), nodes)
    assert all(load[name] <= node.room for name, node in nodes.items())
    assert not any(is_crowded(home, nodes, load) for home in load)
