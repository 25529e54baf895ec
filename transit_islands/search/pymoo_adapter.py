"""Lets a pymoo problem and a pymoo algorithm run on the islands. Only they need pymoo."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from islands.population import Individual, Population
from islands.problem import ProblemError
from transit_islands.search.own_search import Epoch


def is_from_pymoo(given: object) -> bool:
    return any(kind.__module__.startswith("pymoo.") for kind in type(given).__mro__)


class PymooProblem:
    """A pymoo problem whose variables are all of one type, and have bounds."""

    def __init__(self, problem: Any) -> None:
        self._problem, self.title = problem, type(problem).__name__
        self._type = np.dtype(problem.vtype or float)
        if getattr(problem, "vars", None) or not (problem.has_bounds() or self._type.kind == "b"):
            raise ProblemError(f"{self.title} needs variables of one type, with xl and xu.")
        low, high = (problem.xl, problem.xu) if problem.has_bounds() else (0, 1)
        self.bounds = np.broadcast_to(low, problem.n_var), np.broadcast_to(high, problem.n_var)
        self._last: tuple[bytes, float] = b"", 0.0

    def sample(self, rng: Generator) -> NDArray[Any]:
        if self._type.kind == "f":
            return np.asarray(rng.uniform(*self.bounds))
        return np.asarray(rng.integers(*self.bounds, endpoint=True), self._type)

    def evaluate(self, genes: NDArray[Any]) -> tuple[float, ...]:
        """pymoo gives the constraints with the scores, and `violation` is always asked for next."""
        from pymoo.core.individual import calc_cv

        key = genes.tobytes()
        scores, *constraints = self._problem.evaluate(genes, return_values_of=["F", "G", "H"])
        self._last = key, float(calc_cv(*constraints))
        return tuple(scores.tolist())

    def violation(self, genes: NDArray[Any]) -> float:
        if self._last[0] != genes.tobytes():
            self.evaluate(genes)
        return self._last[1]


class PymooSearch:
    """Starts a copy of a pymoo algorithm from the island's population, anew in each epoch."""

    def __init__(self, algorithm: Any) -> None:
        if not hasattr(algorithm, "initialization"):
            raise ProblemError(
                f"pymoo's {type(algorithm).__name__} cannot start from a population, which an "
                "island needs. Choose an algorithm that has `sampling` and `pop_size`."
            )
        self._algorithm, self.__name__ = algorithm, type(algorithm).__name__
        self.population: int | None = getattr(algorithm, "pop_size", None)

    def __call__(self, population: Population, evaluate: Epoch, rng: Generator) -> Iterable[Any]:
        from pymoo.core.population import Population as Theirs
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        def filled(theirs: Any, ours: Iterable[Individual]) -> Any:
            for one, own in zip(theirs, ours, strict=True):
                one.X, one.F = np.array(own.genes), np.atleast_1d(own.score)
                one.G, one.data["ours"] = np.array([own.fitness.violation]), own
                one.evaluated.update(("F", "G", "H"))
            return theirs

        algorithm, genes = copy.deepcopy(self._algorithm), evaluate.problem.genes
        low, high = genes.bounds or (None, None)
        sizes = {"n_var": population[0].genes.size, "n_obj": evaluate.problem.objectives}
        problem = Problem(**sizes, n_ieq_constr=1, xl=low, xu=high, vtype=genes.dtype.type)
        algorithm.setup(problem, termination=NoTermination(), seed=int(rng.integers(2**32)))
        algorithm.tell(infills=filled(Theirs.empty(len(population)), population))
        while (infills := algorithm.ask()) is not None and len(infills):
            algorithm.tell(infills=filled(infills, evaluate(infills.get("X").astype(genes.dtype))))
            if evaluate.is_spent:
                break
        return [one.data["ours"] for one in algorithm.pop]
