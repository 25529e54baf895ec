import numpy as np

from islands.epoch import Outcome
from islands.population import Fitness, Individual
from orchestration.state import RunState


def found(score, changed):
    """A network that differs from a plain one in these of its 64 hashes."""
    fingerprint = np.zeros(64, np.uint32)
    fingerprint[list(changed)] = 1
    best = Individual(str(score), np.zeros((1, 1), np.int32), Fitness(0.0, score), fingerprint)
    return Outcome((best,), (), best)


def test_a_network_that_displaces_several_like_it_leaves_older_ones_to_show():
    state = RunState.unfounded(1)
    for k in range(5):
        state.absorb(0, found(20 + k, range(24 + 8 * k, 32 + 8 * k)))
    for k in range(6):
        state.absorb(0, found(10 + k, range(4 * k, 4 + 4 * k)))
    state.absorb(0, found(1, ()))
    assert [kept.score for kept in state.archive] == [1, 20, 21, 22, 23, 24]
