import numpy as np
import pytest

from islands.memetic import resample
from islands.population import Fitness, Individual


def members(*fitnesses):
    return tuple(Individual(str(k), None, Fitness(*f), None) for k, f in enumerate(fitnesses))


def test_equals_all_survive():
    population = members(*[(0, 5.0)] * 7)
    assert resample(population, 7, 100, np.random.default_rng(0)) == population


def test_copies_follow_boltzmanns_weights_and_no_rule_breaker_has_any():
    population, rng = members((0, 1.0), (0, 2.0), (0, 3.0), (1, 0.0)), np.random.default_rng(0)
    drawn = [one.id for _ in range(2000) for one in resample(population, 4, np.log(2), rng)]
    shares = [drawn.count(one.id) / len(drawn) for one in population]
    assert shares == pytest.approx([4 / 7, 2 / 7, 1 / 7, 0], abs=0.01)
