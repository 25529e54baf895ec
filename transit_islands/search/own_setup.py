"""A user's own problem, set up for the search."""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from islands.adaptive import AdaptiveSearch
from transit_islands.errors import InputError
from transit_islands.scoring.objectives import OWN_SCORE
from transit_islands.search.defaults import (
    EPOCHS,
    TIME_LIMIT_SECONDS,
    epoch_seconds,
    is_by_clock,
    with_search_defaults,
)
from transit_islands.search.own_problem import OwnProblem, Problem
from transit_islands.search.setup import Setup
from transit_islands.settings.design import OWN_PROBLEM_KEYS, Settings

_TIMING_SECONDS = 0.05
_ASSUMED_SECONDS_PER_MOVE = 5e-4
"""This gives a user's problem 500 evaluations in an epoch, where only epochs are counted."""
_ACCEPTANCE, _MOVES_PER_GENE = 0.1, 500
"""A chain with fewer moves than this for each gene starts by accepting fewer uphill moves."""


@dataclass(frozen=True)
class OwnSource:
    """What a run's folder or a study can say of a problem that only Python can give."""

    name: str
    notes: tuple[str, ...] = ()


class OwnSetup(Setup):
    keys = OWN_PROBLEM_KEYS
    objective = OWN_SCORE
    problem: OwnProblem

    def __init__(self, own: Problem, settings: Settings) -> None:
        if keys := settings.changed(*(x for x in Settings.model_fields if x not in self.keys)):
            raise InputError(
                f"A problem of your own has no setting {', '.join(keys)}. Leave that out."
            )
        self.settings = with_search_defaults(settings)
        self.problem = OwnProblem(own)
        self.source = OwnSource(self.problem.name)

    @cached_property
    def seconds_per_move(self) -> float:
        if not is_by_clock(self.settings):
            return _ASSUMED_SECONDS_PER_MOVE
        problem, rng = self.problem, np.random.default_rng(0)
        genes, began, moves = problem.sample(rng), time.perf_counter(), 0
        while (seconds := time.perf_counter() - began) < _TIMING_SECONDS or not moves:
            problem.evaluate(problem.mutate(genes, rng))
            moves += 1
        return seconds / moves

    def search(self, settings: Settings) -> AdaptiveSearch:
        population = settings.population or 0
        moves = self._moves_of_an_island(settings) / (population * self.problem.size)
        acceptance = _ACCEPTANCE * min(1, moves / _MOVES_PER_GENE)
        seconds = max(epoch_seconds(settings), 4 * population * self.seconds_per_move)
        return AdaptiveSearch(
            population, settings.epoch_evaluations, seconds, settings.temperature, acceptance
        )

    def _moves_of_an_island(self, settings: Settings) -> float:
        if settings.evaluations:
            return settings.evaluations / (settings.islands or 1)
        if settings.epoch_evaluations:
            return settings.epoch_evaluations * (settings.epochs or EPOCHS)
        return (settings.time_limit or TIME_LIMIT_SECONDS) / self.seconds_per_move
