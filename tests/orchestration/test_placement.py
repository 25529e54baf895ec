from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestration.placement import is_crowded, least_loaded_node


def placed(islands, nodes):
    load = Counter()
    for _ in range(islands):
        load[least_loaded_node(nodes, load)] += 1
    return load


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [
        ({"head": 4, "worker": 8}, {"head": 2, "worker": 4}),
        ({"head": 0, "one": 1, "two": 1}, {"one": 3, "two": 3}),
        ({"head": 0}, {"head": 6}),
    ],
)
def test_islands_are_placed_in_proportion_to_cpus(nodes, expected):
    assert placed(6, nodes) == expected


def test_an_island_moves_only_if_it_lacks_a_cpu_and_would_gain():
    load = Counter(old=4)
    assert is_crowded("old", {"old": 2, "new": 1}, load)
    assert not is_crowded("old", {"old": 4, "new": 64}, load)
    assert not is_crowded("old", {"old": 2, "new": 1}, Counter(old=4, new=1))
    assert is_crowded("old", {"new": 1}, load)


@given(islands=st.integers(1, 40), cpus=st.lists(st.integers(0, 8), min_size=1, max_size=5))
def test_islands_just_placed_have_no_reason_to_move(islands, cpus):
    nodes = {str(number): count for number, count in enumerate(cpus)}
    load = placed(islands, nodes)
    assert not any(is_crowded(home, nodes, load) for home in load)
