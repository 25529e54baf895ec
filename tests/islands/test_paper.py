"""Algorithms 5-7, with their stated probabilities."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, count, pairwise

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats

from islands.epoch import EpochContext, EpochParameters
from islands.paper import PaperSearch, child_of, mating_pairs, mutating_ranks
from islands.population import Fitness, ranked
from tests.transit_islands.search.benchmark.small_instances import assert_feasible, grid_problem
from transit_islands.search.benchmark.problem import stops_of

DRAWS = 3000
SEARCH = PaperSearch(population=8, generations=2)


class Recorder:
    """An evaluator that keeps each batch."""

    def __init__(self, evaluate):
        self.evaluate, self.batches, self.scores = evaluate, [], []

    def __call__(self, batch):
        self.batches.append(list(batch))
        self.scores.append(self.evaluate(batch))
        return self.scores[-1]


@pytest.fixture(scope="module")
def problem():
    return grid_problem(limits=(2, 14))


@pytest.fixture(scope="module")
def initial(problem):
    return SEARCH(
        problem, (), EpochParameters(seed=1, island=0, epoch=0), problem.evaluate_batch
    ).population


def context(problem, evaluate, seed=1, **parameters):
    return EpochContext(problem, EpochParameters(seed, island=0, epoch=1, **parameters), evaluate)


def assert_frequency(times, probability):
    assert stats.binomtest(times, DRAWS, probability).pvalue > 1e-4


def terminals(genes):
    return [(route[0], route[-1]) for route in stops_of(genes)]


def lines(genes):
    return {tuple(line) for line in genes}


def test_ranks_mate_with_probability_three_over_their_sum():
    rng = default_rng(0)
    mated = Counter(pair for _ in range(DRAWS) for pair in mating_pairs(8, rng))
    assert set(mated) == set(combinations(range(1, 9), 2))
    assert mated[1, 2] == DRAWS
    for (k1, k2), times in mated.items():
        assert_frequency(times, 3 / (k1 + k2))


def test_a_rank_mutates_with_probability_one_less_its_share_of_the_size():
    rng = default_rng(0)
    mutated = Counter(k for _ in range(DRAWS) for k in mutating_ranks(8, rng))
    assert set(mutated) == set(range(1, 8))
    for k, times in mutated.items():
        assert_frequency(times, 1 - k / 8)


def test_a_child_is_an_even_sample_of_its_parents_distinct_lines():
    a, b, rng = np.array([[1], [2], [3]]), np.array([[3], [4], [5]]), default_rng(0)
    drawn = Counter(tuple(sorted(child_of(a, b, rng)[:, 0])) for _ in range(DRAWS))
    assert set(drawn) == set(combinations(range(1, 6), 3))
    for times in drawn.values():
        assert_frequency(times, 1 / 10)


def test_parents_with_too_few_distinct_lines_still_have_a_whole_child():
    parent = np.array([[1], [1], [2]])
    child = child_of(parent, parent, default_rng(0))
    assert (len(child), lines(child)) == (3, {(1,), (2,)})


def test_the_initial_population_has_lines_between_different_pairs_of_terminals(problem, initial):
    assert len({member.genes.tobytes() for member in initial}) == SEARCH.population
    assert initial == ranked(initial)
    for member in initial:
        assert_feasible(problem, member.genes)
        assert len(set(terminals(member.genes)) & lines(problem.region.pairs)) == problem.lines
        assert member.fitness == problem.evaluate(member.genes)


def test_the_best_of_parents_and_offspring_survive(problem, initial):
    pool = Recorder(problem.evaluate_batch)
    survivors = SEARCH.reproduce(problem, initial, context(problem, pool))
    (children,), (scores,) = pool.batches, pool.scores
    everyone = [member.fitness for member in initial] + scores
    assert [member.fitness for member in survivors] == sorted(everyone)[: SEARCH.population]
    assert 0 < len(set(survivors) & set(initial)) < SEARCH.population
    assert lines(children[0]) <= lines(initial[0].genes) | lines(initial[1].genes)
    for child in children:
        assert any(lines(child) <= lines([*a.genes, *b.genes]) for a, b in combinations(initial, 2))


def test_mutation_keeps_terminals_and_takes_only_improvements(problem, initial):
    before = {tuple(terminals(member.genes)): member for member in initial}
    after = SEARCH.mutate(problem, initial, context(problem, problem.evaluate_batch))
    assert after == ranked(after)
    assert sorted(tuple(terminals(member.genes)) for member in after) == sorted(before)
    assert initial[-1] in after and set(after) != set(initial)
    for member in after:
        parent = before[tuple(terminals(member.genes))]
        assert member is parent or member.fitness < parent.fitness
        assert member.fitness == problem.evaluate(member.genes)
        assert_feasible(problem, member.genes)


def test_mutation_takes_the_first_improvement_and_goes_on_from_it(problem, initial):
    """Each line's four tries are worse, equal, better, and better still."""
    best_so_far = count(100, -1)

    def scripted(batch):
        score = next(best_so_far)
        return [Fitness(0, score + change) for change in (1, 0, -1, -50)]

    pair = tuple(replace(m, fitness=Fitness(0, 100)) for m in initial[:2])
    seed = next(s for s in count() if mutating_ranks(2, context(problem, None, s).rng))
    pool = Recorder(scripted)
    mutant, other = SEARCH.mutate(problem, pair, context(problem, pool, seed))
    assert (mutant.score, other) == (100 - problem.lines, pair[1])
    genes = pair[0].genes
    for line, batch in enumerate(pool.batches):
        for variant in batch:
            np.testing.assert_array_equal(np.delete(variant, line, 0), np.delete(genes, line, 0))
        genes = batch[2]
    np.testing.assert_array_equal(mutant.genes, genes)


def test_mutation_stops_when_time_is_up(problem, initial):
    pool = Recorder(problem.evaluate_batch)
    assert SEARCH.mutate(problem, initial, context(problem, pool, seconds_left=0.0)) == initial
    assert not pool.batches


def test_a_cycle_is_reproductions_then_a_mutation_and_never_loses_ground(problem, initial):
    pool = Recorder(problem.evaluate_batch)
    outcome = SEARCH(problem, initial, EpochParameters(1, 0, 1), pool)
    assert [step.name for step in outcome.steps] == ["reproduction"] * 2 + ["mutation"]
    assert sum(step.evaluations for step in outcome.steps) == sum(map(len, pool.batches))
    assert outcome.best is outcome.population[0]
    assert len({member.id for member in outcome.population}) == SEARCH.population
    best = [initial[0].fitness, outcome.best.fitness]
    for epoch in (2, 3):
        outcome = SEARCH(
            problem, outcome.population, EpochParameters(1, 0, epoch), problem.evaluate_batch
        )
        best.append(outcome.best.fitness)
    assert all(new <= old for old, new in pairwise(best)) and best[-1] < best[0]


def test_a_cycle_depends_on_its_seed_island_and_epoch_alone(problem, initial):
    def cycle(*parameters):
        population = SEARCH(
            problem, initial, EpochParameters(*parameters), problem.evaluate_batch
        ).population
        return b"".join(member.genes.tobytes() for member in population)

    assert cycle(1, 0, 1) == cycle(1, 0, 1)
    assert (
        len({cycle(*parameters) for parameters in [(1, 0, 1), (2, 0, 1), (1, 1, 1), (1, 0, 2)]})
        == 4
    )


def test_a_population_of_one_is_left_as_it_is(problem, initial):
    outcome = PaperSearch(population=1)(
        problem, initial[:1], EpochParameters(1, 0, 1), problem.evaluate_batch
    )
    assert outcome.population == initial[:1]
