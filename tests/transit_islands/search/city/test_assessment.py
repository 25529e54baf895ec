"""The screen and the sequential test against a full score of every move."""

import numpy as np
import pytest
from numpy.random import default_rng

from evaluator.frequency.first_order import add_unserved_transfers
from transit_islands.search.city.assessment import SECONDS, assess
from transit_islands.search.city.decoding import decode, new_workspace
from transit_islands.search.city.screening import (
    add_move,
    count_visits,
    estimate_unless_slower,
    new_screen,
)
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def setup(town):
    return set_up(town, Settings())


@pytest.fixture(scope="module")
def moves(setup):
    """A network, some of its neighbours, and the seconds by which each is slower."""
    problem, rng = setup.problem, default_rng(0)
    current = problem.anneal(problem.sample(rng), 0.0, 100, rng).last
    trials = [problem.mutate(current, rng) for _ in range(150)]
    minutes = np.array([setup.measure(genes).rider_minutes for genes in (current, *trials)])
    return current, trials, 60 * (minutes[1:] - minutes[0])


def solve(problem, genes, workspace, current=None, most_rise=np.inf):
    sums = (current or workspace).tile_sums
    return assess(
        problem.arrays, problem.riders, genes, workspace, sums, np.inf, most_rise
    ).state.seconds


def test_a_trial_is_given_up_early_or_scored_exactly(setup, moves):
    (current, trials, rises), problem = moves, setup.problem
    solved, trial = (new_workspace(problem.arrays, problem.riders) for _ in range(2))
    before, limit = solve(problem, current, solved), np.median(rises)
    found = np.array([solve(problem, genes, trial, solved, limit) for genes in trials]) - before
    passes = np.isfinite(found)
    np.testing.assert_allclose(found[passes], rises[passes], atol=1e-6)
    assert len(problem.riders.trips) > 1
    assert passes[rises < limit].mean() > 0.8 and not passes[rises > limit + 0.01].any()


def test_the_screen_estimates_a_move_and_leaves_the_solved_network_as_it_was(setup, moves):
    (current, trials, rises), problem = moves, setup.problem
    solved, trial = (new_workspace(problem.arrays, problem.riders) for _ in range(2))
    screen, riders, estimates = new_screen(solved), problem.riders, []
    solve(problem, current, solved)
    for tile in range(len(riders.trips)):
        add_unserved_transfers(riders, solved.labels, tile)
    patterns, waiting = int(solved.supply.pattern_count[0]), solved.labels.waiting.copy()
    for genes in trials:
        screen.is_moved[:], screen.service[:] = (
            (genes != current).any(axis=1),
            solved.service,
        )
        add_move(problem.arrays, genes, solved, screen)
        count_visits(solved, screen, patterns, 1)
        assert estimate_unless_slower(problem.arrays, riders, solved, screen, patterns, np.inf, 0)
        estimates.append(screen.estimate[SECONDS])
        solved.supply.pattern_count[0] = patterns
        decode(problem.arrays, genes, trial)
        np.testing.assert_array_equal(screen.service, trial.service)
    np.testing.assert_array_equal(solved.labels.waiting, waiting)
    assert np.corrcoef(estimates, rises)[0, 1] > 0.9
    assert np.median(np.abs(estimates - rises)) < 0.25 * np.median(np.abs(rises))
