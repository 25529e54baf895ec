import numpy as np

from islands.epoch import Outcome
from islands.population import Fitness, Individual
from orchestration.state import RunState


def outcome_with(score, changed):
    """Return an outcome whose solution differs from a baseline in these of its 64 hashes."""
    fingerprint = np.zeros(64, np.uint32)
    fingerprint[list(changed)] = 1
    best = Individual(str(score), np.zeros((1, 1), np.int32), Fitness(0.0, score), fingerprint)
    return Outcome((best,), (), best)


def test_the_archive_keeps_older_solutions_when_one_displaces_several_similar_ones():
    state = RunState.empty(1)
    for k in range(5):
        state.record_outcome(0, outcome_with(20 + k, range(24 + 8 * k, 32 + 8 * k)))
    for k in range(6):
        state.record_outcome(0, outcome_with(10 + k, range(4 * k, 4 + 4 * k)))
    state.record_outcome(0, outcome_with(1, ()))
    assert [kept.score for kept in state.archive] == [1, 20, 21, 22, 23, 24]
