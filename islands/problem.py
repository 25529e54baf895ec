"""What a search needs of the problem that it solves."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from islands.population import Features, Fitness, Genes, Metric, hash_integers, min_hash

Evaluate: TypeAlias = Callable[[Sequence[Genes]], list[Fitness]]


class Evaluator(ABC):
    """The part of a problem that the coordinator and the evaluator pool use."""

    metric: Metric | None = None
    """Without one, distances are estimated from the solutions' features."""
    evaluates_each_step: bool = False
    """Whether every step of its search is a batch. An island then keeps the quick batches."""
    has_own_code: bool = False
    """Whether it calls a user's code, whose prints and crashes the coordinator then watches for."""
    note_call: Callable[..., None] = staticmethod(lambda function, genes=None: None)
    """Is told of each call to such code as it begins, and is given no name once it has ended."""

    @property
    def workspace_bytes(self) -> int:
        """The memory that it needs in each process, as far as that can be known."""
        return 0

    @abstractmethod
    def warm_up(self) -> None:
        """Compile or load whatever the problem needs, so that no epoch pays for that."""

    @abstractmethod
    def evaluate_batch(self, batch: Sequence[Genes], /) -> list[Fitness]:
        """Evaluate solutions. This is a pure function, so it may run in any process."""


class Annealed(NamedTuple):
    """The end of an annealing chain, and the best solution along it."""

    last: Genes
    best: Genes
    evaluations: int


class InfeasibleError(Exception):
    """No solution can meet the constraints. The message says which one to change."""


class ProblemError(Exception):
    """A user's own problem has failed. The message points at the user's code."""


def given_in_words(solutions: Sequence[Genes]) -> str:
    """Return a sentence on the genes that a failing function was given, if it had any."""
    shown = (np.array2string(x, 10_000, 17, separator=", ", threshold=40) for x in solutions)
    return f"It was given {' and '.join(shown)}. " if solutions else ""


def cooling(progress: float, cold: float) -> float:
    """Cool geometrically from 1 to `cold` in nine tenths of a run, and tenfold in the rest."""
    return float(np.exp(np.interp(progress, [0, 0.9, 1], np.log([1, cold, cold / 10]))))


class Problem(Evaluator):
    """A minimisation problem on arrays. It is sent to each machine once, and only read.

    A subclass needs `sample`, `mutate` and `evaluate`. It may override the rest to search better.
    """

    @abstractmethod
    def sample(self, rng: Generator) -> Genes:
        """Return a solution for an initial population."""

    @abstractmethod
    def mutate(self, genes: Genes, rng: Generator) -> Genes:
        """Return a random neighbour of a solution, and leave the solution as it is."""

    @abstractmethod
    def evaluate(self, genes: Genes) -> Fitness:
        """Return the constraint violation and the score of a solution."""

    def crossover(self, recipient: Genes, donor: Genes, rng: Generator) -> Iterable[Genes]:
        """Return offspring that may replace the recipient. By default there are none."""
        return ()

    def features(self, genes: Genes) -> Features:
        """Return what distances are measured on. By default it is each gene with its position."""
        return hash_integers(genes.ravel().astype(np.int64) * genes.size + np.arange(genes.size))

    def fingerprints(self, batch: Sequence[Genes]) -> Iterable[NDArray[Any]]:
        return [min_hash(self.features(genes)) for genes in batch]

    def begin_epoch(self, island: int) -> None:
        """Learn which island is about to use it, for the sake of messages."""

    def temperature(self, progress: float) -> float:
        """Return the temperature, in units of the score, at this share of the run's budget."""
        return cooling(progress, 0.01)

    def anneal(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed:
        """Run a Metropolis chain at one temperature. It never adds to the violation."""
        best = genes
        fitness = record = self.evaluate(genes)
        for _ in range(evaluations):
            neighbour = self.mutate(genes, rng)
            new = self.evaluate(neighbour)
            if new <= (fitness.violation, fitness.score + rng.exponential(temperature)):
                genes, fitness = neighbour, new
            if fitness < record:
                best, record = genes, fitness
        return Annealed(genes, best, evaluations)

    def warm_up(self) -> None:
        self.evaluate(self.sample(np.random.default_rng(0)))

    def evaluate_batch(self, batch: Sequence[Genes], /) -> list[Fitness]:
        return [self.evaluate(genes) for genes in batch]
