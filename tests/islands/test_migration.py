from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from islands.migration import (
    REPLACEMENTS,
    SELECTIONS,
    Policy,
    PolicyError,
    migrate,
    replace_as_paper,
)
from islands.population import ranked
from tests.orchestration.stand_ins import algorithm_8, individual

PAPER_POLICY = Policy(every=1, migrants=None, selection="best", replacement="paper")
"""The policy that, on a ring of two islands, gives the migration of the paper's Algorithm 9."""


def island(*scores):
    return ranked(individual(str(score), score) for score in scores)


def scores(population):
    return [member.score for member in population]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("n", [1, 2, 7, 20])
def test_algorithm_8_replaces_rank_k_with_its_stated_probability(n, rng):
    residents, source = island(*range(101, 101 + n)), island(*range(1, n + 1))
    trials = np.array([scores(replace_as_paper(residents, source, rng)) for _ in range(3000)])
    for k in range(1, n + 1):
        assert set(trials[:, k - 1]) <= {100 + k, n - k + 1}
        chance = max(0, 1 - 2 * (n - k) / n)
        assert np.mean(trials[:, k - 1] < 100) == pytest.approx(chance, abs=0.03)


@given(n=st.integers(2, 21), seed=st.integers(0, 999))
def test_two_islands_with_the_papers_policy_are_algorithm_9(n, seed):
    drawn = np.random.default_rng(seed).permutation(2 * n).tolist()
    one, two = sorted(drawn[:n]), sorted(drawn[n:])
    rng = np.random.default_rng(seed)
    expected = [algorithm_8(one, two, rng), algorithm_8(two, one, rng)]
    after, _ = migrate(
        [island(*one), island(*two)], [(0, 1), (1, 0)], PAPER_POLICY, np.random.default_rng(seed)
    )
    assert [scores(population) for population in after] == expected


@pytest.mark.parametrize(
    ("selection", "shares"),
    [
        ("best", [1, 0, 0, 0]),
        ("tournament", [7 / 16, 5 / 16, 3 / 16, 1 / 16]),
        ("random", [1 / 4] * 4),
    ],
)
def test_each_selection_policy_picks_ranks_with_the_expected_probability(selection, shares, rng):
    policy, population = Policy(selection=selection), island(0, 1, 2, 3)
    counts = Counter(policy.emigrants(population, rng)[0].score for _ in range(3000))
    assert [counts[rank] / 3000 for rank in range(4)] == pytest.approx(shares, abs=0.03)


@pytest.mark.parametrize(
    ("replacement", "expected", "accepted"),
    [
        ("worst", [10, 15, 20, 90], [True, False, True]),
        ("better", [10, 15, 20, 30], [True, False, False]),
        ("similar", [10, 15, 30, 40], [True, False, False]),
        ("nobody", [10, 15, 20, 30, 40, 90], [True, False, True]),
    ],
)
def test_each_replacement_policy_replaces_the_expected_residents(
    replacement, expected, accepted, rng
):
    residents = island(10, 20, 30, 40)
    source = (individual("like 20", 15, residents[1].genes), residents[2], individual("poor", 90))
    policy = Policy(migrants=3, replacement=replacement)
    after, records = migrate([source, residents], [(0, 1)], policy, rng)
    assert scores(after[1]) == expected
    assert [record.accepted for record in records] == accepted
    assert after[0] is source


def test_all_migrants_are_chosen_before_any_arrive(rng):
    after, _ = migrate([island(1), island(2), island(3)], [(0, 1), (1, 2)], Policy(), rng)
    assert list(map(scores, after)) == [[1], [1], [2]]


def test_moving_migrants_round_a_ring_loses_no_individual(rng):
    before = [island(1, 2), island(3, 4), island(5, 6)]
    after, _ = migrate(before, [(0, 1), (1, 2), (2, 0)], Policy(move=True), rng)
    assert list(map(scores, after)) == [[2, 5], [1, 4], [3, 6]]


@given(
    sizes=st.lists(st.integers(1, 5), min_size=4, max_size=4),
    edges=st.sets(st.permutations(range(4)).map(lambda order: tuple(order[:2]))),
    policy=st.builds(
        Policy,
        migrants=st.none() | st.integers(1, 6),
        selection=st.sampled_from(list(SELECTIONS)),
        replacement=st.sampled_from([name for name in REPLACEMENTS if name != "nobody"]),
        move=st.booleans(),
    ),
)
def test_no_policy_empties_or_enlarges_an_island(sizes, edges, policy):
    before = [island(*range(number, 4 * size, 4)) for number, size in enumerate(sizes)]
    after, records = migrate(before, sorted(edges), policy, np.random.default_rng(1))
    assert {(record.source, record.target) for record in records} == edges
    for number, (old, new) in enumerate(zip(before, after, strict=True)):
        assert new == ranked(new)
        assert 1 <= len(new) <= len(old) if policy.move else len(new) == len(old)
        accepted = {one.migrant.id for one in records if one.accepted and one.target == number}
        assert {member.id for member in new} - {member.id for member in old} == accepted


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"every": 0}, "at least 1"), ({"replacement": "oldest"}, "Choose from paper, worst")],
)
def test_an_invalid_policy_is_refused(settings, message):
    with pytest.raises(PolicyError, match=message):
        Policy(**settings)
