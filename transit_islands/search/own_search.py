"""An island's epoch, for a search that is a function from one population to the next."""

import inspect
import json
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from islands.epoch import EpochContext, EpochParameters, Outcome
from islands.migration import PolicyError, individuals_from
from islands.population import Individual, Population, ranked
from islands.problem import Evaluate, ProblemError
from islands.textbook import differential_evolution, genetic_algorithm, nsga2
from transit_islands.search.own_calls import failure, place_of
from transit_islands.search.own_genes import WrongGenes, read_only, stored
from transit_islands.search.own_problem import OwnProblem

BUILT_IN: dict[str, Callable[[OwnProblem], Callable[..., Any]]] = {
    "de": lambda _: differential_evolution,
    "ga": lambda problem: partial(genetic_algorithm, problem.breed),
    "nsga2": lambda problem: partial(nsga2, problem.breed),
}
_ARRAY = "numpy array"
_BY_FITNESS = attrgetter("fitness")


@dataclass(frozen=True)
class StepwiseSearch:
    """Calls its function once in an epoch, and again until the epoch's budget is spent."""

    function: str | Callable[..., Any]
    population: int
    evaluations: int | None
    """The number of evaluations in an epoch. Where it is None, an epoch lasts `seconds`."""
    seconds: float

    def __call__(
        self,
        problem: OwnProblem,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        context = EpochContext(problem, parameters, evaluate)
        if not population:
            first = context.first_outcome(self.population)
            return replace(first, found=_offered(first.population))
        epoch = Epoch(self, problem, context, population[0])
        state = json.loads(parameters.state or "{}", object_hook=_decoded)
        population = epoch.run(tuple(map(epoch.as_given, population)), state)
        population = tuple(replace(one, genes=stored(one.genes)) for one in ranked(population))
        best = replace(epoch.best, genes=stored(epoch.best.genes))
        step = context.step("reproduction", population)
        return Outcome(population, (step,), best, _offered(population), epoch.encoded(state))


class Epoch:
    """One epoch of a `StepwiseSearch`. It is also the `evaluate` that the function is given."""

    def __init__(
        self, search: StepwiseSearch, problem: OwnProblem, context: EpochContext, best: Individual
    ) -> None:
        self.problem, self.best, self._search, self._context = problem, best, search, context
        given = search.function
        self._function = BUILT_IN[given](problem) if isinstance(given, str) else given
        name = given if isinstance(given, str) else getattr(given, "__name__", type(given).__name__)
        self._place = f"{place_of(self._function, name)}, on island {context.parameters.island},"

    def run(self, population: Population, state: dict[str, Any]) -> Population:
        context, function = self._context, self._function
        more = {"state": state} if "state" in inspect.signature(function).parameters else {}
        while True:
            before = context.evaluations
            self.problem.note_call(self._place)
            try:
                answer = function(population, self, context.rng, **more)
                is_ranked = isinstance(self._search.function, str)
                population = (
                    answer if is_ranked else ranked(individuals_from(answer, "search", function))
                )
            except PolicyError as error:
                raise ProblemError(str(error)) from None
            except BaseException as error:
                raise failure(self._place, error) from None
            finally:
                self.problem.note_call("")
            if not population:
                raise ProblemError(f"{self._place} returned nobody. It must return a population.")
            if context.evaluations == before or self.is_spent:
                return population

    @property
    def is_spent(self) -> bool:
        context, search = self._context, self._search
        if search.evaluations is None:
            is_over = time.monotonic() >= context.began + search.seconds * context.parameters.share
        else:
            is_over = context.evaluations >= search.evaluations
        return is_over or context.seconds_left <= 0

    def __call__(self, batch: Iterable[Any]) -> list[Individual]:
        try:
            genes = self.problem.genes.all_checked(batch)
        except (WrongGenes, TypeError) as error:
            wanted = error if isinstance(error, WrongGenes) else "an array"
            raise ProblemError(
                f"{self._place} gave `evaluate` {repr(batch)[:200]}. It must give a list of genes, "
                f"each of which is {wanted}."
            ) from None
        found = self._context.new_individuals(genes)
        self.best = min(self.best, *found, key=_BY_FITNESS) if found else self.best
        self.problem.note_call(self._place)
        return found

    def as_given(self, one: Individual) -> Individual:
        return replace(one, genes=read_only(one.genes.astype(self.problem.genes.dtype)))

    def encoded(self, state: dict[str, Any]) -> str:
        if "state" not in inspect.signature(self._function).parameters:
            return ""
        try:
            return json.dumps(_plain(state))
        except TypeError as error:
            raise ProblemError(
                f"{self._place} put {error} into its state. A state may hold numbers, text, "
                "arrays, lists, and dictionaries whose keys are text."
            ) from None


def _offered(population: Population) -> Population:
    """With several objectives, every member is offered to the run's front."""
    return population if population[0].fitness.objectives else ()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "iubf":
        return {_ARRAY: [value.dtype.name, value.shape, value.ravel().tolist()]}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, int | float | str | None):
        raise TypeError(repr(value)[:80])
    return value


def _decoded(values: dict[str, Any]) -> Any:
    if _ARRAY not in values:
        return values
    dtype, shape, numbers = values[_ARRAY]
    return np.array(numbers, dtype).reshape(shape)
