"""Turn what the islands found into the result of `optimize`."""

import math

import pyarrow.compute as pc

from islands.population import Individual
from islands.strategy import OwnStrategy
from orchestration.state import SearchResult
from transit_islands.outputs.optimized import Optimized, Solution
from transit_islands.search.own_problem import UNSCORED, OwnProblem


def optimized(found: SearchResult, problem: OwnProblem, strategy: OwnStrategy) -> Optimized:
    def solution(one: Individual) -> Solution:
        score = math.inf if one.fitness.score >= UNSCORED else one.score
        return Solution(
            one.genes.astype(problem.genes.dtype), score, one.fitness.violation, one.ancestors
        )

    solutions, history = tuple(map(solution, found.archive)), found.history
    for name in ("best", "mean"):  # A mean is infinite too if any of its members is.
        scores = pc.if_else(pc.greater(history[name], UNSCORED / 1e6), math.inf, history[name])
        history = history.set_column(history.column_names.index(name), name, scores)
    copied = (
        "epochs",
        "evaluations",
        "search_seconds",
        "stop_reason",
        "repeatable",
        "takeover_epoch",
    )
    return Optimized(
        best=solutions[0],
        solutions=solutions,
        populations=tuple(tuple(map(solution, members)) for members in found.populations),
        front=tuple(map(solution, found.collection)),
        hypervolume=strategy.hypervolume(found.collection) if strategy.reference else None,
        reference_point=strategy.reference,
        history=history,
        migrations=found.migrations,
        **{name: getattr(found, name) for name in copied},
    )
