"""An epoch of one island: what it depends on, what it works with, and what it returns."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, Protocol, TypeVar

import numpy as np

from islands.population import Fitness, Genes, Individual, Point, Population, diversity, ranked
from islands.problem import Evaluate, Problem

ProblemT = TypeVar("ProblemT", contravariant=True)


@dataclass(frozen=True)
class EpochParameters:
    """All that an epoch may depend on, besides the population that it starts from."""

    seed: int
    island: int
    epoch: int
    """Epochs are counted from 1. Epoch 0 creates the initial population."""
    progress: float = 0.0
    """The share of the run's budget that was spent before this epoch, from 0 to 1."""
    stride: float = 0.0
    """The share of the budget that this epoch is expected to spend."""
    seconds_left: float | None = None
    """In a run with a time limit, the epoch must end within this time."""
    task: Any = None
    """The island's own part of the work, if the run's `Strategy` divides it. In epoch 0 of a
    search that takes them, it is the genes to start from."""
    state: str = ""
    """What its search kept from the epoch before."""
    share: float = 1.0
    """The island's share of its actor's time, by which an epoch that the clock bounds shrinks."""


@dataclass(frozen=True)
class Step:
    """A population as one step of an epoch left it. It becomes a row of the run's history."""

    name: str
    """One of start, reproduction, mutation and migration."""
    best: float
    mean: float
    diversity: float
    evaluations: int
    """The number of solutions that this step evaluated."""

    @classmethod
    def of(cls, name: str, population: Population, evaluations: int = 0) -> "Step":
        mean = math.fsum([one.fitness.score for one in population]) / len(population)
        return cls(name, population[0].fitness.score, mean, diversity(population), evaluations)


@dataclass(frozen=True)
class Outcome:
    """The result of an epoch."""

    population: Population
    steps: tuple[Step, ...]
    best: Individual
    """The best solution met in the epoch. An annealed population may have moved on from it."""
    found: Population = ()
    """The solutions that it offers to the run's `Strategy`."""
    state: str = ""
    """What the search keeps for its next epoch."""


class Search(Protocol[ProblemT]):
    """The algorithm that an island runs, on the kind of problem that it needs."""

    def __call__(
        self,
        problem: ProblemT,
        population: Population,
        parameters: EpochParameters,
        evaluate: Evaluate,
    ) -> Outcome:
        """Run one epoch. This is a pure function, unless the run has a time limit.

        Parameters:
            problem: What is being solved.
            population: The island's members, the best first. It is empty in epoch 0.
            parameters: The seed, the epoch's number and how much of the budget is spent.
            evaluate: Sends a batch of genes to the evaluator pool, and returns their fitnesses.
        """


class EpochContext:
    """An epoch's random generator and clock. It also counts evaluations and gives out ids."""

    def __init__(self, problem: Problem, parameters: EpochParameters, evaluate: Evaluate) -> None:
        self.parameters = parameters
        self.rng = np.random.default_rng(
            np.random.SeedSequence(parameters.seed, spawn_key=(parameters.island, parameters.epoch))
        )
        self.evaluations = 0
        self.began = time.monotonic()
        self._problem = problem
        problem.begin_epoch(parameters.island)
        self._evaluate = evaluate
        self._created = 0
        self._reported = 0

    @property
    def seconds_left(self) -> float:
        limit = self.parameters.seconds_left
        return math.inf if limit is None else self.began + limit - time.monotonic()

    def evaluate(self, batch: Sequence[Genes]) -> list[Fitness]:
        """Evaluate a batch on the evaluator pool."""
        self.evaluations += len(batch)
        return self._evaluate(batch) if len(batch) else []

    def new_id(self) -> str:
        self._created += 1
        return f"{self.parameters.island}.{self.parameters.epoch}.{self._created}"

    def new_individual(
        self, genes: Genes, fitness: Fitness, point: Point | None = None
    ) -> Individual:
        [fingerprint] = self._problem.fingerprints([genes])
        return Individual(self.new_id(), genes, fitness, fingerprint, point, self._problem.metric)

    def new_individuals(self, batch: Sequence[Genes]) -> list[Individual]:
        prefix, problem = f"{self.parameters.island}.{self.parameters.epoch}.", self._problem
        ids = [f"{prefix}{k}" for k in range(self._created + 1, self._created + 1 + len(batch))]
        self._created += len(batch)
        scored = ids, batch, self.evaluate(batch), problem.fingerprints(batch)
        return list(map(Individual, *scored, repeat(None), repeat(problem.metric)))

    def first_outcome(self, size: int) -> Outcome:
        """Return epoch 0's population: any genes to start from, and samples up to this size."""
        given = list(self.parameters.task or ())
        samples = [self._problem.sample(self.rng) for _ in range(size - len(given))]
        population = ranked(self.new_individuals([*given, *samples]))
        return Outcome(population, (self.step("start", population),), population[0])

    def step(self, name: str, population: Population) -> Step:
        """Return a row of the history, with the evaluations made since the row before it."""
        evaluations, self._reported = self.evaluations - self._reported, self.evaluations
        return Step.of(name, population, evaluations)
