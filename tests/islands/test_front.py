from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from islands.epoch import EpochParameters
from islands.front import FrontProblem, aims, merged, record_scores, spread, undominated_share
from islands.front_search import FrontSearch
from islands.population import Fitness, Individual, Point
from islands.problem import Problem

VALUES = np.arange(20, 0, -1)


class Switches(FrontProblem):
    """Each switch that is on costs 1 and gains its value, so the best are the first ones."""

    budgets, score_range = np.arange(21.0), (0, VALUES.sum())

    def sample(self, rng):
        return rng.integers(2, size=20, dtype=np.int32)

    def mutate(self, genes, rng):
        return genes ^ (rng.random(20) < 0.08)

    def evaluate(self, genes):
        return Fitness(0.0, float(VALUES @ (1 - genes)))

    def cost(self, genes):
        return float(genes.sum())

    def fitness_at(self, position, fitness, cost):
        return Fitness(0.0, fitness.score + (20.5 - 20 * position) * cost)

    def subproblem(self, position, cost, records, donors):
        return Priced(self, position)


@dataclass
class Priced(Problem):
    whole: Switches
    position: float

    def sample(self, rng):
        return self.whole.sample(rng)

    def mutate(self, genes, rng):
        return self.whole.mutate(genes, rng)

    def evaluate(self, genes):
        return self.whole.fitness_at(self.position, self.whole.evaluate(genes), genes.sum())


def at(cost, score, position=0.0, violation=0.0):
    point = Point(cost, position)
    return Individual(f"{cost} {score} {position}", None, Fitness(violation, score), None, point)


def points(front):
    return [(one.point.cost, one.score) for one in front]


POINTS = st.lists(st.tuples(st.integers(0, 40).map(lambda x: x / 2), st.integers(0, 210)))


@given(POINTS, POINTS)
def test_a_front_has_the_best_solution_within_each_budget_and_no_other(first, later):
    problem = Switches()
    front = merged(problem, (), [at(*one) for one in first] + [at(0, 0, violation=1)])
    front = merged(problem, front, [at(*one) for one in later])
    within = [[(y, x) for x, y in first + later if x <= budget] for budget in problem.budgets]
    assert points(front) == sorted({min(found)[::-1] for found in within if found})
    bests = [min(found)[0] if found else np.inf for found in within]
    assert record_scores(problem, front).tolist() == bests


@given(POINTS)
def test_the_hypervolume_is_the_share_of_the_box_that_is_dominated(found):
    front = merged(Switches(), (), [at(*one) for one in found])
    x, y = np.meshgrid(np.arange(40) / 2, np.arange(210))
    dominated = np.zeros(x.shape, bool)
    for cost, score in points(front):
        dominated |= (cost <= x) & (score <= y)
    assert undominated_share(Switches(), front) == pytest.approx(1 - dominated.mean())


@pytest.mark.parametrize("sizes", [[1], [3, 3], [1, 3, 2], [1] * 200])
def test_neighbours_along_the_front_are_on_neighbouring_islands(sizes):
    given = aims(Switches(), sizes, [()] * len(sizes), (), 0)
    assert [len(aim.positions) for aim in given] == sizes
    order = sorted((x, island) for island, aim in enumerate(given) for x in aim.positions)
    assert len({position for position, _ in order}) == sum(sizes)
    assert [island for _, island in order][: len(sizes)] == list(range(len(sizes)))


def test_effort_moves_towards_the_widest_gap():
    costs, scores = (0, 1, 2, 19, 20), (210, 200, 190, 10, 0)
    members = list(map(at, costs, scores, np.linspace(0, 1, 5)))
    first, second, third, fourth, last = spread(Switches(), members, 5)
    assert (first, last) == pytest.approx((0, 1))
    assert second > 0.25 and 0.5 < third < fourth < 0.75


@pytest.mark.parametrize(("islands", "size", "moves"), [(1, 21, 60), (2, 11, 60), (200, 1, 8)])
def test_the_chains_find_the_whole_front(islands, size, moves):
    problem, search, front = Switches(), FrontSearch(size, size * moves), ()
    populations = [()] * islands
    for epoch in range(13):
        outcomes = []
        for k, aim in enumerate(aims(problem, [size] * islands, populations, front, epoch / 13)):
            parameters = EpochParameters(0, k, epoch, max(0, epoch - 1) / 12, 1 / 12, task=aim)
            outcomes.append(search(problem, populations[k], parameters, problem.evaluate_batch))
        front = merged(problem, front, [one for outcome in outcomes for one in outcome.found])
        ring = [{(k + step) % islands for step in (-1, 0, 1)} for k in range(islands)]
        populations = [sum((outcomes[k].population for k in sorted(x)), ()) for x in ring]
    assert points(front) == [(cost, VALUES[cost:].sum()) for cost in range(21)]


def test_a_chain_starts_from_a_migrant_only_if_that_suits_its_position():
    def member(name, on):
        genes = np.isin(np.arange(20), on).astype(np.int32)
        return Individual(name, genes, problem.evaluate(genes), None, Point(len(on), 0.0))

    problem = Switches()
    population = member("resident", [5, 6]), member("near", [0, 1]), member("far", range(20))
    [aim] = aims(problem, [1], [()], (), 0)
    parameters = EpochParameters(0, 0, 1, task=aim._replace(positions=(0.1,)))
    [chain] = FrontSearch(1, 0)(problem, population, parameters, None).population
    assert np.flatnonzero(chain.genes).tolist() == [0, 1]
