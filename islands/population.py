"""Individuals, their fitness, and populations of them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, combinations
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from islands.pareto import crowded_order

Genes: TypeAlias = NDArray[Any]
"""A solution as 32-bit integers or as 64-bit real numbers. Only its problem knows their meaning."""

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

    @property
    def objectives(self) -> tuple[float, ...]:
        return ()


class _Tradeoff(Fitness):
    """The fitness of several objectives. Its score is their sum, which respects dominance."""

    objectives: tuple[float, ...] = ()


def fitness_of(violation: float, score: float, *objectives: float) -> Fitness:
    if not objectives:
        return Fitness(violation, score)
    fitness = tuple.__new__(_Tradeoff, (violation, score))  # This skips a call in Python.
    fitness.objectives = objectives
    return fitness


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
    fingerprint: NDArray[Any]
    """Lets individuals be compared without their problem. It is the MinHash of its features, or
    for real genes a point, scaled so that two random ones are about 1 apart."""
    point: Point | None = None
    metric: Metric | None = field(default=None, repr=False)
    ancestors: tuple[tuple[int, int], ...] = ()
    """The epochs in which its line came to each island, with that island. See `ancestry.py`."""

    @property
    def score(self) -> Any:
        """A number, or a tuple of them where there are several objectives."""
        return self.fitness.objectives or self.fitness.score

    def copy(self) -> "Individual":
        return Individual(
            self.id,
            self.genes,
            self.fitness,
            self.fingerprint,
            self.point,
            self.metric,
            self.ancestors,
        )

    def distance(self, other: "Individual") -> float:
        """Return the problem's own distance, or else an estimate of the Jaccard distance.

        That is 0 if all features are shared, and 1 if none is.
        """
        if self.metric:
            return self.metric(self.genes, other.genes)
        if is_real(self.fingerprint):
            return min(1.0, math.dist(self.fingerprint.tolist(), other.fingerprint.tolist()))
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
    """With several objectives, the order is by non-dominated rank and then by crowding."""
    members = list(individuals)
    if not (members and members[0].fitness.objectives):
        return tuple(sorted(members, key=attrgetter("fitness")))
    members.sort(key=attrgetter("id"))  # Ties must not depend on the order.
    fitnesses = [one.fitness for one in members]
    scores = np.fromiter(chain.from_iterable([one.objectives for one in fitnesses]), float)
    objectives, violations = scores.reshape(len(members), -1), np.array([x[0] for x in fitnesses])
    return tuple([members[k] for k in crowded_order(objectives, violations).tolist()])


def is_real(genes: NDArray[Any]) -> bool:
    return genes.dtype.kind == "f"


def fingerprint_type(genes: Genes) -> type:
    return np.float32 if is_real(genes) else np.uint32


def fingerprint_distances(some: Sequence[Individual], others: Sequence[Individual]) -> NDArray[Any]:
    """Return the distances by [one of some, one of the others], whatever the problem's own are."""
    a, b = (np.array([one.fingerprint for one in members]) for members in (some, others))
    if is_real(a):
        return np.asarray(np.sqrt(np.square(a[:, None] - b).sum(axis=2)).clip(max=1), np.float64)
    return np.asarray(np.count_nonzero(a[:, None] != b, axis=2) / a.shape[1])


def diversity(population: Population) -> float:
    """Return the mean distance between two members."""
    size = len(population)
    if size < 2:
        return 0.0
    if population[0].metric:
        return 2 * sum(a.distance(b) for a, b in combinations(population, 2)) / (size * (size - 1))
    if is_real(population[0].fingerprint):
        return float(fingerprint_distances(population, population).sum()) / (size * (size - 1))
    prints = np.array([individual.fingerprint for individual in population])
    return int(np.count_nonzero(prints[:, None] != prints)) / len(prints[0]) / (size * (size - 1))
