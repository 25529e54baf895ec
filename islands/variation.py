"""Textbook crossover and mutation, on an array that has a row of genes for each child."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

_CROSSOVER_RATE, _CROSSOVER_INDEX, _MUTATION_INDEX = 0.9, 15, 20


class Bounds(NamedTuple):
    low: NDArray[Any]
    high: NDArray[Any]


def uniform_crossover(first: NDArray[Any], second: NDArray[Any], rng: Generator) -> NDArray[Any]:
    return np.where(rng.random(first.shape) < 0.5, first, second)


def random_resetting(genes: NDArray[Any], bounds: Bounds, rng: Generator) -> NDArray[Any]:
    """Give one gene of a child, on average, another whole number. For booleans that flips it."""
    low, values = bounds.low.astype(int), bounds.high.astype(int) - bounds.low.astype(int) + 1
    others = low + (genes - low + rng.integers(1, np.maximum(values, 2), genes.shape)) % values
    return np.where(rng.random(genes.shape) < 1 / genes[0].size, others, genes).astype(genes.dtype)


def simulated_binary_crossover(
    first: NDArray[Any], second: NDArray[Any], rng: Generator
) -> NDArray[Any]:
    """Spread half of a child's genes around those of either parent (Deb and Agrawal 1995)."""
    is_crossed = (rng.random(first.shape) < 0.5).T & (rng.random(len(first)) < _CROSSOVER_RATE)
    children, places = np.array(first, float), np.flatnonzero(is_crossed.T)
    a, b, (draw, side) = first.take(places), second.take(places), rng.random((2, len(places)))
    spread = np.where(draw < 0.5, 2 * draw, 0.5 / (1 - draw)) ** (1 / (_CROSSOVER_INDEX + 1))
    children.put(places, (a + b + np.copysign(spread, side - 0.5) * (a - b)) / 2)
    return children


def polynomial_mutation(genes: NDArray[Any], bounds: Bounds, rng: Generator) -> NDArray[Any]:
    """Move one gene of a child, on average, by a small share of its range (Deb and Goyal 1996)."""
    chosen = rng.random(genes.shape) < 1 / genes[0].size
    draw, steps = rng.random(np.count_nonzero(chosen)), np.zeros(genes.shape)
    size = 1 - (2 * np.minimum(draw, 1 - draw)) ** (1 / (_MUTATION_INDEX + 1))
    steps[chosen] = np.copysign(size, draw - 0.5)
    return np.asarray(genes + steps * (bounds.high - bounds.low))
