"""The paper's search, Algorithms 5-7. Migration (Algorithms 8 and 9) is in `migration`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from islands.epoch import Nursery, Outcome, Step, Turn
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
        self, problem: Problem, population: Population, turn: Turn, evaluate: Evaluate
    ) -> Outcome:
        """One cycle of Algorithm 9, up to its migration."""
        nursery = Nursery(problem, turn, evaluate)
        steps: list[Step] = []
        if not population:
            population = self.constitute(nursery)
            return Outcome(population, (nursery.step("start", population),), population[0])
        for _ in range(self.generations):
            population = self.reproduce(population, nursery)
            steps.append(nursery.step("reproduction", population))
        population = self.mutate(population, nursery)
        steps.append(nursery.step("mutation", population))
        return Outcome(population, tuple(steps), population[0])

    def constitute(self, nursery: Nursery) -> Population:
        """Algorithm 5."""
        sample = nursery.problem.sample_network
        networks = [sample(self.waypoints, nursery.rng) for _ in range(self.population)]
        return ranked(nursery.scored(networks))

    def reproduce(self, population: Population, nursery: Nursery) -> Population:
        """Algorithm 6."""
        problem, rng = nursery.problem, nursery.rng
        children = [
            problem.assemble(child_of(population[k1 - 1].genes, population[k2 - 1].genes, rng), rng)
            for k1, k2 in mating_pairs(len(population), rng)
        ]
        return ranked([*population, *nursery.scored(children)])[: self.population]

    def mutate(self, population: Population, nursery: Nursery) -> Population:
        """Algorithm 7. One line's tries, for all the networks that mutate, are one batch."""
        members = list(population)
        mutants = [k - 1 for k in mutating_ranks(len(members), nursery.rng)]
        for line in range(min(len(member.genes) for member in members)):
            if nursery.out_of_time:
                break
            tries = [
                (k, self._variant(members[k].genes, line, nursery))
                for k in mutants
                for _ in range(self.tries)
            ]
            improved = set()
            scores = nursery.evaluate([genes for _, genes in tries])
            for (k, genes), fitness in zip(tries, scores, strict=True):
                if k not in improved and fitness < members[k].fitness:
                    members[k] = nursery.named(genes, fitness)
                    improved.add(k)
        return ranked(members)

    def _variant(self, genes: Genes, line: int, nursery: Nursery) -> Genes:
        variant = genes.copy()
        variant[line] = nursery.problem.resample_line(genes[line], self.waypoints, nursery.rng)
        return nursery.problem.assemble(variant, nursery.rng)
