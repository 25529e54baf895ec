"""An instance as a problem: its scores, and annealing within its constraints."""

import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats

from islands.problem import InfeasibleError
from tests.evaluator import references
from tests.transit_islands.search.benchmark.small_instances import assert_feasible, grid_problem
from transit_islands.search.benchmark.annealing import route_width
from transit_islands.search.benchmark.moves import fit
from transit_islands.search.benchmark.problem import route_graph, stops_of
from transit_islands.search.rng import acceptance_threshold, below, new_rng_state, uniform

OBJECTIVES = pytest.mark.parametrize("minimises_cost", [False, True], ids=["time", "cost"])
CONSTRAINTS = {
    "loose": {},
    "few terminals": {"terminals": 0.3},
    "one length": {"limits": (6, 6), "lines": 8},
    "single links": {"side": 3, "limits": (2, 2), "lines": 10},
    "one route": {"side": 3, "limits": (2, 50), "lines": 1},
    "two routes": {"side": 4, "limits": (4, 12), "lines": 2},
    "too few routes": {"limits": (2, 4), "lines": 3},
}


def plain_fitness(problem, genes):
    """The mean trip is None where some trip cannot be made."""
    minutes, routes = problem.graph.minutes, stops_of(genes)
    network = nx.empty_graph(len(minutes))
    for route in routes:
        nx.add_path(network, route)
    gaps = nx.number_connected_components(network) - 1
    if problem.minimises_cost:
        ways = [(minutes[r[:-1], r[1:]].sum(), minutes[r[1:], r[:-1]].sum()) for r in routes]
        return gaps, sum(map(min, ways))
    trips = problem.model.trips[:, : len(minutes)].T.astype(float)
    return gaps, None if gaps else references.route_mean(minutes, trips, routes, 5.0)


@OBJECTIVES
@pytest.mark.parametrize("constraints", CONSTRAINTS)
def test_annealing_keeps_every_constraint_and_its_best_is_no_worse(constraints, minimises_cost):
    for seed in range(4):
        problem, rng = (
            grid_problem(seed, minimises_cost=minimises_cost, **CONSTRAINTS[constraints]),
            default_rng(seed),
        )
        genes = problem.sample(rng)
        for temperature in (np.inf, problem.temperature(0), problem.temperature(0.8), 0.0):
            start = genes.copy()
            last, best, evaluations = problem.anneal(genes, temperature, 300, rng)
            np.testing.assert_array_equal(genes, start)
            assert evaluations <= 300
            assert problem.evaluate(best) <= min(problem.evaluate(start), problem.evaluate(last))
            assert problem.evaluate(last).violation <= problem.evaluate(start).violation
            assert temperature or problem.evaluate(last) == problem.evaluate(best)
            for network in (start, last, best):
                assert_feasible(problem, network)
                fitness, (gaps, score) = problem.evaluate(network), plain_fitness(problem, network)
                assert fitness.violation == gaps
                assert score is None or fitness.score == pytest.approx(score)
            genes = last


def test_a_route_that_is_fitted_has_a_terminal_at_both_ends():
    problem, rng_state = grid_problem(terminals=0.3, lines=1), new_rng_state(default_rng(0))
    fitted = 0
    for stop in np.repeat(np.flatnonzero(~problem.graph.terminal), 20):
        genes = np.zeros((1, route_width(problem.graph)), np.int32)
        genes[0, :2] = 1, stop
        if fit(problem.graph, genes[0], 4, rng_state):
            assert_feasible(problem, genes)
            fitted += 1
    assert fitted > 10


@OBJECTIVES
def test_annealing_connects_a_network_and_beats_many_random_ones(minimises_cost):
    problem, rng = grid_problem(minimises_cost=minimises_cost), default_rng(0)
    random = sorted((problem.sample(rng) for _ in range(200)), key=problem.evaluate)
    assert problem.evaluate(random[-1]).violation > 0
    _, best, evaluations = problem.anneal(random[-1], problem.temperature(0.7), 3000, rng)
    assert evaluations == 3000
    assert problem.evaluate(best).violation == 0
    assert problem.evaluate(best).score < 0.95 * problem.evaluate(random[0]).score


@OBJECTIVES
def test_a_seed_repeats_whatever_the_problem_did_before(minimises_cost):
    def annealed(problem, seed):
        rng = default_rng(seed)
        last, best, count = problem.anneal(problem.sample(rng), 0.05, 500, rng)
        return last.tolist(), best.tolist(), count

    problem = grid_problem(minimises_cost=minimises_cost)
    first = annealed(problem, 1)
    assert annealed(problem, 2) != first
    assert annealed(problem, 1) == first
    assert annealed(replace(problem), 1) == first


def test_scratch_space_is_not_sent_to_other_processes():
    problem = grid_problem()
    size = len(pickle.dumps(problem))
    problem.warm_up()
    assert len(pickle.dumps(problem)) == size


def test_annealing_follows_an_objective_of_the_users_own():
    problem, rng = grid_problem(custom_score=lambda genes: float(genes[:, 0].sum())), default_rng(0)
    start = replace(problem, custom_score=None).anneal(problem.sample(rng), 0.0, 500, rng)
    best = problem.anneal(start.best, 0.0, 300, rng).best
    assert_feasible(problem, best)
    assert problem.evaluate(best) == (0, best[:, 0].sum())
    assert best[:, 0].sum() < start.best[:, 0].sum()


@pytest.mark.parametrize("constraints", CONSTRAINTS)
def test_the_papers_lines_keep_every_constraint(constraints):
    problem, rng = grid_problem(**CONSTRAINTS[constraints]), default_rng(0)
    for _ in range(3):
        genes = problem.sample_rows(2, rng)
        resampled = np.array([problem.resample_row(line, 2, rng) for line in genes])
        assert_feasible(problem, genes)
        assert_feasible(problem, resampled)
        for old, new in zip(stops_of(genes), stops_of(resampled), strict=True):
            assert (old[0], old[-1]) == (new[0], new[-1])


def test_a_route_has_the_same_links_in_either_direction():
    out, back, other = grid_problem().links_by_line(
        np.array([[3, 0, 1, 6], [3, 6, 1, 0], [2, 0, 5, 0]])
    )
    assert out.tolist() == back.tolist()[::-1]
    assert len({*out, *other}) == 3


def test_limits_that_no_route_can_meet_are_reported():
    with pytest.raises(InfeasibleError, match="lower --min-stops"):
        grid_problem(side=3, limits=(10, 12)).sample(default_rng(0))


def test_links_that_leave_a_node_out_are_reported():
    minutes = np.full((3, 3), np.inf)
    minutes[0, 1] = minutes[1, 0] = minutes[1, 2] = 1
    with pytest.raises(InfeasibleError, match="do not join"):
        route_graph(minutes, np.ones(3, bool), 2, 3)


def test_random_draws_have_the_stated_distributions():
    rng_state = new_rng_state(default_rng(0))
    draws = range(5000)
    assert stats.kstest([uniform(rng_state) for _ in draws], "uniform").pvalue > 0.001
    assert (
        stats.kstest([acceptance_threshold(rng_state, 3.0) for _ in draws], "expon", (0, 3)).pvalue
        > 0.001
    )
    counts = np.bincount([below(rng_state, 7) for _ in draws])
    assert len(counts) == 7 and stats.chisquare(counts).pvalue > 0.001
