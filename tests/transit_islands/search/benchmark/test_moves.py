"""Each move on an instance does what it is for. Moves are drawn as the search draws them."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.random import default_rng

from evaluator.benchmark import fill_table
from evaluator.jit import frozen
from tests.transit_islands.search.benchmark.small_instances import grid_problem
from transit_islands.search.benchmark.moves import Move, change_route
from transit_islands.search.benchmark.problem import stops_of
from transit_islands.search.rng import new_rng_state


@pytest.fixture(scope="module")
def problem():
    return grid_problem(side=6, limits=(2, 12))


@pytest.fixture(scope="module")
def drawn(problem):
    """For each move, pairs of a route and its neighbour. Nothing is regrown or cut to fit."""
    rng, found = default_rng(0), defaultdict(list)
    rng_state, table = new_rng_state(rng), problem.workspace.tables[0]
    for _ in range(40):
        genes = problem.sample(rng)
        fill_table(problem.model, genes, table)
        for old in np.repeat(genes, 30, axis=0):
            new = np.zeros_like(old)
            move = change_route(problem.graph, problem.model, table, old, new, 12, rng_state)
            found[move].append([route.tolist() for route in stops_of(np.array([old, new]))])
    return found


def links(route):
    return {frozenset(link) for link in pairwise(route)}


def share(pairs, holds):
    assert len(pairs) >= 20
    return np.mean([holds(*pair) for pair in pairs])


def only(move, **options):
    problem = grid_problem(**options)
    enabled = problem.graph.enabled & (np.arange(len(Move)) == move)
    return replace(problem, graph=problem.graph._replace(enabled=frozen(enabled, np.bool_)))


def test_trimming_regrows_an_end_and_keeps_the_rest(drawn):
    assert share(drawn[Move.TRIM], lambda old, new: {old[0], old[-1]} != {new[0], new[-1]}) > 0.8
    assert share(drawn[Move.TRIM], lambda old, new: len(links(old) & links(new)) > 5) > 0.6


def test_rerouting_changes_the_middle_of_a_route(drawn):
    def changes_the_middle(old, new):
        kept = [frozenset(link) in links(new) for link in pairwise(old)]
        return not all(np.trim_zeros(kept))

    assert share(drawn[Move.REROUTE], changes_the_middle) > 0.4


def test_reversing_a_tail_serves_the_same_stops_with_one_new_link(drawn):
    def is_a_rotation(old, new):
        return set(old) <= set(new) and len(links(old) - links(new)) == 1

    assert share(drawn[Move.REVERSE_TAIL], is_a_rotation) == 1


def test_rebuilding_gives_a_route_that_owes_little_to_the_old_one(drawn):
    assert share(drawn[Move.REBUILD], lambda old, new: len(links(old) & links(new)) < 5) > 0.7


@pytest.mark.parametrize("minimises_cost", [False, True])
def test_swapping_tails_gives_each_route_links_of_the_other(minimises_cost):
    problem, rng, swapped = (
        only(Move.SWAP_TAILS, minimises_cost=minimises_cost, lines=2),
        default_rng(0),
        0,
    )
    for _ in range(40):
        genes = problem.sample(rng)
        (a, b), (c, d) = (map(links, stops_of(x)) for x in (genes, problem.mutate(genes, rng)))
        swapped += bool(c & (b - a) and d & (a - b))
    assert swapped >= 5


def test_duplicating_replaces_a_needless_route_with_a_cheap_twin():
    problem = only(Move.DUPLICATE, minimises_cost=True, side=3, lines=8, limits=(4, 6))
    genes = problem.sample(default_rng(0))
    best = problem.anneal(genes, 0.0, 200, default_rng(0)).best
    before, after = ({frozenset(links(r.tolist())) for r in stops_of(x)} for x in (genes, best))
    assert after < before
    assert problem.evaluate(best) < problem.evaluate(genes)
