"""Three textbook algorithms. Each runs and ranks one generation, as a user's own search might."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from islands.population import Individual, Population, ranked

Evaluate: TypeAlias = Callable[[Iterable[Any]], list[Individual]]
Breed: TypeAlias = Callable[[Sequence[Any], Sequence[Any], Generator], Iterable[Any]]
"""Crosses the genes of each pair of parents, and mutates the child."""

_CROSSOVER_RATE, _PARTNERS = 0.9, np.arange(3)


def differential_evolution(
    population: Population, evaluate: Evaluate, rng: Generator
) -> Population:
    """DE/rand/1/bin (Storn and Price 1997), with a new weight from 0.5 to 1 in each generation."""
    genes, size = np.array([one.genes for one in population]), len(population)
    flat = genes.reshape(size, -1)
    order, draws = rng.random((size, size)), rng.random(flat.shape)
    order.flat[:: size + 1] = 1  # A member comes last among its own partners.
    a, b, c = flat.take(order.argsort().T.take(_PARTNERS, axis=0, mode="wrap"), axis=0)
    crossed = draws < _CROSSOVER_RATE
    crossed[np.arange(size), draws.argmin(axis=1)] = True
    trials = np.where(crossed, a + (1 + rng.random()) / 2 * (b - c), flat)
    pairs = zip(evaluate(trials.reshape(genes.shape)), population, strict=True)
    return ranked([trial if trial.fitness <= old.fitness else old for trial, old in pairs])


def genetic_algorithm(
    breed: Breed, population: Population, evaluate: Evaluate, rng: Generator
) -> Population:
    """A generational algorithm with binary tournaments, in which only the best parent lives on."""
    children = evaluate(_offspring(breed, population, max(1, len(population) - 1), rng))
    return ranked([population[0], *children])[: len(population)]


def nsga2(breed: Breed, population: Population, evaluate: Evaluate, rng: Generator) -> Population:
    """NSGA-II (Deb et al. 2002). `ranked` sorts by non-dominated rank, and then by crowding."""
    children = evaluate(_offspring(breed, population, len(population), rng))
    return ranked([*population, *children])[: len(population)]


def _offspring(breed: Breed, population: Population, count: int, rng: Generator) -> Iterable[Any]:
    """The population is ranked, so the lower of two random places wins a tournament."""
    mothers, fathers = rng.integers(len(population), size=(2, 2, count)).min(axis=0).tolist()
    return breed(
        [population[k].genes for k in mothers], [population[k].genes for k in fathers], rng
    )
