"""The paper's search, Algorithms 5-7. Migration (Algorithms 8 and 9) is in `migration`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from islands.epoch import EpochContext, EpochParameters, Outcome, Step
from islands.population import Evaluate, Genes, Population, ranked
from islands.problem import Problem


def mating_pairs(size: int, rng: Generator) -> Iterator[tuple[int, int]]:
    """Ranks k1 < k2, counted from 1, mate with probability 3 / (k1 + k2) (Algorithm 6)."""
    for k1 in range(1, size + 1):
        for k2 in range(k1 + 1, size + 1):
            if rng.random() <= 3 / (k1 + k2):
                yield k1, k2


def child_of(a: Genes, b: Genes, rng: Generator) -> Genes:
    """As many lines as a parent has, all different, drawn from both parents' (Algorithm 6)."""
    lines = list({line.tobytes(): line for line in (*a, *b)}.values())
    return np.array([lines[k] for k in np.resize(rng.permutation(len(lines)), len(a))])


def mutating_ranks(size: int, rng: Generator) -> list[int]:
    """Rank k, counted from 1, mutates with probability 1 - k / size (Algorithm 7)."""
    return [k for k in range(1, size + 1) if rng.random() >= k / size]


@dataclass(frozen=True)
class PaperSearch:
    population: int = 20
    generations: int = 5
    waypoints: int = 2
    tries: int = 4
    """New waypoints tried for each line of a mutating network."""

    def __call__(
        self,
        problem: Problem,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        """One cycle of Algorithm 9, up to its migration."""
        context = EpochContext(problem, parameters, evaluate)
        steps: list[Step] = []
        if not population:
            population = self.constitute(context)
            return Outcome(population, (context.step("start", population),), population[0])
        for _ in range(self.generations):
            population = self.reproduce(population, context)
            steps.append(context.step("reproduction", population))
        population = self.mutate(population, context)
        steps.append(context.step("mutation", population))
        return Outcome(population, tuple(steps), population[0])

    def constitute(self, context: EpochContext) -> Population:
        """Algorithm 5."""
        sample = context.problem.sample_network
        networks = [sample(self.waypoints, context.rng) for _ in range(self.population)]
        return ranked(context.scored(networks))

    def reproduce(self, population: Population, context: EpochContext) -> Population:
        """Algorithm 6."""
        problem, rng = context.problem, context.rng
        children = [
            problem.assemble(child_of(population[k1 - 1].genes, population[k2 - 1].genes, rng), rng)
            for k1, k2 in mating_pairs(len(population), rng)
        ]
        return ranked([*population, *context.scored(children)])[: self.population]

    def mutate(self, population: Population, context: EpochContext) -> Population:
        """Algorithm 7. One line's tries, for all the networks that mutate, are one batch."""
        members = list(population)
        mutants = [k - 1 for k in mutating_ranks(len(members), context.rng)]
        for line in range(min(len(member.genes) for member in members)):
            if context.out_of_time:
                break
            tries = [
                (k, self._variant(members[k].genes, line, context))
                for k in mutants
                for _ in range(self.tries)
            ]
            improved = set()
            scores = context.evaluate([genes for _, genes in tries])
            for (k, genes), fitness in zip(tries, scores, strict=True):
                if k not in improved and fitness < members[k].fitness:
                    members[k] = context.named(genes, fitness)
                    improved.add(k)
        return ranked(members)

    def _variant(self, genes: Genes, line: int, context: EpochContext) -> Genes:
        variant = genes.copy()
        variant[line] = context.problem.resample_line(genes[line], self.waypoints, context.rng)
        return context.problem.assemble(variant, context.rng)
