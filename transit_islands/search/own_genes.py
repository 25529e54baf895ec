"""The genes of a user's problem: their type, their bounds, and how alike two solutions are."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from islands import variation
from islands.population import Genes, is_real
from islands.problem import ProblemError
from islands.variation import Bounds

_MOST_COORDINATES = 64


class WrongGenes(Exception):
    """Its argument says what was wanted."""


def bounds_of(given: Any, name: str, example: Any = None) -> Bounds:
    """Return bounds of one shape, which is that of any example of the genes."""
    try:
        low, high = map(np.asarray, given() if callable(given) else given)
        low, high = np.broadcast_arrays(low, high, low if example is None else example)[:2]
        if low.ndim and np.isfinite([low, high]).all() and (low <= high).all():
            return Bounds(low.copy(), high.copy())
    except (TypeError, ValueError):
        pass
    raise ProblemError(
        f"{name}.bounds is {repr(given)[:200]}. It must be the lowest genes and then the highest, "
        "as two arrays of finite numbers, like ([0, 0, -5], [1, 1, 5])."
    )


class WholeGenes:
    """Integers or booleans, which are stored in 32 bits and may vary in shape."""

    def __init__(self, dtype: np.dtype[Any], bounds: Bounds | None) -> None:
        self.dtype, self.bounds = dtype, bounds

    def checked(self, answer: Any) -> Genes:
        array = as_array(answer)
        if array.dtype.kind not in "iub" or not array.ndim:
            raise WrongGenes("an array of integers")
        genes = array.astype(np.int32)
        # A signed integer that does not fit wraps round, and an unsigned one may turn negative.
        has_wrapped = genes.astype(array.dtype).tobytes() != array.tobytes()
        if has_wrapped or (array.dtype.kind == "u" and (genes < 0).any()):
            raise WrongGenes("integers that fit in 32 bits")
        return genes

    def all_checked(self, answers: Iterable[Any]) -> Sequence[Genes]:
        """Return genes in the user's own type, which cannot be changed."""
        return [read_only(self.checked(one).astype(self.dtype)) for one in answers]

    def drawn(self, rng: Generator) -> Genes:
        assert self.bounds
        return rng.integers(*self.bounds, endpoint=True).astype(np.int32)

    def crossed(self, first: Genes, second: Genes, rng: Generator) -> Genes:
        return variation.uniform_crossover(first, second, rng)

    def mutated(self, batch: Genes, rng: Generator) -> Genes:
        assert self.bounds
        return variation.random_resetting(batch, self.bounds, rng)


class RealGenes(WholeGenes):
    """Real numbers of one shape. Any that lies beyond a bound is moved onto it.

    Parameters:
        samples: Some random solutions, whose spread sets the scale where there are no bounds.
    """

    def __init__(self, samples: NDArray[np.float64], bounds: Bounds | None) -> None:
        super().__init__(np.dtype(np.float64), bounds)
        self._shape, size = samples.shape[1:], samples[0].size
        self._range = bounds or Bounds(samples.min(axis=0), samples.max(axis=0))
        widths = np.ravel(self._range.high - self._range.low).astype(float)
        # Two uniform draws from 0 to 1 differ by a mean square of one sixth.
        self._scale = np.sqrt(6 / size) / np.where(widths > 0, widths, 1)
        shape = size, _MOST_COORDINATES
        self._projection = None
        if size > _MOST_COORDINATES:  # A random projection keeps distances nearly as they are.
            self._projection = np.random.default_rng(0).normal(0, shape[1] ** -0.5, shape)

    def checked(self, answer: Any) -> Genes:
        return self.all_checked([answer])[0].copy()

    def all_checked(self, answers: Iterable[Any]) -> Sequence[Genes]:
        array = as_array(answers if isinstance(answers, np.ndarray) else list(answers))
        if array.shape == (0,):
            return []
        is_numbers = array.dtype.kind in "iubf" and array.shape[1:] == self._shape
        if not (is_numbers and np.isfinite(array).all()):
            raise WrongGenes(f"an array of finite numbers with the shape {self._shape}")
        if self.bounds:
            array = np.minimum(np.maximum(array, self.bounds.low), self.bounds.high)
        return cast(Sequence[Genes], read_only(array.astype(np.float64, copy=not self.bounds)))

    def drawn(self, rng: Generator) -> Genes:
        return np.asarray(rng.uniform(*self._range))

    def crossed(self, first: Genes, second: Genes, rng: Generator) -> Genes:
        return variation.simulated_binary_crossover(first, second, rng)

    def mutated(self, batch: Genes, rng: Generator) -> Genes:
        return variation.polynomial_mutation(batch, self._range, rng)

    def points(self, batch: Sequence[Genes]) -> NDArray[np.float32]:
        scaled = (np.asarray(batch) - self._range.low).reshape(len(batch), -1) * self._scale
        projected = scaled if self._projection is None else scaled @ self._projection
        return np.asarray(projected, np.float32)


def read_only(genes: Genes) -> Genes:
    """Genes that were changed in place would no longer have their score, so they cannot be."""
    genes.setflags(write=False)
    return genes


def stored(genes: Genes) -> Genes:
    return genes if is_real(genes) else genes.astype(np.int32)


def as_array(answer: Any) -> NDArray[Any]:
    try:
        return np.asarray(answer)
    except ValueError:  # Its rows differ in length.
        return np.asarray(None)
