"""Stand-in islands, which have populations of a realistic size but do no real search.

They let a benchmark measure the coordinator alone.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from islands.epoch import EpochParameters, Outcome, Step
from islands.population import Fitness, Genes, Individual, ranked
from islands.problem import Evaluate, Evaluator

MEMBERS = 20
GENES_SHAPE = (60, 25)
"""The size of a Mumford3 solution: 60 routes of up to 25 stops."""
FINGERPRINT_SIZE = 64


class StandInProblem(Evaluator):
    def warm_up(self) -> None:
        """There is nothing to compile."""

    def evaluate_batch(self, batch: Sequence[Genes], /) -> list[Fitness]:
        return [Fitness(0.0, float(genes.mean())) for genes in batch]


@dataclass(frozen=True)
class StandInSearch:
    """A search that sleeps and then returns random solutions.

    The solutions improve with each epoch, so that migrants are accepted.
    """

    seconds: float = 0.0
    uses_pool: bool = False

    def __call__(
        self, problem: StandInProblem, _: object, parameters: EpochParameters, evaluate: Evaluate
    ) -> Outcome:
        time.sleep(self.seconds)
        rng = np.random.default_rng([parameters.seed, parameters.island, parameters.epoch])
        batch = list(rng.integers(0, 1000, (MEMBERS, *GENES_SHAPE), np.int32) - parameters.epoch)
        fingerprints = rng.integers(0, 2**32, (MEMBERS, FINGERPRINT_SIZE), np.uint32)
        scores = (evaluate if self.uses_pool else problem.evaluate_batch)(batch)
        population = ranked(
            Individual(f"{parameters.island}.{parameters.epoch}.{index}", *parts)
            for index, parts in enumerate(zip(batch, scores, fingerprints, strict=True))
        )
        return Outcome(population, (Step.of("reproduction", population, MEMBERS),), population[0])
