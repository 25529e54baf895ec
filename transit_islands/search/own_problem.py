"""A user's three methods as a problem for the islands, with every answer checked."""

import math
import traceback
from collections.abc import Callable, Iterable
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from islands import problem
from islands.population import Fitness, Genes
from islands.problem import ProblemError

INFEASIBLE = Fitness(1.0, 1e30)
"""The fitness of an infinite score. Its own score is finite, so that means and rises are too."""
_SAMPLES_FOR_SCALE = 8
_SHOWN_GENES = 40


class Problem(Protocol):
    """What `optimize` takes: any object with these three methods. It need not inherit from this.

    A solution is a NumPy array of integers or booleans. Each method is given its own copy, which it
    may change. The object is sent to other processes, so it must keep no state between calls, and
    draw random numbers from `rng` alone.

    Methods:
        sample(rng): Return a random solution.
        mutate(genes, rng): Return a random neighbour of a solution.
        evaluate(genes): Return its score, where lower is better, or `inf` if it is infeasible.
        crossover(first, second, rng): Optional. Return a child of two solutions, which replaces
            the first if it is better.
        distance(first, second): Optional. Return how much two solutions differ, in any unit.
            Default: the genes are compared place by place.
    """

    def sample(self, rng: Generator, /) -> ArrayLike: ...

    def mutate(self, genes: NDArray[Any], rng: Generator, /) -> ArrayLike: ...

    def evaluate(self, genes: NDArray[Any], /) -> float: ...


class OwnProblem(problem.Problem):
    """Genes are stored as 32-bit integers, and the user gets them in the type of `sample`."""

    evaluates_each_step = True
    smallest_population = 2
    shared_bytes = workspace_bytes = 0  # What a user's methods will allocate cannot be known.

    def __init__(self, own: Problem) -> None:
        self.own, self.name, self.dtype = own, type(own).__name__, np.dtype(np.int32)
        if isinstance(own, type):
            raise ProblemError(f"{own.__name__} is a class. Give an object, as {own.__name__}().")
        if missing := [x for x in ("sample", "mutate", "evaluate") if not self._has(x)]:
            raise ProblemError(
                f"{self.name} has no method {' or '.join(missing)}. A problem needs sample(rng), "
                "mutate(genes, rng) and evaluate(genes)."
            )
        rng = np.random.default_rng(0)
        first = self._call("sample", (), rng)
        self.size = max(1, self._checked("sample", first, ()).size)
        self.dtype = np.asarray(first).dtype
        if self._has("distance"):
            pairs = ((self.sample(rng), self.sample(rng)) for _ in range(_SAMPLES_FOR_SCALE))
            self._far = max(self._distance(*pair) for pair in pairs) or 1.0
            self.metric = self._scaled_distance

    def sample(self, rng: Generator) -> Genes:
        return self._checked("sample", self._call("sample", (), rng), ())

    def mutate(self, genes: Genes, rng: Generator) -> Genes:
        return self._checked("mutate", self._call("mutate", (genes,), rng), (genes,))

    def evaluate(self, genes: Genes) -> Fitness:
        answer = self._call("evaluate", (genes,))
        score = _number(answer)
        if not score > -math.inf:
            wanted = "a number, or inf for an infeasible solution"
            raise self._wrong_answer("evaluate", (genes,), answer, wanted)
        return Fitness(0.0, score) if score < math.inf else INFEASIBLE

    def crossover(self, recipient: Genes, donor: Genes, rng: Generator) -> Iterable[Genes]:
        if not self._has("crossover"):
            return ()
        parents = recipient, donor
        return [self._checked("crossover", self._call("crossover", parents, rng), parents)]

    def warm_up(self) -> None:
        """There is nothing to compile, and an evaluation may be costly."""

    def _scaled_distance(self, first: Genes, second: Genes) -> float:
        """Return the user's distance, as a share of that between random solutions."""
        return min(1.0, self._distance(first, second) / self._far)

    def _distance(self, *pair: Genes) -> float:
        answer = self._call("distance", pair)
        if not 0 <= _number(answer) < math.inf:
            raise self._wrong_answer("distance", pair, answer, "a finite number from 0 up")
        return _number(answer)

    def _has(self, method: str) -> bool:
        return callable(getattr(self.own, method, None))

    def _call(self, method: str, solutions: tuple[Genes, ...], *more: Generator) -> Any:
        try:
            return getattr(self.own, method)(*[x.astype(self.dtype) for x in solutions], *more)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]  # The first is our own call.
            raise ProblemError(
                f"{self._place(method)} raised {type(error).__name__}: {error}\n"
                f"{''.join(traceback.format_list(frames))}{_shown(solutions)}Correct that method."
            ) from error

    def _checked(self, method: str, answer: Any, given: tuple[Genes, ...]) -> Genes:
        try:
            array = np.asarray(answer)
        except ValueError:  # Its rows differ in length.
            array = np.asarray(None)
        if array.dtype.kind not in "iub" or not array.ndim:
            raise self._wrong_answer(method, given, answer, "an array of integers")
        genes = array.astype(np.int32)
        # A signed integer that does not fit wraps round, and an unsigned one may turn negative.
        has_wrapped = genes.astype(array.dtype).tobytes() != array.tobytes()
        if has_wrapped or (array.dtype.kind == "u" and (genes < 0).any()):
            raise self._wrong_answer(method, given, answer, "integers that fit in 32 bits")
        return genes

    def _wrong_answer(
        self, method: str, given: tuple[Genes, ...], answer: object, wanted: str
    ) -> ProblemError:
        return ProblemError(
            f"{self._place(method)} returned {repr(answer)[:200]}. {_shown(given)}It must return "
            f"{wanted}."
        )

    def _place(self, method: str) -> str:
        function: Callable[..., Any] = getattr(self.own, method)
        code = getattr(function, "__code__", None)
        file = f"{code.co_filename}, line {code.co_firstlineno}: " if code else ""
        return f"{file}{self.name}.{method}"


def _number(answer: Any) -> float:
    """Return NaN for anything that is not one real number."""
    try:
        return math.nan if isinstance(answer, str | bytes) else float(answer)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _shown(given: tuple[Genes, ...]) -> str:
    arrays = (np.array2string(x, 10_000, separator=", ", threshold=_SHOWN_GENES) for x in given)
    return f"It was given {' and '.join(arrays)}. " if given else ""
