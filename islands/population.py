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


Evaluate: TypeAlias = Callable[[Sequence[Genes]], list[Fitness]]


class Evaluator(Protocol):
    """What is being solved: read-only, and sent to each machine once."""

    def warm_up(self) -> None:
        """Compile or load the kernels in this process, so that no epoch pays for it."""

    def evaluate(self, batch: Sequence[Genes], /) -> list[Fitness]:
        """A pure function, so where it runs never changes a score."""
