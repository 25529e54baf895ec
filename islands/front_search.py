"""The search for a front, by decomposition as in MOEA/D (Zhang and Li 2007).

Each member of a population is an annealing chain on the subproblem of its own position. When the
chains have cooled, each drifts to the position of its cheaper neighbour, which fills the front.
"""

from dataclasses import dataclass, replace

import numpy as np

from islands.epoch import EpochContext, EpochParameters, Outcome
from islands.front import Aim, FrontProblem, Records, cost_of, position_of
from islands.memetic import AnnealingChains
from islands.population import Fitness, Genes, Individual, Point, Population, ranked
from islands.problem import Annealed, Evaluate

_NEAREST = 3
"""A chain borrows among so many: what was at its own position, and a neighbour on each side."""
_DRIFT_GAPS = 1.4
"""A chain lags behind its position, so it must drift past its neighbour's to reach its cost."""
_DRIFT_STEPS = 3
_DRIFT_PROGRESS = 0.9
"""A chain drifts at the temperature that it had at this point of its cooling."""
_TURNS, _COLD_PROGRESS = 6, 0.97
"""Of so many turns, a drifting chain gives the last to a cold copy of itself, to set records."""
_NO_FINGERPRINT = np.empty(0, np.uint32)


@dataclass(frozen=True)
class FrontSearch(AnnealingChains):
    """In place of a crossover, its chains borrow parts from their neighbours as they anneal."""

    def __call__(
        self,
        problem: FrontProblem,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        """Run one epoch. Each chain starts from the resident or migrant that suits it best."""
        context = EpochContext(problem, parameters, evaluate)
        aim: Aim = parameters.task

        def placed(genes: Genes, position: float) -> Individual:
            point = Point(problem.cost(genes), position)
            return context.new_individual(genes, problem.evaluate(genes), point)

        def start_at(position: float) -> tuple[Genes, list[Genes]]:
            """Return the genes that a chain starts from, and those that it may borrow from."""
            start = min(
                population, key=lambda x: problem.fitness_at(position, x.fitness, cost_of(x))
            )
            nearest = sorted(population, key=lambda x: abs(position_of(x) - position))[:_NEAREST]
            donors = [one.genes for one in nearest if one is not start]
            return problem.adapted(start.genes, position, context.rng), donors

        if not population:
            context.evaluations += len(aim.positions)
            members = ranked(placed(problem.sample(context.rng), x) for x in aim.positions)
            return Outcome(members, (context.step("start", members),), members[0], members)

        records = Records.of(problem.budgets, population[0].genes.shape, aim.scores)

        def anneal(
            genes: Genes, donors: list[Genes], position: float, progress: float, waiting: int
        ) -> Annealed:
            subproblem = problem.subproblem(position, problem.cost(genes), records, donors)
            temperature = self.temperature * subproblem.temperature(progress)
            return self.mutate(subproblem, genes, temperature, waiting, context)

        cooled_at, progress = 1 - problem.filling_share, parameters.progress + parameters.stride
        moments = np.linspace(parameters.progress, progress, _DRIFT_STEPS + 1)[1:]
        lasts, found = [], []
        for k, (position, gap) in enumerate(zip(aim.positions, aim.gaps, strict=True)):
            waiting = len(aim.positions) - k
            if parameters.progress < cooled_at:
                last, best, _ = anneal(*start_at(position), position, progress / cooled_at, waiting)
            else:
                path = position - gap * np.interp(moments, (cooled_at, 1), (0, _DRIFT_GAPS))
                (last, donors), waiting = start_at(path[0]), waiting * _DRIFT_STEPS * _TURNS
                for here in path:
                    for turn in range(_TURNS - 1):
                        last = anneal(last, donors, here, _DRIFT_PROGRESS, waiting - turn).last
                    waiting -= _TURNS
                    best = anneal(last, donors, here, _COLD_PROGRESS, waiting + 1).best
            lasts.append(placed(last, position))
            found.append(placed(best, position))
        population, quickest = ranked(lasts), ranked(found)[0]
        found += _new_records(problem, records, context)
        step = replace(context.step("mutation", population), best=quickest.score)
        return Outcome(population, (step,), quickest, tuple(found))


def _new_records(problem: FrontProblem, records: Records, context: EpochContext) -> Population:
    """Return the solutions that set records. They are many, and nothing needs their distances."""
    return tuple(
        Individual(
            context.new_id(),
            genes.copy(),
            Fitness(0.0, float(score)),
            _NO_FINGERPRINT,
            Point(problem.cost(genes), 0.0),
        )
        for genes, score in zip(
            records.genes[records.is_new], records.scores[records.is_new], strict=True
        )
    )
