"""What the fronts of a city and of a benchmark instance have in common."""

from typing import ClassVar

import numpy as np
from numpy.random import Generator

from islands.front import FrontProblem
from islands.population import Features, Fitness, Genes
from transit_islands.search.transit_problem import TransitProblem


class TransitFront(FrontProblem):
    """The front of a problem whose score is the mean travel time."""

    problem: TransitProblem
    chains: ClassVar[tuple[int, int]]
    """The fewest chains that cover it, over all islands, and the most that a long run can use."""

    def sample(self, rng: Generator) -> Genes:
        return self.problem.sample(rng)

    def mutate(self, genes: Genes, rng: Generator) -> Genes:
        return self.problem.mutate(genes, rng)

    def evaluate(self, genes: Genes) -> Fitness:
        return self.problem.evaluate(genes)

    def cost(self, genes: Genes) -> float:
        return self.problem.cost(genes)

    def features(self, genes: Genes) -> Features:
        return self.problem.features(genes)

    def warm_up(self) -> None:
        self.problem.warm_up()
        self.cost(self.sample(np.random.default_rng(0)))
