"""The genetic algorithm of Li, Zhao, Li and Ouyang (their Algorithms 5 to 7).

It treats a solution as a set of rows, which in the paper are lines. Their migration (Algorithms 8
and 9) is in `islands.migration`.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from islands.epoch import EpochContext, EpochParameters, Outcome, Step
from islands.population import Genes, Population, ranked
from islands.problem import Evaluate, Problem


class PaperProblem(Problem):
    """A problem that also has the operators of the paper's search.

    The search passes `waypoints` on without reading it. It says how elaborate a random row is.
    """

    @abstractmethod
    def sample_rows(self, waypoints: int, rng: Generator) -> Genes:
        """Return a solution made of random rows (Algorithm 5)."""

    @abstractmethod
    def resample_row(self, row: Genes, waypoints: int, rng: Generator) -> Genes:
        """Return a random variant of one row (Algorithm 7)."""

    def repair(self, genes: Genes, rng: Generator) -> Genes:
        """Make a solution of rows that came from different places."""
        return genes


def mating_pairs(size: int, rng: Generator) -> Iterator[tuple[int, int]]:
    """Ranks k1 < k2, counted from 1, mate with probability 3 / (k1 + k2) (Algorithm 6)."""
    for k1 in range(1, size + 1):
        for k2 in range(k1 + 1, size + 1):
            if rng.random() <= 3 / (k1 + k2):
                yield k1, k2


def child_of(a: Genes, b: Genes, rng: Generator) -> Genes:
    """Draw as many distinct rows as a parent has from those of both parents (Algorithm 6)."""
    rows = list({row.tobytes(): row for row in (*a, *b)}.values())
    return np.array([rows[k] for k in np.resize(rng.permutation(len(rows)), len(a))])


def mutating_ranks(size: int, rng: Generator) -> list[int]:
    """Rank k, counted from 1, mutates with probability 1 - k / size (Algorithm 7)."""
    return [k for k in range(1, size + 1) if rng.random() >= k / size]


@dataclass(frozen=True)
class PaperSearch:
    population: int = 20
    generations: int = 5
    waypoints: int = 2
    tries: int = 4
    """The number of variants that are tried for each row of a mutating solution."""

    def __call__(
        self,
        problem: PaperProblem,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        """Run one cycle of Algorithm 9, up to its migration."""
        context = EpochContext(problem, parameters, evaluate)
        steps: list[Step] = []
        if not population:
            population = self.initialise(problem, context)
            return Outcome(population, (context.step("start", population),), population[0])
        for _ in range(self.generations):
            population = self.reproduce(problem, population, context)
            steps.append(context.step("reproduction", population))
        population = self.mutate(problem, population, context)
        steps.append(context.step("mutation", population))
        return Outcome(population, tuple(steps), population[0])

    def initialise(self, problem: PaperProblem, context: EpochContext) -> Population:
        """Create the initial population (Algorithm 5)."""
        batch = [problem.sample_rows(self.waypoints, context.rng) for _ in range(self.population)]
        return ranked(context.new_individuals(batch))

    def reproduce(
        self, problem: PaperProblem, population: Population, context: EpochContext
    ) -> Population:
        """Mate by rank, and keep the best of the parents and their offspring (Algorithm 6)."""
        rng = context.rng
        children = [
            problem.repair(child_of(population[k1 - 1].genes, population[k2 - 1].genes, rng), rng)
            for k1, k2 in mating_pairs(len(population), rng)
        ]
        return ranked([*population, *context.new_individuals(children)])[: self.population]

    def mutate(
        self, problem: PaperProblem, population: Population, context: EpochContext
    ) -> Population:
        """Try variants of each row in turn, and take the first improvement (Algorithm 7).

        The tries at one row, for all the members that mutate, are evaluated as one batch.
        """
        members = list(population)
        mutants = [k - 1 for k in mutating_ranks(len(members), context.rng)]
        for row in range(min(len(member.genes) for member in members)):
            if context.seconds_left <= 0:
                break
            tries = [
                (k, self._variant(problem, members[k].genes, row, context.rng))
                for k in mutants
                for _ in range(self.tries)
            ]
            improved = set()
            scores = context.evaluate([genes for _, genes in tries])
            for (k, genes), fitness in zip(tries, scores, strict=True):
                if k not in improved and fitness < members[k].fitness:
                    members[k] = context.new_individual(genes, fitness)
                    improved.add(k)
        return ranked(members)

    def _variant(self, problem: PaperProblem, genes: Genes, row: int, rng: Generator) -> Genes:
        variant = genes.copy()
        variant[row] = problem.resample_row(genes[row], self.waypoints, rng)
        return problem.repair(variant, rng)
