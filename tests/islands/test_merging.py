import numpy as np

from islands.epoch import EpochParameters
from islands.memetic import MemeticSearch
from islands.merging import MergeableProblem, MergingSearch
from islands.migration import Policy, migrate
from islands.population import Fitness
from islands.problem import Annealed


class Bits(MergeableProblem):
    """Each bit that is set costs one."""

    def sample(self, rng):
        return np.ones(400, np.int32)

    def mutate(self, genes, rng):
        return np.where(np.arange(len(genes)) == rng.integers(len(genes)), 0, genes)

    def evaluate(self, genes):
        return Fitness(0.0, float(genes.sum()))

    def merge(self, genes, donor, evaluations, rng):
        merged = np.minimum(genes, donor)
        return Annealed(merged, merged, 1)


def run(search, replacement, edges):
    """Return the bits that the best of two islands clears, and the evaluations of both."""
    problem, populations, made = Bits(), [(), ()], 0
    for epoch in range(11):
        outcomes = [
            search(problem, one, EpochParameters(0, island, epoch), problem.evaluate_batch)
            for island, one in enumerate(populations)
        ]
        made += sum(step.evaluations for outcome in outcomes for step in outcome.steps)
        populations = [outcome.population for outcome in outcomes]
        assert [len(one) for one in populations] == [1, 1]
        policy, rng = Policy(replacement=replacement), np.random.default_rng(0)
        populations, _ = migrate(populations, edges, policy, rng)
    return 400 - min(one[0].score for one in populations), made


def test_two_islands_that_merge_gain_nearly_twice_as_much_for_the_same_evaluations():
    merged, made = run(MergingSearch(1, 6), "nobody", [(0, 1), (1, 0)])
    replaced, as_many = run(MemeticSearch(1, 6), "better", [(0, 1), (1, 0)])
    assert merged > 1.4 * replaced and made == as_many


def test_an_island_that_no_migrant_reaches_merges_nothing():
    assert run(MergingSearch(1, 6), "nobody", []) == run(MemeticSearch(1, 6), "better", [])
