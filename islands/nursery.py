"""What both searches need in an epoch: its random stream, and new individuals named and counted."""

import math
import time
from collections.abc import Sequence

import numpy as np

from islands.population import Evaluate, Fitness, Genes, Individual, Population, Step, Turn
from islands.problem import Problem


class Nursery:
    def __init__(self, problem: Problem, turn: Turn, evaluate: Evaluate) -> None:
        self.problem = problem
        self.turn = turn
        self.rng = np.random.default_rng(
            np.random.SeedSequence(turn.seed, spawn_key=(turn.island, turn.epoch))
        )
        self.evaluations = 0
        self.began = time.monotonic()
        self._evaluate = evaluate
        self._born = 0
        self._reported = 0

    @property
    def seconds_left(self) -> float:
        limit = self.turn.seconds_left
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
        name = f"{self.turn.island}.{self.turn.epoch}.{self._born}"
        return self.problem.individual(name, genes, fitness)

    def scored(self, batch: Sequence[Genes]) -> list[Individual]:
        return list(map(self.named, batch, self.evaluate(batch)))

    def step(self, name: str, population: Population) -> Step:
        """A row of the history, with the evaluations since the row before."""
        evaluations, self._reported = self.evaluations - self._reported, self.evaluations
        return Step.of(name, population, evaluations)
