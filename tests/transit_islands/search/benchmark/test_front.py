"""An instance's front, and the breaking of ties, against an exhaustive search."""

from functools import cache
from itertools import combinations_with_replacement, product

import networkx as nx
import numpy as np
import pytest
from numpy.random import default_rng

from islands.epoch import EpochParameters
from islands.front import Records, aims, merged
from islands.front_search import FrontSearch
from tests.transit_islands.search.benchmark.small_instances import assert_feasible, grid_problem
from tests.transit_islands.search.benchmark.test_problem import CONSTRAINTS, plain_fitness
from transit_islands.search.benchmark.front import BenchmarkFront
from transit_islands.search.benchmark.ties import with_tie_broken

TINY = {"side": 3, "lines": 2, "limits": (2, 6)}


@cache
def every_network():
    """Return the cost, the mean travel time and the genes of each feasible route set."""
    problem = grid_problem(**TINY)
    links = nx.from_numpy_array(np.isfinite(problem.graph.minutes))
    ends = [(a, b) for a, b in product(links, links) if a < b]
    routes = [x for pair in ends for x in nx.all_simple_paths(links, *pair, cutoff=5)]
    pairs = (x for x in combinations_with_replacement(routes, 2) if len({*x[0], *x[1]}) == 9)
    networks = (np.array([problem._row(route) for route in pair]) for pair in pairs)
    scored = ((problem.evaluate(genes), genes) for genes in networks)
    return [(problem.cost(x), fitness.score, x) for fitness, x in scored if not fitness.violation]


@pytest.mark.parametrize("constraints", CONSTRAINTS)
def test_the_records_of_a_chain_are_feasible_and_score_what_they_claim(constraints):
    problem, rng = grid_problem(**CONSTRAINTS[constraints]), default_rng(0)
    front, genes = BenchmarkFront(problem), problem.sample(rng)
    records = Records.of(front.budgets, genes.shape)
    for position in (1, 0.5, 0):
        priced = front.subproblem(position, front.cost(genes), records, [problem.sample(rng)])
        start = priced.evaluate(genes)
        genes, best, _ = priced.anneal(genes, priced.temperature(0.5), 1000, rng)
        assert priced.evaluate(best) <= min(start, priced.evaluate(genes))
        expected = front.fitness_at(position, front.evaluate(best), front.cost(best))
        assert priced.evaluate(best) == pytest.approx(expected)
    assert records.is_new.any() == (constraints != "too few routes")
    assert (records.scores[1:] <= records.scores[:-1]).all()
    for budget in np.flatnonzero(records.is_new):
        kept = records.genes[budget]
        assert_feasible(problem, kept)
        assert plain_fitness(problem, kept) == pytest.approx((0, records.scores[budget]))
        assert np.searchsorted(front.budgets, problem.cost(kept)) == budget


def test_the_search_finds_the_exact_front_of_a_tiny_instance():
    problem, population, front = BenchmarkFront(grid_problem(**TINY)), (), ()
    for epoch in range(21):
        [aim] = aims(problem, [6], [population], front, max(0, epoch - 1) / 20)
        parameters = EpochParameters(0, 0, epoch, max(0, epoch - 1) / 20, 0.05, task=aim)
        outcome = FrontSearch(6, 3000)(problem, population, parameters, problem.evaluate_batch)
        population, front = outcome.population, merged(problem, front, outcome.found)
    exact = []
    for cost, minutes in sorted(one[:2] for one in every_network()):
        exact += [(cost, minutes)] if not exact or minutes < exact[-1][1] else []
    assert [(one.point.cost, one.score) for one in front] == exact


def test_a_chain_gains_from_the_routes_of_a_better_neighbour():
    problem = grid_problem(side=7, lines=10, limits=(4, 12))
    front, rng = BenchmarkFront(problem), default_rng(0)

    def annealed(genes, evaluations, donors):
        records = Records.of(front.budgets, genes.shape)
        priced = front.subproblem(0.7, front.cost(genes), records, donors)
        best = priced.anneal(genes, 0.0, evaluations, rng).best
        return priced.evaluate(best), best

    gains = []
    for start in (problem.sample(rng) for _ in range(9)):
        _, donor = annealed(start, 10_000, [])
        gains.append(annealed(start, 600, [donor])[0] < annealed(start, 600, [])[0])
    assert sum(gains) >= 7


def test_of_the_cheapest_route_sets_the_quickest_is_found():
    least = min(cost for cost, _, _ in every_network())
    ties = sorted((x for x in every_network() if x[0] == least), key=lambda one: one[1])
    assert ties[0][1] < ties[-1][1]
    found = with_tie_broken(
        grid_problem(**TINY, minimises_cost=True), ties[-1][2], 5000, default_rng(0)
    )
    timed = grid_problem(**TINY)
    assert (timed.cost(found), timed.evaluate(found).score) == ties[0][:2]


def test_stops_that_save_no_time_are_cut():
    problem, rng = grid_problem(side=3, lines=20, limits=(2, 9)), default_rng(0)
    genes = problem.anneal(problem.sample(rng), 0.0, 3000, rng).best
    found = with_tie_broken(problem, genes, 5000, rng)
    assert_feasible(problem, found)
    assert problem.evaluate(found) <= problem.evaluate(genes)
    assert problem.cost(found) < 0.8 * problem.cost(genes)
