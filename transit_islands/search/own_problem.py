"""A user's methods as a problem for the islands, with every answer checked."""

import math
from array import array
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from islands import problem
from islands.population import Fitness, Genes, fitness_of
from islands.problem import ProblemError
from transit_islands.search.own_calls import failure, place_of, wrong_answer
from transit_islands.search.own_genes import RealGenes, WholeGenes, WrongGenes, as_array, bounds_of

UNSCORED = 1e30
"""Stands for an infinite score. It is finite, so that means and rises are too."""
_METHODS = "sample", "mutate", "evaluate", "violation", "crossover", "distance"
_SAMPLES_FOR_SCALE = 8


class Problem(Protocol):
    """What `optimize` takes: any object with these methods. It need not inherit from this.

    A solution is a NumPy array of integers, booleans or real numbers. Each method is given its own
    copy, which it may change. The object is sent to other processes, so it must keep no state
    between calls, and draw random numbers from `rng` alone.

    Attributes:
        bounds: Optional. The lowest genes and the highest, as two arrays. Real genes are kept
            within them.
        reference_point: Optional. For several objectives, the point up to which the hypervolume is
            taken. Default: a tenth beyond the worst scores of some random solutions.

    Methods:
        evaluate(genes): Return a score, where lower is better, or a tuple of them for a front.
            `inf` marks a solution as infeasible.
        sample(rng): Return a random solution. Default: real numbers within the `bounds`.
        violation(genes): Optional. Return how far a solution is from feasible, which is 0 if it is.
        mutate(genes, rng): Return a random neighbour of a solution. Annealing needs it.
        crossover(first, second, rng): Optional. Return a child of two solutions.
        distance(first, second): Optional. Return how much two solutions differ, in any unit.
            Default: the genes are compared place by place.
    """

    def evaluate(self, genes: NDArray[Any], /) -> float | Sequence[float]: ...


class OwnProblem(problem.Problem):
    """The user gets genes in the type of `sample`.

    Attributes:
        objectives: How many scores `evaluate` gives. It is None until a trial has found that out.
    """

    evaluates_each_step = has_own_code = True
    smallest_population = 2
    shared_bytes = 0  # What a user's methods will allocate cannot be known.

    def __init__(self, own: Problem) -> None:
        self.own, self.name = own, getattr(own, "title", type(own).__name__)
        self.objectives: int | None = None
        if isinstance(own, type):
            raise ProblemError(f"{own.__name__} is a class. Give an object, as {own.__name__}().")
        methods = {x: getattr(own, x) for x in _METHODS if callable(getattr(own, x, None))}
        self._own_places = {x: place_of(y, f"{self.name}.{x}") for x, y in methods.items()}
        self._places, bounds = self._own_places, getattr(own, "bounds", None)
        needed = ("evaluate",) if bounds is not None else ("sample", "evaluate")
        if missing := [name for name in needed if name not in methods]:
            raise ProblemError(
                f"{self.name} has no method {' or '.join(missing)}. A problem needs "
                "evaluate(genes), and sample(rng) or bounds."
            )
        rng = np.random.default_rng(0)
        self.genes = self._kind_of_genes(bounds, rng)
        self.size = max(1, self.sample(rng).size)
        if self.has("distance"):
            pairs = ((self.sample(rng), self.sample(rng)) for _ in range(_SAMPLES_FOR_SCALE))
            self._far = max(self._distance(*pair) for pair in pairs) or 1.0
            self.metric = self._scaled_distance

    def has(self, method: str) -> bool:
        return method in self._places

    def begin_epoch(self, island: int) -> None:
        self._places = {x: f"{y}, on island {island}," for x, y in self._own_places.items()}

    def sample(self, rng: Generator) -> Genes:
        return self._new("sample", (), rng) if self.has("sample") else self.genes.drawn(rng)

    def mutate(self, genes: Genes, rng: Generator) -> Genes:
        return self._new("mutate", (genes,), rng)

    def crossover(self, recipient: Genes, donor: Genes, rng: Generator) -> Iterable[Genes]:
        return [self._new("crossover", (recipient, donor), rng)] if self.has("crossover") else ()

    def breed(self, mothers: Sequence[Genes], fathers: Sequence[Genes], rng: Generator) -> Any:
        """Use the user's operators. Whole genes with a mutation of their own may be an order, or
        have some other structure, so they are never crossed in a way that the user did not give."""
        children: Any = mothers
        if self.has("crossover"):
            pairs = zip(mothers, fathers, strict=True)
            children = [self._new("crossover", pair, rng) for pair in pairs]
        elif isinstance(self.genes, RealGenes) or not self.has("mutate"):
            children = self.genes.crossed(np.array(mothers), np.array(fathers), rng)
        if self.has("mutate"):
            return [self.mutate(child, rng) for child in children]
        return self.genes.mutated(np.asarray(children), rng)

    def evaluate(self, genes: Genes) -> Fitness:
        return self.evaluate_batch([genes])[0]

    def evaluate_batch(self, batch: Sequence[Genes], /) -> list[Fitness]:
        """A cheap problem spends its time in this loop, so the usual answer takes a short way."""
        evaluate, note, dtype = self.own.evaluate, self.note_call, self.genes.dtype
        place = self._places["evaluate"]
        found: list[Fitness] = []
        count = 0 if self.has("violation") else self.objectives or 0
        is_whole = not isinstance(self.genes, RealGenes)
        for genes in batch if is_whole else np.array(batch):  # The user gets a copy.
            note(place, genes)
            try:
                answer = evaluate(genes.astype(dtype) if is_whole else genes)
            except BaseException as error:
                note("")
                raise failure(place, error, [batch[len(found)]]) from None
            if count == 1 and isinstance(answer, float) and math.isfinite(answer):
                found.append(tuple.__new__(Fitness, (0.0, float(answer))))
            elif count > 1 and (fitness := _finite(answer, count)):
                found.append(fitness)
            else:
                found.append(self._fitness(batch[len(found)], answer))
        note("")
        return found

    def fingerprints(self, batch: Sequence[Genes]) -> Iterable[NDArray[Any]]:
        if isinstance(self.genes, RealGenes) and len(batch):
            return self.genes.points(batch)
        return super().fingerprints(batch)

    def warm_up(self) -> None:
        """There is nothing to compile, and an evaluation may be costly."""

    def _kind_of_genes(self, bounds: Any, rng: Generator) -> WholeGenes:
        if not self.has("sample"):
            checked = bounds_of(bounds, self.name)
            return RealGenes(np.array(checked, np.float64), checked)
        self.genes = WholeGenes(np.dtype(np.int32), None)
        first = self._call("sample", (), rng)
        dtype = as_array(first).dtype
        if dtype.kind == "f" and np.ndim(first):
            spread = np.array([self._call("sample", (), rng) for _ in range(_SAMPLES_FOR_SCALE)])
            return RealGenes(
                spread, None if bounds is None else bounds_of(bounds, self.name, first)
            )
        bounds = (0, 1) if dtype.kind == "b" else bounds
        is_needed = bounds is not None and not self.has("mutate")
        return WholeGenes(dtype, bounds_of(bounds, self.name, first) if is_needed else None)

    def _fitness(self, genes: Genes, answer: Any) -> Fitness:
        is_several = isinstance(answer, tuple | list) or (
            isinstance(answer, np.ndarray) and answer.ndim
        )
        scores = list(map(_number, answer)) if is_several else [_number(answer)]
        count = self.objectives or len(scores)
        scores *= count if scores == [math.inf] else 1
        if len(scores) != count or not count or not all(one > -math.inf for one in scores):
            wanted = "a number" if count < 2 else f"{count} numbers"
            place = self._places["evaluate"]
            raise wrong_answer(
                place, answer, f"{wanted}, or inf for an infeasible solution", [genes]
            )
        violation = self._size("violation", genes) if self.has("violation") else 0.0
        if math.inf in scores:
            violation, scores = violation or 1.0, [UNSCORED] * count
        return fitness_of(violation, sum(scores), *(scores if count > 1 else ()))

    def _scaled_distance(self, first: Genes, second: Genes) -> float:
        """Return the user's distance, as a share of that between random solutions."""
        return min(1.0, self._distance(first, second) / self._far)

    def _distance(self, first: Genes, second: Genes) -> float:
        return self._size("distance", first, second)

    def _size(self, method: str, *given: Genes) -> float:
        answer = self._call(method, given)
        if not 0 <= _number(answer) < math.inf:
            raise wrong_answer(self._places[method], answer, "a finite number from 0 up", given)
        return _number(answer)

    def _new(self, method: str, given: tuple[Genes, ...], rng: Generator) -> Genes:
        answer = self._call(method, given, rng)
        try:
            return self.genes.checked(answer)
        except WrongGenes as wanted:
            raise wrong_answer(self._places[method], answer, str(wanted), given) from None

    def _call(self, method: str, given: tuple[Genes, ...], *more: Generator) -> Any:
        self.note_call(self._places[method], *given[:1])
        try:
            return getattr(self.own, method)(*[x.astype(self.genes.dtype) for x in given], *more)
        except BaseException as error:
            raise failure(self._places[method], error, given) from None
        finally:
            self.note_call("")


def _finite(answer: Any, count: int) -> Fitness | None:
    """Return the fitness of a tuple of so many finite numbers, and None for anything else."""
    if type(answer) is not tuple or len(answer) != count:
        return None
    try:
        scores = array("d", answer)
    except (TypeError, OverflowError):
        return None
    return fitness_of(0.0, total, *scores) if math.isfinite(total := sum(scores)) else None


def _number(answer: Any) -> float:
    """Return NaN for anything that is not one real number."""
    try:
        return math.nan if isinstance(answer, str | bytes) else float(answer)
    except (TypeError, ValueError, OverflowError):
        return math.nan
