"""A user's own problem, set up for the search."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import call
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from islands.adaptive import AdaptiveSearch
from islands.epoch import Search
from islands.population import Genes
from islands.strategy import OwnStrategy
from transit_islands.errors import InputError
from transit_islands.scoring.objectives import OWN_FRONT, OWN_SCORE
from transit_islands.search.defaults import (
    EPOCHS,
    TIME_LIMIT_SECONDS,
    epoch_seconds,
    is_by_clock,
    with_search_defaults,
)
from transit_islands.search.own_genes import RealGenes, WrongGenes
from transit_islands.search.own_problem import UNSCORED, OwnProblem, Problem
from transit_islands.search.own_search import BUILT_IN, StepwiseSearch
from transit_islands.search.pymoo_adapter import PymooProblem, PymooSearch, is_from_pymoo
from transit_islands.search.setup import Setup
from transit_islands.settings.design import OWN_PROBLEM_KEYS, Settings

ANNEALING = "annealing"

_TIMING_SECONDS = 0.05
_ASSUMED_SECONDS_PER_MOVE = 5e-4
"""This gives a user's problem 500 evaluations in an epoch, where only epochs are counted."""
_ACCEPTANCE, _MOVES_PER_GENE = 0.1, 500
"""A chain with fewer moves than this for each gene starts by accepting fewer uphill moves."""
_POPULATION, _FRONT_POPULATION, _SAMPLES = 20, 50, 32


@dataclass(frozen=True)
class OwnSource:
    """What a run's folder or a study can say of a problem that only Python can give."""

    name: str
    notes: tuple[str, ...] = ()


class Trial(NamedTuple):
    """What a first few evaluations show of a problem. They count towards no budget."""

    seconds_per_move: float
    reference: tuple[float, ...]
    """A tenth beyond the worst scores of some random solutions. One objective has none."""


Runner: TypeAlias = Callable[[Callable[[OwnProblem], Trial], OwnProblem], Trial]


class OwnSetup(Setup):
    """`runner` calls a function of the problem, and may do so in another process."""

    keys = OWN_PROBLEM_KEYS
    problem: OwnProblem

    def __init__(
        self,
        own: Problem,
        settings: Settings,
        start: Sequence[Any] = (),
        runner: Runner = call,
    ) -> None:
        others = [key for key in Settings.model_fields if key not in self.keys]
        if keys := [key for key in others if key in settings.model_fields_set]:
            raise InputError(
                f"A problem of your own has no setting {', '.join(keys)}. Leave that out."
            )
        self.problem = problem = OwnProblem(PymooProblem(own) if is_from_pymoo(own) else own)
        self.source = OwnSource(problem.name)
        is_timed = is_by_clock(with_search_defaults(settings))
        self._trial = runner(partial(_tried, is_timed=is_timed), problem)
        problem.objectives = len(self._trial.reference) or 1
        self.objective = OWN_FRONT if self._trial.reference else OWN_SCORE
        self._reference = self._trial.reference and self._given_reference(own)
        self._searches = [self._checked(one) for one in settings.search or (self._default(),)]
        if all(one == "de" for one in self._searches):
            # It gains from further copies of a good migrant, which only this policy admits.
            settings = settings.filled(replacement="paper")
        settings = with_search_defaults(settings)
        self._start = self._checked_start(start)
        is_by_island = bool(start) and len(self._start) > 1
        self.settings = settings.filled(islands=len(self._start) if is_by_island else None)

    @property
    def seconds_per_move(self) -> float:
        return self._trial.seconds_per_move

    def own_sizes(self) -> dict[str, int | None]:
        """A user's function is a whole epoch, unless the epoch's evaluations are given."""
        sizes = [getattr(one, "population", None) for one in self._searches]
        usual = _FRONT_POPULATION if self._reference else _POPULATION
        is_own = all(callable(x) and not isinstance(x, PymooSearch) for x in self._searches)
        is_annealed = self._searches == [ANNEALING]
        return {
            "population": None if is_annealed else next(filter(None, sizes), usual),
            "epoch_evaluations": 1 if is_own else None,
        }

    def search(self, settings: Settings, island: int = 0) -> Search[Any]:
        population, chosen = settings.population or 0, self._searches[island % len(self._searches)]
        seconds = max(epoch_seconds(settings), 4 * population * self.seconds_per_move)
        if chosen != ANNEALING:
            if settings.changed("temperature") and ANNEALING not in self._searches:
                raise InputError("Only annealing has a temperature. Leave that setting out.")
            return StepwiseSearch(chosen, population, settings.epoch_evaluations, seconds)
        moves = self._moves_of_an_island(settings) / (population * self.problem.size)
        acceptance = _ACCEPTANCE * min(1, moves / _MOVES_PER_GENE)
        return AdaptiveSearch(
            population, settings.epoch_evaluations, seconds, settings.temperature, acceptance
        )

    def strategy(self, sizes: Sequence[int]) -> OwnStrategy:
        start, islands = self._start, len(sizes)
        if len(start) == 1:
            start = [start[0][island::islands] for island in range(islands)]
        if len(start) not in (0, islands) or len(self._searches) > islands:
            what, count = (
                ("start", len(start)) if len(start) > 1 else ("search", len(self._searches))
            )
            raise InputError(f"{what} has {count} entries, for {islands} islands. Make them agree.")
        return OwnStrategy(start, self._reference)

    def _default(self) -> str:
        if self._reference:
            return "nsga2"
        if self.problem.has("mutate"):
            return ANNEALING
        return "de" if isinstance(self.problem.genes, RealGenes) else "ga"

    def _checked(self, search: Any) -> Any:
        problem, is_real = self.problem, isinstance(self.problem.genes, RealGenes)
        if not isinstance(search, str):
            return PymooSearch(search) if is_from_pymoo(search) else search
        if search not in (names := [ANNEALING, *BUILT_IN]):
            raise InputError(
                f"There is no search called {search!r}. Choose from {', '.join(names)}, or give a "
                "function, which a file names as FILE.py:NAME."
            )
        can_mutate = problem.has("mutate") or (
            search != ANNEALING and (is_real or problem.genes.bounds)
        )
        for is_lacking, need in (
            (self._reference and search != "nsga2", "one objective. For a front, choose nsga2"),
            (search == "de" and not is_real, "real genes. Choose ga, or let `sample` give floats"),
            (search != "de" and not can_mutate, f"{problem.name} to have mutate(genes, rng)"),
        ):
            if is_lacking:
                raise InputError(f"The search {search} needs {need}.")
        return search

    def _checked_start(self, start: Sequence[Any]) -> list[list[Genes]]:
        """Return one list of genes to deal out, or a list for each island."""

        def genes_of(solution: Any) -> Genes:
            try:
                return self.problem.genes.checked(getattr(solution, "genes", solution))
            except WrongGenes as wanted:
                raise InputError(
                    f"start has {repr(solution)[:200]}. Each solution in it must be {wanted}."
                ) from None

        depth, first = 0, start
        while isinstance(first, list | tuple | np.ndarray) and len(first):
            depth, first = depth + 1, first[0]
        own = self.problem.sample(np.random.default_rng(0)).ndim
        is_by_island = depth == 2 + own * (not hasattr(first, "genes"))
        return [
            list(map(genes_of, one)) for one in (start if is_by_island else [start]) if len(start)
        ]

    def _given_reference(self, own: Problem) -> tuple[float, ...]:
        given = getattr(own, "reference_point", self._trial.reference)
        if np.shape(given) != np.shape(self._trial.reference):
            raise InputError(
                f"{self.problem.name}.reference_point is {given!r}. Give it a number for each of "
                f"the {self.problem.objectives} objectives."
            )
        return tuple(map(float, given))

    def _moves_of_an_island(self, settings: Settings) -> float:
        if settings.evaluations:
            return settings.evaluations / (settings.islands or 1)
        if settings.epoch_evaluations:
            return settings.epoch_evaluations * (settings.epochs or EPOCHS)
        return (settings.time_limit or TIME_LIMIT_SECONDS) / self.seconds_per_move


def _tried(problem: OwnProblem, *, is_timed: bool) -> Trial:
    """Only a run that the clock bounds is timed, so that any other repeats exactly."""
    rng, scored = np.random.default_rng(0), []
    for _ in range(_SAMPLES):
        fitness = problem.evaluate(genes := problem.sample(rng))
        if fitness.score < UNSCORED:
            scored.append(fitness.objectives)
            problem.objectives = len(fitness.objectives) or 1
        if problem.objectives == 1:
            break
    began, moves, seconds = time.perf_counter(), 0, _ASSUMED_SECONDS_PER_MOVE
    while is_timed and (time.perf_counter() - began < _TIMING_SECONDS or not moves):
        problem.evaluate(problem.mutate(genes, rng) if problem.has("mutate") else genes)
        moves += 1
        seconds = (time.perf_counter() - began) / moves
    worst, spread = np.max(scored or [()], axis=0), np.ptp(scored or [()], axis=0)
    return Trial(seconds, tuple((worst + np.where(spread > 0, spread, 1) / 10).tolist()))
