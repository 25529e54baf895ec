"""A search for a problem of which nothing is known but its scores.

It is the memetic search, with annealing that sets its own temperature and evaluates in batches.
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from islands.epoch import EpochContext, EpochParameters, Outcome
from islands.memetic import MemeticSearch, resample
from islands.population import Fitness, Genes, Individual, Population, ranked
from islands.problem import Evaluate, Problem, cooling

_COLD = 0.02
"""The share of its first value to which the acceptance rate falls in nine tenths of a run."""
_FIRST_SAMPLE, _LARGEST_SAMPLE = 4, 1024
_ROUNDING = 1e-13
"""A rise under this share of the score is only the rounding of a sum."""
_LARGEST_BATCH = 64
_REJECTIONS_PER_TRIAL = 3


class Thermostat:
    """Holds the temperature at which a given share of the uphill moves is accepted.

    It depends only on the ratios between rises, so the scores may have any scale and any offset.
    """

    def __init__(self, acceptance: float) -> None:
        self.temperature = 0.0
        self._acceptance = acceptance
        self._rises: list[float] = []
        self._sample = _FIRST_SAMPLE

    def observe(self, rise: float) -> None:
        self._rises.append(rise)
        if len(self._rises) == self._sample:
            rises = np.array(self._rises)
            temperatures = np.geomspace(rises.min() / 30, 2 * rises.max(), 32)
            accepted = np.exp(-rises / temperatures[:, None]).mean(axis=1)
            self.temperature = float(
                np.interp(np.log(self._acceptance), np.log(accepted), temperatures)
            )
            if self._sample == _LARGEST_SAMPLE:
                self._rises.clear()
            self._sample = min(2 * self._sample, _LARGEST_SAMPLE)


@dataclass(frozen=True)
class AdaptiveSearch(MemeticSearch):
    acceptance: float = 0.1
    """The share of uphill moves that is accepted at the start of a run."""

    def __call__(
        self,
        problem: Problem,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        """Run one epoch: crossover, annealing, and then resampling at the temperature it found."""
        if not population:
            return super().__call__(problem, population, parameters, evaluate)
        context = EpochContext(problem, parameters, evaluate)
        population = self.reproduce(problem, population, context)
        reproduction = context.step("reproduction", population)

        progress = parameters.progress + parameters.stride
        thermostat = Thermostat(self.acceptance * cooling(progress, _COLD))
        lasts, bests = zip(
            *(
                self.anneal(problem, member, thermostat, len(population) - k, context)
                for k, member in enumerate(population)
            ),
            strict=True,
        )
        beta_step = parameters.stride / max(self.temperature * thermostat.temperature, 1e-300)
        survivors = resample(ranked(lasts), self.population, beta_step, context.rng)
        population = tuple(context.new_individual(one.genes, one.fitness) for one in survivors)
        best = ranked(bests)[0]
        mutation = replace(context.step("mutation", population), best=best.score)
        return Outcome(population, (reproduction, mutation), best)

    def anneal(
        self,
        problem: Problem,
        start: Individual,
        thermostat: Thermostat,
        waiting: int,
        context: EpochContext,
    ) -> tuple[Individual, Individual]:
        """Run a chain of parallel trials (Aarts et al. 1986), and return its last and its best.

        The longer the chain has stood still, the more neighbours it tries at once. Few trials are
        then wasted, and the batches can keep the evaluator pool busy.
        """
        seconds, evaluations = self.share(waiting, context)
        deadline, end = time.monotonic() + seconds, context.evaluations + evaluations
        rng, genes, fitness = context.rng, start.genes, start.fitness
        best, record, rejected = genes, fitness, 0
        while context.evaluations < end and time.monotonic() < deadline:
            count = min(1 + rejected // _REJECTIONS_PER_TRIAL, _LARGEST_BATCH)
            batch = [
                problem.mutate(genes, rng)
                for _ in range(int(min(count, end - context.evaluations)))
            ]
            ceiling = self.temperature * thermostat.temperature
            accepted: tuple[Genes, Fitness] | None = None
            for neighbour, new in zip(batch, context.evaluate(batch), strict=True):
                rise = new.score - fitness.score
                if new.violation != fitness.violation:
                    passes = new.violation < fitness.violation
                elif rise > _ROUNDING * abs(fitness.score):
                    thermostat.observe(rise)
                    passes = ceiling > 0 and rng.random() < math.exp(-rise / ceiling)
                else:
                    passes = True
                if passes and (accepted is None or new < accepted[1]):
                    accepted = neighbour, new
            rejected = 0 if accepted else rejected + len(batch)
            genes, fitness = accepted or (genes, fitness)
            if fitness < record:
                best, record = genes, fitness
        return context.new_individual(genes, fitness), context.new_individual(best, record)
