"""What both searches need in an epoch: its random stream, and new individuals named and counted."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from islands.population import (
    Evaluate,
    Fitness,
    Genes,
    Individual,
    Population,
    diversity,
)
from islands.problem import Problem


@dataclass(frozen=True)
class EpochParameters:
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


Search: TypeAlias = Callable[..., Outcome]
"""One island's epoch: `search(problem, population, parameters, evaluate)`.

It is a pure function, unless the turn is bounded by the clock. `evaluate` is an `Evaluate` that
scores a batch on the pool. Epoch 0 is given an empty population.
"""


class EpochContext:
    def __init__(self, problem: Problem, parameters: EpochParameters, evaluate: Evaluate) -> None:
        self.problem = problem
        self.parameters = parameters
        self.rng = np.random.default_rng(
            np.random.SeedSequence(parameters.seed, spawn_key=(parameters.island, parameters.epoch))
        )
        self.evaluations = 0
        self.began = time.monotonic()
        self._evaluate = evaluate
        self._born = 0
        self._reported = 0

    @property
    def seconds_left(self) -> float:
        limit = self.parameters.seconds_left
        return math.inf if limit is None else self.began + limit - time.monotonic()

    @property
    def out_of_time(self) -> bool:
        return self.seconds_left <= 0

    def evaluate(self, batch: Sequence[Genes]) -> list[Fitness]:
        """Score a batch on the pool."""
        self.evaluations += len(batch)
        return self._evaluate(batch) if batch else []

    def named(self, genes: Genes, fitness: Fitness) -> Individual:
        self._born += 1
        name = f"{self.parameters.island}.{self.parameters.epoch}.{self._born}"
        return self.problem.individual(name, genes, fitness)

    def scored(self, batch: Sequence[Genes]) -> list[Individual]:
        return list(map(self.named, batch, self.evaluate(batch)))

    def step(self, name: str, population: Population) -> Step:
        """A row of the history, with the evaluations since the row before."""
        evaluations, self._reported = self.evaluations - self._reported, self.evaluations
        return Step.of(name, population, evaluations)
