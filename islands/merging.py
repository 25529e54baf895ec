"""A search in which the islands' gains add up, because a migrant is merged and replaces nobody.

A large solution can be improved in many places at once, and each island finds other improvements.
To keep only the better of two solutions would lose those of the other. So the better one takes over
each difference that gains, which is path relinking (Glover 1997).
"""

import sys
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np
from numpy.random import Generator

from islands.epoch import EpochContext, EpochParameters, Outcome
from islands.memetic import MemeticSearch
from islands.population import Genes, Population, ranked
from islands.problem import Annealed, Evaluate, Problem

_PACE = (0, 0.9, 1), (0, 0.5, 1)
"""Nine tenths of the budget go to the warmer half of a problem's cooling. A merge keeps only
gains, so it cools a chain too, and at the usual pace a search would stall half way through."""


class MergeableProblem(Problem):
    @abstractmethod
    def merge(self, genes: Genes, donor: Genes, evaluations: int, rng: Generator) -> Annealed:
        """Improve a solution with parts of a donor, within so many evaluations."""


@dataclass(frozen=True)
class MergingSearch(MemeticSearch):
    uses_pool: ClassVar[bool] = False
    """Every solution is scored from one that the island has just scored, so none is sent away."""

    def __call__(
        self,
        problem: Problem,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        span = parameters.progress, parameters.progress + parameters.stride
        before, after = np.interp(span, *_PACE).tolist()
        parameters = replace(parameters, progress=before, stride=after - before)
        return super().__call__(problem, population, parameters, problem.evaluate_batch)

    def reproduce(
        self, problem: Problem, population: Population, context: EpochContext
    ) -> Population:
        """Keep the best members, and merge a random other one into each of them."""
        members, rng = list(population[: self.population]), context.rng
        most = (self.evaluations or sys.maxsize) // (2 * len(members))
        for rank, member in enumerate(members if len(population) > 1 else ()):
            donor = population[(rank + rng.integers(1, len(population))) % len(population)]
            genes, _, made = cast(MergeableProblem, problem).merge(
                member.genes, donor.genes, most, rng
            )
            members[rank] = context.new_individual(genes, problem.evaluate(genes))
            context.evaluations += made
        return ranked(members)
