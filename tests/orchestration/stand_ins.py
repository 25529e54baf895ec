"""A stand-in problem and search: bring a few integers close to a target."""

from dataclasses import dataclass, field

import numpy as np

from islands.epoch import Outcome, Step
from islands.migration import Policy
from islands.population import Fitness, Individual, ranked
from islands.problem import Evaluator
from orchestration.budget import Budget

ISLANDS = 3
SHAPE = (3, 4)


@dataclass(frozen=True)
class Target(Evaluator):
    goal: np.ndarray = field(default_factory=lambda: np.arange(12).reshape(SHAPE) * 50)

    def warm_up(self):
        pass

    def evaluate_batch(self, batch):
        return [Fitness(0.0, float(np.abs(genes - self.goal).sum())) for genes in batch]


def individual(name, score, genes=None):
    genes = np.full(SHAPE, score, np.int32) if genes is None else genes
    return Individual(name, genes, Fitness(0.0, float(score)), genes.ravel().astype(np.uint32))


def climb(problem, population, parameters, evaluate, size=6):
    """Run one epoch of hill climbing.

    It depends on the seed, island, epoch, progress and stride, so that a run that is resumed
    incorrectly gives a different result.
    """
    rng = np.random.default_rng([parameters.seed, parameters.island, parameters.epoch])
    reach = 2 + int(40 * (1 - parameters.progress) + 100 * parameters.stride)
    parents = [one.genes for one in population] or [np.zeros(SHAPE, np.int32)] * size
    batch = [genes + rng.integers(-reach, reach + 1, SHAPE, np.int32) for genes in parents]
    children = [
        individual(f"{parameters.island}.{parameters.epoch}.{index}", fitness.score, genes)
        for index, (genes, fitness) in enumerate(zip(batch, evaluate(batch), strict=True))
    ]
    survivors = ranked([*population, *children])[:size]
    step = Step.of("reproduction" if parameters.epoch else "start", survivors, len(batch))
    return Outcome(survivors, (step,), survivors[0])


def stand_still(problem, population, parameters, evaluate):
    """Leave the population unchanged. Island 0 starts with the best individual of all, `0.0`."""
    population = population or tuple(
        individual(f"{parameters.island}.{rank}", 10 * parameters.island + rank)
        for rank in range(4)
    )
    return Outcome(population, (Step.of("start", population),), population[0])


def algorithm_8(target, source, rng):
    """Apply a plain reference version of the paper's migration to sorted scores."""
    n, target = len(target), list(target)
    for k in range(n // 2, n + 1):
        if rng.random() >= 2 * (n - k) / n:
            target[k - 1] = source[n - k]
    return sorted(target)


def options(**changes):
    usual = {"seed": 7, "topology": "ring", "budget": Budget(epochs=12)}
    return usual | {"policy": Policy(migrants=2, selection="tournament")} | changes


def repeatable_parts(search_result):
    """Return the parts of a result that must be repeatable, in a form that survives JSON."""

    def described(individuals):
        return [[one.id, one.score, one.genes.tolist()] for one in individuals]

    return {
        "populations": [described(population) for population in search_result.populations],
        "archive": described(search_result.archive),
        "counts": [search_result.epochs, search_result.evaluations, search_result.stop_reason],
        "history": search_result.history.drop_columns("seconds").to_pylist(),
        "migrations": search_result.migrations.to_pylist(),
    }
