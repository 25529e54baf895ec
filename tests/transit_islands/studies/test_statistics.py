from itertools import combinations, product
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from transit_islands.studies.statistics import estimate, holm, rank, rank_test, seeds_needed

LOW, HIGH = np.arange(10.0), np.arange(10.0) + 20


def plain_win_chance(first, second):
    return np.mean([(a < b) + (a == b) / 2 for a, b in product(first, second)])


@given(st.lists(st.tuples(*[st.sampled_from([*range(12), inf])] * 2), min_size=2, max_size=4))
def test_the_rank_test_agrees_with_an_exhaustive_permutation_test(pairs):
    first, second = zip(*pairs, strict=True)
    pooled, seen = np.array([*first, *second]), plain_win_chance(first, second)
    splits = map(list, combinations(range(len(pooled)), len(first)))
    chances = np.array([plain_win_chance(pooled[k], np.delete(pooled, k)) for k in splits])
    p = np.mean(abs(chances - 0.5) >= abs(seen - 0.5) - 1e-12)
    assert rank_test(first, second) == pytest.approx((seen, p))


def test_rounding_noise_is_a_tie():
    assert rank_test([0.1 + 0.2] * 10, [0.3] * 10) == (0.5, 1.0)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8), st.floats(0.001, 0.999))
def test_holm_rejects_what_the_step_down_procedure_does(p_values, level):
    rejected = set()
    for step, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        if p_values[k] * (len(p_values) - step) >= level:
            break
        rejected.add(k)
    assert {k for k, p in enumerate(holm(p_values)) if p < level} == rejected


def test_the_interval_is_scipys_percentile_bootstrap():
    scores = np.random.default_rng(1).normal(size=60)
    plain = stats.bootstrap([scores], np.median, method="percentile", rng=2).confidence_interval
    mine = estimate("a", scores)
    assert mine.median == np.median(scores)
    assert (mine.low, mine.high) == pytest.approx(plain, abs=0.03)


def test_infeasible_runs_rank_last():
    ranking = rank({"infeasible": [0.0, 0.0, *[inf] * 8], "feasible": HIGH})
    feasible, infeasible = ranking.estimates
    assert (feasible.variant, infeasible.median, infeasible.runs_within_rules) == (
        "feasible",
        inf,
        2,
    )
    assert ranking.contrasts[0].win_chance == 0.8
    assert rank({"a": [inf] * 3, "b": [inf] * 3}).verdict.startswith("No run found")


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        ({"b": HIGH, "a": LOW}, "a has the lowest median, and is shown to be better than every"),
        ({"a": LOW, "b": LOW + 0.5, "c": HIGH}, "than c. It is not shown to be better than b."),
        ({"a": LOW, "b": LOW + 0.5}, "No difference is shown between any two variants. That"),
        ({"a": LOW[:3], "b": HIGH[:3]}, "With 3 seeds none could be: that takes at least 4."),
        ({"a": [*LOW[:6], *HIGH[:4] + 99], "b": HIGH, "c": HIGH + 20}, "shown: b is better than c"),
    ],
)
def test_the_verdict_says_only_what_is_shown(scores, words):
    assert words in rank(scores).verdict


def test_a_difference_that_passes_alone_may_fail_among_many():
    scores = {f"v{k}": LOW[:4] + 10 * k for k in range(4)}
    assert rank({name: scores[name] for name in ("v0", "v1")}).wins == [("v0", "v1")]
    assert not rank(scores).wins
    seeds = seeds_needed(pairs=6)
    assert len(rank({f"v{k}": LOW[:seeds] + 10 * k for k in range(4)}).wins) == 6
