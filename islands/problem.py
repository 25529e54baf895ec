"""What a search needs of the thing it designs, be that a city or a benchmark instance."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from evaluator.jit import Ints
from islands.population import Fitness, Genes, Individual

_HASHES = np.random.default_rng(0).integers(1, 2**63, (64, 1), np.uint64) | np.uint64(1)


class Annealed(NamedTuple):
    last: Genes
    best: Genes
    evaluations: int


class InfeasibleError(Exception):
    """No network can meet the limits. The message says which to change."""


def cooling(progress: float, cold: float) -> float:
    """From 1 down to `cold` over nine tenths of a run, and to a tenth of that in the rest."""
    return float(np.exp(np.interp(progress, [0, 0.9, 1], np.log([1, cold, cold / 10]))))


@dataclass(kw_only=True, eq=False)
class Problem(ABC):
    """Read-only, apart from scratch space that each process makes for itself."""

    objective: Callable[[Genes], float] | None = field(default=None)
    """Scores a network in place of the compiled model, whose rules still hold."""

    # Scores

    @abstractmethod
    def model_fitness(self, genes: Genes) -> Fitness: ...

    @property
    @abstractmethod
    def seconds_per_move(self) -> float:
        """A rough guess from the problem's size, never measured, so that runs repeat."""

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many calls at stops a network has, and so how long a walk it needs."""

    def fitness(self, genes: Genes) -> Fitness:
        fitness = self.model_fitness(genes)
        return Fitness(fitness.violation, self.objective(genes)) if self.objective else fitness

    def evaluate(self, batch: Sequence[Genes], /) -> list[Fitness]:
        return [self.fitness(genes) for genes in batch]

    def warm_up(self) -> None:
        rng = np.random.default_rng(0)
        genes = self.found(rng)
        self.model_fitness(self.anneal_model(self.assemble(genes, rng), 0.0, 1, rng).last)
        self.parts(genes)

    # Networks

    @abstractmethod
    def found(self, rng: Generator) -> Genes:
        """A network to start from."""

    @abstractmethod
    def assemble(self, lines: Genes, rng: Generator) -> Genes:
        """Make a network of these lines, sharing out the buses if there are any."""

    @abstractmethod
    def parts(self, genes: Genes) -> list[Ints]:
        """For each line, numbers for the hops that it takes, in order."""

    def individual(self, name: str, genes: Genes, fitness: Fitness) -> Individual:
        """The fingerprint is of turns, pairs of hops, since most networks use most hops."""
        links = [(part.astype(np.uint64) + 1) * _HASHES[0] for part in self.parts(genes)]
        links = [part ^ (part >> np.uint64(29)) for part in links]
        turns = np.concatenate([part[1:] + part[:-1] if len(part) > 1 else part for part in links])
        least = (turns * _HASHES >> np.uint64(32)).min(axis=1, initial=2**32 - 1)
        return Individual(name, genes, fitness, least.astype(np.uint32))

    # The paper's lines

    @abstractmethod
    def sample_network(self, waypoints: int, rng: Generator) -> Genes:
        """Lines between pairs of terminals, through waypoints of their regions (Algorithm 5)."""

    @abstractmethod
    def resample_line(self, line: Ints, waypoints: int, rng: Generator) -> Ints:
        """The same terminals with new waypoints (Algorithm 7)."""

    # Annealing

    @abstractmethod
    def temperature(self, progress: float) -> float:
        """In units of the score, for a run that is `progress` of the way through."""

    @abstractmethod
    def anneal_model(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed: ...

    def anneal(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed:
        if self.objective is None:
            return self.anneal_model(genes, temperature, evaluations, rng)
        best = genes
        fitness = record = self.fitness(genes)
        temperature *= abs(fitness.score / (self.model_fitness(genes).score or 1))
        for _ in range(evaluations):
            moved = self.anneal_model(genes, np.inf, 1, rng).last
            new = self.fitness(moved)
            if new <= (fitness.violation, fitness.score + rng.exponential(temperature)):
                genes, fitness = moved, new
            if fitness < record:
                best, record = genes, fitness
        return Annealed(genes, best, evaluations)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the scratch space behind."""
        kept = type(self)
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(kept, name, None), cached_property)
        }
