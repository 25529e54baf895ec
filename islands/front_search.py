"""The search for a front, by decomposition as in MOEA/D (Zhang and Li 2007).

Each member of a population is an annealing chain on the subproblem of its own position. When the
chains have cooled, they make excursions to either side, which fill the front between them.
"""

from dataclasses import dataclass, replace

import numpy as np

from islands.epoch import EpochContext, EpochParameters, Outcome
from islands.front import FrontProblem, Records, cost_of
from islands.memetic import MemeticSearch
from islands.population import Genes, Individual, Point, Population, ranked
from islands.problem import Annealed, Evaluate, Problem

_EXCURSION_STEPS = 6
_EXCURSION_COOLING = 0.8, 0.97
"""Excursions take the temperatures of this part of a chain's schedule, one after another."""


@dataclass(frozen=True)
class FrontSearch(MemeticSearch):
    """It makes no crossover, since networks of different costs gain too little from one."""

    def __call__(
        self,
        problem: Problem,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        """Run one epoch. Each chain starts from the resident or migrant that suits it best."""
        assert isinstance(problem, FrontProblem) and parameters.aim
        context, aim = EpochContext(problem, parameters, evaluate), parameters.aim

        def placed(genes: Genes, position: float) -> Individual:
            point = Point(problem.cost(genes), position)
            return context.new_individual(genes, problem.evaluate(genes), point)

        if not population:
            context.evaluations += len(aim.positions)
            members = ranked(placed(problem.sample(context.rng), x) for x in aim.positions)
            return Outcome(members, (context.step("start", members),), members[0], members)

        records = Records.of(problem.budgets, population[0].genes.shape, aim.scores)
        progress = (parameters.progress + parameters.stride) / (1 - problem.filling_share)
        lasts, found = [], []
        for k, (position, reach) in enumerate(zip(aim.positions, aim.reaches, strict=True)):
            start = min(
                population, key=lambda x: problem.fitness_at(position, x.fitness, cost_of(x))
            )
            last, waiting = (
                problem.adapted(start.genes, position, context.rng),
                len(aim.positions) - k,
            )
            if parameters.progress < 1 - problem.filling_share:
                last, best, _ = self._chain(
                    problem, records, last, position, progress, waiting, context
                )
            else:
                way = (-1) ** (parameters.epoch + k)
                best = self._excursion(
                    problem, records, last, position, way * reach, waiting, context
                )
            lasts.append(placed(last, position))
            found.append(placed(best, position))
        found += [placed(genes.copy(), 0.0) for genes in records.genes[records.is_new]]
        population, quickest = ranked(lasts), ranked(found)[0]
        step = replace(context.step("mutation", population), best=quickest.score)
        return Outcome(population, (step,), quickest, tuple(found))

    def _chain(
        self,
        problem: FrontProblem,
        records: Records,
        genes: Genes,
        position: float,
        progress: float,
        waiting: int,
        context: EpochContext,
    ) -> Annealed:
        subproblem = problem.subproblem(position, problem.cost(genes), records)
        temperature = self.temperature * subproblem.temperature(progress)
        return self.mutate(subproblem, genes, temperature, waiting, context)

    def _excursion(
        self,
        problem: FrontProblem,
        records: Records,
        genes: Genes,
        position: float,
        reach: float,
        waiting: int,
        context: EpochContext,
    ) -> Genes:
        """Anneal a copy of a chain while its position moves, for the records that it sets."""
        filled = 1 - (1 - context.parameters.progress) / problem.filling_share
        progress = float(np.interp(filled, (0, 1), _EXCURSION_COOLING))
        for step in range(_EXCURSION_STEPS):
            here = position + reach * (step + 1) / _EXCURSION_STEPS
            steps_left = waiting * _EXCURSION_STEPS - step
            genes = self._chain(problem, records, genes, here, progress, steps_left, context).last
        return genes
