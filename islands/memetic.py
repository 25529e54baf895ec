"""The default search: the paper's cycle, with annealing for its mutation.

Every member is an annealing walk, and all cool together as the run's budget is spent.
"""

import time
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from islands.crossover import offspring
from islands.epoch import EpochContext, EpochParameters, Outcome
from islands.population import Evaluate, Genes, Population, ranked
from islands.problem import Annealed, Problem

_LEAST_SHARE_OF_TIME = 0.02
"""A walk does not start again for less of its time than this."""


def survivors(population: Population, size: int, chill: float, rng: Generator) -> Population:
    """Copies in proportion to Boltzmann's weight, for a rise of `chill` in 1 / temperature.

    This is population annealing. Its evenly spaced draws lose a member only as its weight
    requires, so diversity lasts as long as the temperature allows.
    """
    best = population[0].fitness
    eligible = [member for member in population if member.fitness.violation == best.violation]
    weights = np.exp(-chill * np.array([member.score - best.score for member in eligible]))
    draws = (np.arange(size) + rng.random()) / size * weights.sum()
    return tuple(eligible[k] for k in np.searchsorted(np.cumsum(weights)[:-1], draws))


@dataclass(frozen=True)
class MemeticSearch:
    population: int
    evaluations: int | None
    """The networks scored in an epoch. Where it is None, an epoch lasts `seconds`."""
    seconds: float = 1.0
    temperature: float = 1.0
    """A factor on the temperature that the problem chooses."""

    def __call__(
        self,
        problem: Problem,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        context = EpochContext(problem, parameters, evaluate)
        if not population:
            founders = [problem.found(context.rng) for _ in range(self.population)]
            population = ranked(context.scored(founders))
            return Outcome(population, (context.step("start", population),), population[0])
        population = self.reproduce(population, context)
        reproduction = context.step("reproduction", population)

        before, now = (
            self.temperature * problem.temperature(progress)
            for progress in (parameters.progress, parameters.progress + parameters.stride)
        )
        if parameters.epoch > 1:  # a founder's score says nothing of where its walk will lead
            population = survivors(population, self.population, 1 / now - 1 / before, context.rng)
        walks = [
            self.mutate(member.genes, now, len(population) - k, context)
            for k, member in enumerate(population)
        ]
        population = ranked(context.named(last, problem.fitness(last)) for last, _, _ in walks)
        peaks = ((best, problem.fitness(best)) for _, best, _ in walks)
        best = context.named(*min(peaks, key=lambda peak: peak[1]))
        mutation = replace(context.step("mutation", population), best=best.score)
        return Outcome(population, (reproduction, mutation), best)

    def reproduce(self, population: Population, context: EpochContext) -> Population:
        """Each member hosts another's lines. A child can replace its host and no one else."""
        problem, rng, size = context.problem, context.rng, len(population)
        parts = [problem.parts(member.genes) for member in population]
        donors = (np.arange(size) + 1 + rng.integers(max(1, size - 1), size=size)) % size
        children = [
            (host, problem.assemble(child, rng))
            for host, donor in enumerate(donors)
            for child in offspring(
                population[host].genes, parts[host], population[donor].genes, parts[donor], rng
            )
        ][: self.evaluations and self.evaluations // 2]
        members = list(population)
        scores = context.evaluate([child for _, child in children])
        for (host, child), fitness in zip(children, scores, strict=True):
            if fitness < members[host].fitness:
                members[host] = context.named(child, fitness)
        return ranked(members)

    def mutate(
        self, genes: Genes, temperature: float, waiting: int, context: EpochContext
    ) -> Annealed:
        """Anneal with an even share of what the epoch has left for the `waiting` members."""
        problem, seconds = context.problem, context.seconds_left
        if self.evaluations is None:
            seconds = min(seconds, context.began + self.seconds - time.monotonic()) / waiting
            walk = _anneal_for(seconds, genes, temperature, context)
        else:
            share = (self.evaluations - context.evaluations) // waiting if seconds > 0 else 0
            walk = problem.anneal(genes, temperature, share, context.rng)
        context.evaluations += walk.evaluations
        return walk


def _anneal_for(
    seconds: float, genes: Genes, temperature: float, context: EpochContext
) -> Annealed:
    """A kernel cannot watch the clock, so it runs in growing stretches, each timing the next."""
    problem, began = context.problem, time.monotonic()
    bests: list[Genes] = []
    evaluations, asked, stretch = 0, 0, 16
    while stretch > asked * _LEAST_SHARE_OF_TIME:
        genes, best, made = problem.anneal(genes, temperature, stretch, context.rng)
        bests.append(best)
        evaluations, asked = evaluations + made, asked + stretch
        stretch = int(asked * min(16, seconds / (time.monotonic() - began + 1e-9) - 1))
    return Annealed(genes, min(bests, key=problem.fitness), evaluations)
