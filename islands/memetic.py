"""The default search: a memetic algorithm whose mutation is simulated annealing.

Every member of the population is an annealing chain, and all cool together as the run's budget
is spent.
"""

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from islands.epoch import EpochContext, EpochParameters, Outcome
from islands.population import Genes, Population, ranked
from islands.problem import Annealed, Evaluate, Problem

_SHORTEST_STRETCH = 16
_LEAST_SHARE_OF_TIME = 0.02
"""A chain is not started again when less than this share of its time is left."""


def resample(population: Population, size: int, beta_step: float, rng: Generator) -> Population:
    """Copy members by their Boltzmann weights, for a rise of `beta_step` in 1 / temperature.

    This is population annealing (Hukushima and Iba 2003). The resampling is systematic: its evenly
    spaced draws lose a member only where its weight requires, which preserves diversity.
    """
    best = population[0].fitness
    eligible = [member for member in population if member.fitness.violation == best.violation]
    weights = np.exp(-beta_step * np.array([member.score - best.score for member in eligible]))
    draws = (np.arange(size) + rng.random()) / size * weights.sum()
    return tuple(eligible[k] for k in np.searchsorted(np.cumsum(weights)[:-1], draws))


@dataclass(frozen=True)
class AnnealingChains:
    """A population of annealing chains, which share the time or the evaluations of an epoch."""

    population: int
    evaluations: int | None
    """The number of evaluations in an epoch. Where it is None, an epoch lasts `seconds`."""
    seconds: float = 1.0
    temperature: float = 1.0
    """A factor on the temperature that the problem chooses."""
    sure_evaluations: int = field(default=0, kw_only=True)
    """So many are known to fit into `seconds`, and are made before the clock is first read."""

    def mutate(
        self,
        problem: Problem,
        genes: Genes,
        temperature: float,
        waiting: int,
        context: EpochContext,
    ) -> Annealed:
        """Anneal one of the members that are `waiting` for their turn."""
        seconds, evaluations = self.share(waiting, context)
        if seconds == math.inf or not evaluations:
            chain = problem.anneal(genes, temperature, int(evaluations), context.rng)
        else:
            first = max(_SHORTEST_STRETCH, self.sure_evaluations * seconds / self.seconds)
            limits = first, evaluations
            chain = _anneal_for(seconds, problem, genes, temperature, context.rng, *limits)
        context.evaluations += chain.evaluations
        return chain

    def share(self, waiting: int, context: EpochContext) -> tuple[float, float]:
        """Return the seconds and evaluations that the epoch has left for each waiting member."""
        seconds = context.seconds_left
        if self.evaluations is None:
            end = context.began + self.seconds * context.parameters.share
            return min(seconds, end - time.monotonic()) / waiting, math.inf
        return seconds, max(0, self.evaluations - context.evaluations) // waiting * (seconds > 0)


@dataclass(frozen=True)
class MemeticSearch(AnnealingChains):
    def __call__(
        self,
        problem: Problem,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        """Run one epoch: crossover, resampling, and then annealing."""
        context = EpochContext(problem, parameters, evaluate)
        if not population:
            return context.first_outcome(self.population)
        population = self.reproduce(problem, population, context)
        reproduction = context.step("reproduction", population)

        before, now = (
            self.temperature * problem.temperature(progress)
            for progress in (parameters.progress, parameters.progress + parameters.stride)
        )
        if parameters.epoch > 1:  # An initial score says nothing of where its chain will lead.
            population = resample(population, self.population, 1 / now - 1 / before, context.rng)
        chains = [
            self.mutate(problem, member.genes, now, len(population) - k, context)
            for k, member in enumerate(population)
        ]
        population = ranked(
            context.new_individual(chain.last, problem.evaluate(chain.last)) for chain in chains
        )
        bests = ((chain.best, problem.evaluate(chain.best)) for chain in chains)
        best = context.new_individual(*min(bests, key=lambda pair: pair[1]))
        mutation = replace(context.step("mutation", population), best=best.score)
        return Outcome(population, (reproduction, mutation), best)

    def reproduce(
        self, problem: Problem, population: Population, context: EpochContext
    ) -> Population:
        """Cross each member with a random other. A child can replace only its recipient parent."""
        rng, size = context.rng, len(population)
        donors = (np.arange(size) + 1 + rng.integers(max(1, size - 1), size=size)) % size
        children = [
            (parent, child)
            for parent, donor in enumerate(donors)
            if donor != parent
            for child in problem.crossover(population[parent].genes, population[donor].genes, rng)
        ][: self.evaluations and self.evaluations // 2]
        members = list(population)
        scores = context.evaluate([child for _, child in children])
        for (parent, child), fitness in zip(children, scores, strict=True):
            if fitness < members[parent].fitness:
                members[parent] = context.new_individual(child, fitness)
        return ranked(members)


def _anneal_for(
    seconds: float,
    problem: Problem,
    genes: Genes,
    temperature: float,
    rng: Generator,
    first: float,
    most: float,
) -> Annealed:
    """Anneal in growing stretches, each timing the next, as a kernel cannot watch the clock."""
    began = time.monotonic()
    bests: list[Genes] = []
    evaluations, asked, stretch = 0, 0, int(min(first, most))
    while stretch > 0:
        genes, best, made = problem.anneal(genes, temperature, stretch, rng)
        bests.append(best)
        evaluations, asked = evaluations + made, asked + stretch
        growth = min(6, seconds / (time.monotonic() - began + 1e-9) - 1)
        goes_on = made and growth > _LEAST_SHARE_OF_TIME  # The constraints may leave no move.
        stretch = int(min(asked * growth, most - asked)) if goes_on else 0
    return Annealed(genes, min(bests, key=problem.evaluate), evaluations)
