"""Individuals, their fitness, and populations of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import combinations
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Genes: TypeAlias = NDArray[np.int32]
"""A solution as an array of integers. Only its problem knows what they mean."""

Features: TypeAlias = NDArray[np.uint64]
"""The set of things that a solution is made of, each as a hash."""

Metric: TypeAlias = Callable[[Genes, Genes], float]
"""A problem's own distance between two solutions, from 0 to 1."""

_MULTIPLIERS = np.random.default_rng(0).integers(1, 2**63, (64, 1), np.uint64) | np.uint64(1)


class Fitness(NamedTuple):
    """Lower is better, and any feasible solution beats any infeasible one."""

    violation: float
    """How far the solution violates its constraints. It is 0 for a feasible one."""
    score: float


class Point(NamedTuple):
    """Where a solution lies, in a search for a front. Its score is the other objective."""

    cost: float
    position: float
    """The part of the front that it was made for, from 0 for the cheapest to 1 for the dearest."""


@dataclass(eq=False, slots=True)
class Individual:
    """An evaluated solution, which never changes. Its id is unique, and a migrant keeps it."""

    id: str
    genes: Genes
    fitness: Fitness
    fingerprint: NDArray[np.uint32]
    """The MinHash of its features, so that individuals can be compared without their problem."""
    point: Point | None = None
    metric: Metric | None = field(default=None, repr=False)

    @property
    def score(self) -> float:
        return self.fitness.score

    def copy(self) -> "Individual":
        return Individual(
            self.id, self.genes, self.fitness, self.fingerprint, self.point, self.metric
        )

    def distance(self, other: "Individual") -> float:
        """Return the problem's own distance, or else an estimate of the Jaccard distance.

        That is 0 if all features are shared, and 1 if none is.
        """
        if self.metric:
            return self.metric(self.genes, other.genes)
        return int(np.count_nonzero(self.fingerprint != other.fingerprint)) / len(self.fingerprint)


Population: TypeAlias = tuple[Individual, ...]
"""A population is always ranked, with the best individual first."""


def hash_integers(values: NDArray[np.integer]) -> Features:
    """Scramble integers, so that sums of different ones seldom collide."""
    hashes = (values.astype(np.uint64) + 1) * _MULTIPLIERS[0]
    return np.asarray(hashes ^ (hashes >> np.uint64(29)))


def min_hash(features: Features) -> NDArray[np.uint32]:
    """Return the MinHash signature of a set (Broder 1997), by multiply-shift hashing."""
    least = (features * _MULTIPLIERS >> np.uint64(32)).min(axis=1, initial=2**32 - 1)
    return np.asarray(least, np.uint32)


def ranked(individuals: Iterable[Individual]) -> Population:
    return tuple(sorted(individuals, key=attrgetter("fitness")))


def diversity(population: Population) -> float:
    """Return the mean distance between two members."""
    size = len(population)
    if size < 2:
        return 0.0
    if population[0].metric:
        return 2 * sum(a.distance(b) for a, b in combinations(population, 2)) / (size * (size - 1))
    prints = np.array([individual.fingerprint for individual in population])
    return int(np.count_nonzero(prints[:, None] != prints)) / len(prints[0]) / (size * (size - 1))
