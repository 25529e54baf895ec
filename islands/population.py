"""Individuals, and the small protocol through which the rest of the program sees an island."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Genes: TypeAlias = NDArray[np.int32]
"""A network, one row a line. Only its problem knows what the columns mean."""


class Fitness(NamedTuple):
    """Lower is better, and any network within the rules beats any that breaks one."""

    violation: float
    score: float


@dataclass(frozen=True, eq=False)
class Individual:
    """A scored network. Its id is unique within a run, and a migrant keeps it."""

    id: str
    genes: Genes
    fitness: Fitness
    fingerprint: NDArray[np.uint32]
    """A MinHash of the network's parts, so that networks compare without their problem."""

    @property
    def score(self) -> float:
        return self.fitness.score

    def distance(self, other: "Individual") -> float:
        """From 0, for networks made of the same parts, to 1, for those that share none."""
        return float(np.mean(self.fingerprint != other.fingerprint))


Population: TypeAlias = tuple[Individual, ...]
"""Always ranked, the best first."""


def ranked(individuals: Iterable[Individual]) -> Population:
    return tuple(sorted(individuals, key=lambda individual: individual.fitness))


def diversity(population: Population) -> float:
    """The mean distance between two members."""
    size = len(population)
    if size < 2:
        return 0.0
    prints = np.array([individual.fingerprint for individual in population])
    return float((prints[:, None] != prints).mean(axis=2).sum() / (size * (size - 1)))


@dataclass(frozen=True)
class Turn:
    """All that an epoch may depend on, besides the population that it starts from."""

    seed: int
    island: int
    epoch: int
    """Counted from 1. Epoch 0 founds the population."""
    progress: float = 0.0
    """The share of the run's budget that was spent before this epoch, from 0 to 1."""
    stride: float = 0.0
    """The share of the budget that this epoch is expected to spend."""
    seconds_left: float | None = None
    """In a run bounded by the clock, the epoch must end within this."""


@dataclass(frozen=True)
class Step:
    """A population as one step left it: a row of the history."""

    name: str
    """start, reproduction, mutation or migration."""
    best: float
    mean: float
    diversity: float
    evaluations: int
    """Networks scored in this step."""

    @classmethod
    def of(cls, name: str, population: Population, evaluations: int = 0) -> "Step":
        mean = float(np.mean([individual.score for individual in population]))
        return cls(name, population[0].score, mean, diversity(population), evaluations)


@dataclass(frozen=True)
class Outcome:
    """What an epoch made of an island."""

    population: Population
    steps: tuple[Step, ...]
    best: Individual
    """The best network met in the epoch. An annealed population may have moved on from it."""


Evaluate: TypeAlias = Callable[[Sequence[Genes]], list[Fitness]]


class Scorer(Protocol):
    """What is being solved: read-only, and sent to each machine once."""

    def warm_up(self) -> None:
        """Compile or load the kernels in this process, so that no epoch pays for it."""

    def evaluate(self, batch: Sequence[Genes], /) -> list[Fitness]:
        """A pure function, so where it runs never changes a score."""


Search: TypeAlias = Callable[..., Outcome]
"""One island's epoch: `search(problem, population, turn, evaluate)`.

It is a pure function, unless the turn is bounded by the clock. `evaluate` is an `Evaluate` that
scores a batch on the pool. Epoch 0 is given an empty population.
"""
