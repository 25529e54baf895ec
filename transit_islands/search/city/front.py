"""A city's front of fleet size against mean travel time."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from evaluator.jit import frozen
from islands.front import Records
from islands.population import Fitness, Genes
from transit_islands.search.city.constraints import SLACK
from transit_islands.search.city.problem import CityProblem
from transit_islands.search.transit_front import TransitFront

_ELASTICITY = 0.2
"""The share of travel time that a share more of buses saves. It is about that of waiting."""
_LOST_IN_ADAPTING = 0.05
"""The part of that which is lost when a network is given another fleet than it was made for."""


class CityFront(TransitFront):
    """Each position has its own budget of buses (the epsilon-constraint method)."""

    problem: CityProblem
    chains = 13, 13

    def __init__(self, problem: CityProblem, fleets: list[float]) -> None:
        self.problem = replace(problem)
        self.budgets = frozen(np.add(fleets, SLACK), np.float64)
        self.score_range = 0.7 * problem.typical_seconds / 60, 1.3 * problem.typical_seconds / 60

    def evaluate(self, genes: Genes) -> Fitness:
        return self._within(self.budgets[-1]).evaluate(genes)

    def sample(self, rng: Generator) -> Genes:
        return self._within(self._budget(0.5)).sample(rng)

    def subproblem(
        self, position: float, cost: float, records: Records, donors: Sequence[Genes]
    ) -> CityProblem:
        return self._within(self._budget(position))

    def adapted(self, genes: Genes, position: float, rng: Generator) -> Genes:
        budget = self._budget(position)
        return genes if self.cost(genes) <= budget else self._within(budget).repair(genes, rng)

    def fitness_at(self, position: float, fitness: Fitness, cost: float) -> Fitness:
        excess = math.log(max(cost, 1.0) / self._budget(position))
        change = _ELASTICITY * excess + _LOST_IN_ADAPTING * abs(excess)
        return Fitness(fitness.violation, fitness.score * (1 + change))

    def _budget(self, position: float) -> float:
        return float(self.budgets[round(position * (len(self.budgets) - 1))])

    def _within(self, fleet: float) -> CityProblem:
        self.problem.limit_fleet(float(fleet) - SLACK)
        return self.problem
