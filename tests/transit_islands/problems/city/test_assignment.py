"""The sequential test against a full score of every trial."""

import numpy as np
from numpy.random import default_rng

from transit_islands.problems.city.assignment import accept_trial, assign_unless_slower
from transit_islands.problems.city.fitness import decode
from transit_islands.problems.factory import set_up
from transit_islands.settings.design import Settings


def test_a_trial_is_given_up_early_or_scored_and_loaded_exactly(town):
    setup, rng = set_up(town, Settings()), default_rng(0)
    problem, verdicts = setup.problem, []
    current = problem.anneal(problem.sample(rng), 0.0, 300, rng).last

    def assigned(genes, most_rise=np.inf, first_tile=0):
        decode(problem.arrays, genes, problem.workspace)
        arguments = problem.arrays, problem.riders, problem.workspace, most_rise, first_tile
        return assign_unless_slower(*arguments), problem.workspace.flows.aboard.copy()

    for trial in [problem.mutate(current, rng) for _ in range(150)]:
        before, _ = assigned(current)
        accept_trial(problem.workspace)
        seconds, aboard = assigned(trial, 1.0, int(rng.integers(9)))
        full, full_aboard = assigned(trial)
        assert full / 60 == setup.measure(trial).rider_minutes
        if np.isfinite(seconds):
            assert seconds == full <= before + 1.001
            np.testing.assert_allclose(aboard, full_aboard)
        verdicts.append((full <= before + 1, np.isfinite(seconds)))
    deserves, passes = np.array(verdicts).T
    assert len(problem.riders.trips) > 1 and 10 < deserves.sum() < 140
    assert passes[deserves].mean() > 0.8
