import numpy as np
import pytest

from islands.epoch import EpochParameters
from islands.memetic import MemeticSearch, resample
from islands.population import Fitness, Individual
from islands.problem import Problem
from tests.transit_islands.search.benchmark.small_instances import assert_feasible, grid_problem


def members(*fitnesses):
    return tuple(Individual(str(k), None, Fitness(*f), None) for k, f in enumerate(fitnesses))


def test_equals_all_survive():
    population = members(*[(0, 5.0)] * 7)
    assert resample(population, 7, 100, np.random.default_rng(0)) == population


def test_copies_follow_boltzmanns_weights_and_an_infeasible_member_has_none():
    population, rng = members((0, 1.0), (0, 2.0), (0, 3.0), (1, 0.0)), np.random.default_rng(0)
    drawn = [one.id for _ in range(2000) for one in resample(population, 4, np.log(2), rng)]
    shares = [drawn.count(one.id) / len(drawn) for one in population]
    assert shares == pytest.approx([4 / 7, 2 / 7, 1 / 7, 0], abs=0.01)


class Digits(Problem):
    """A problem with only the three required methods: make every gene equal to its position."""

    def sample(self, rng):
        return rng.integers(0, 10, 8, np.int32)

    def mutate(self, genes, rng):
        neighbour = genes.copy()
        neighbour[rng.integers(8)] += rng.choice([-1, 1])
        return neighbour

    def evaluate(self, genes):
        return Fitness(0, float(np.abs(genes - np.arange(8)).sum()))


class FrozenDigits(Digits):
    """Mutation changes nothing, so whatever an epoch gains is due to its other steps."""

    def mutate(self, genes, rng):
        return genes


class CrossedDigits(FrozenDigits):
    def crossover(self, recipient, donor, rng):
        return [np.where(rng.random(8) < 0.5, recipient, donor) for _ in range(3)]


def evolved(problem, epochs):
    search, population = MemeticSearch(8, 400), ()
    for epoch in range(epochs + 1):
        parameters = EpochParameters(0, 0, epoch, max(0, epoch - 1) / max(1, epochs), 0.2)
        population = search(problem, population, parameters, problem.evaluate_batch).population
    return population


def test_three_methods_are_enough_to_solve_a_problem():
    assert evolved(Digits(), 0)[0].score > 10
    assert evolved(Digits(), 5)[0].genes.tolist() == list(range(8))


def test_a_time_limit_cuts_short_an_epoch_of_many_evaluations():
    problem, search = Digits(), MemeticSearch(2, 10**12)
    parameters = EpochParameters(0, 0, 1, seconds_left=0.05)
    outcome = search(problem, evolved(problem, 0)[:2], parameters, problem.evaluate_batch)
    assert 0 < outcome.steps[-1].evaluations < 10**7


def test_crossover_improves_a_population_that_mutation_cannot():
    start = evolved(FrozenDigits(), 0)[0].score
    assert evolved(FrozenDigits(), 1)[0].score == start
    assert evolved(CrossedDigits(), 1)[0].score < start


def test_resampling_spreads_the_best_member_as_the_run_cools():
    best = evolved(FrozenDigits(), 0)[0]
    assert {member.score for member in evolved(FrozenDigits(), 5)} == {best.score}


def test_the_crossover_of_route_sets_gives_feasible_mixtures_of_both_parents():
    problem, rng = grid_problem(), np.random.default_rng(0)
    recipient, donor = problem.sample(rng), problem.sample(rng)
    children = list(problem.crossover(recipient, donor, rng))
    taken = [sum(route.tolist() in donor.tolist() for route in child) for child in children]
    assert taken == [1, 2, 3, 4, 5, 6]
    for child in children:
        assert_feasible(problem, child)
