import numpy as np
import pytest

from islands.adaptive import AdaptiveSearch, Thermostat
from islands.epoch import EpochParameters
from islands.population import Fitness
from tests.islands.test_memetic import Digits


@pytest.mark.parametrize("acceptance", [0.3, 0.05, 0.005])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_thermostat_accepts_the_share_of_rises_that_it_is_asked_to(acceptance, scale):
    rises, thermostat = (
        scale * np.random.default_rng(0).lognormal(0, 2, 1024),
        Thermostat(acceptance),
    )
    for rise in rises:
        thermostat.observe(rise)
    assert np.exp(-rises / thermostat.temperature).mean() == pytest.approx(acceptance, rel=0.1)


def evolved(problem, acceptance=0.1):
    search, population, batches = AdaptiveSearch(2, 400, acceptance=acceptance), (), []

    def evaluate(batch):
        batches.append(len(batch))
        return problem.evaluate_batch(batch)

    for epoch in range(6):
        parameters = EpochParameters(0, 0, epoch, max(0, epoch - 1) / 5, 0.2)
        outcome = search(problem, population, parameters, evaluate)
        population = outcome.population
    return outcome, batches


def test_the_search_is_the_same_on_any_scale_of_scores():
    class Scaled(Digits):
        def evaluate(self, genes):
            return Fitness(0, 2**-30 * (super().evaluate(genes).score - 1000))

    (plain, batches), (scaled, same) = evolved(Digits()), evolved(Scaled())
    assert plain.best.genes.tolist() == scaled.best.genes.tolist() == list(range(8))
    assert batches == same


def test_every_evaluation_is_counted_and_a_chain_that_stands_still_tries_many_at_once():
    _, batches = evolved(Digits(), acceptance=1e-6)
    assert sum(batches) == 2 + 5 * 400
    assert (batches[1], max(batches) > 16) == (1, True)


def test_it_climbs_out_of_local_optima():
    class Rugged(Digits):
        def evaluate(self, genes):
            misses = np.abs(genes - np.arange(8))
            return Fitness(0, float((misses + 1.5 * (misses % 2)).sum()))

    assert evolved(Rugged(), 0.3)[0].best.score < evolved(Rugged(), 1e-9)[0].best.score
