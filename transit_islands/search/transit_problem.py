"""What the problems of a city and of a benchmark instance have in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from evaluator.jit import Ints, array_bytes
from islands.crossover import exchange_rows
from islands.paper import PaperProblem
from islands.population import Features, Fitness, Genes, hash_integers
from islands.problem import Annealed

_CUSTOM_OBJECTIVE_SLOWDOWN = 300


@dataclass(kw_only=True, eq=False)
class TransitProblem(PaperProblem):
    """A problem whose genes have a row for each line, and whose model is compiled.

    It is read-only, apart from the workspace that each process makes for itself.
    """

    smallest_population: ClassVar[int] = 2
    moves_per_epoch: ClassVar[int] = 0
    """An epoch needs this many moves, for its full evaluations to be a small part of it."""

    custom_score: Callable[[Genes], float] | None = None
    """Scores a network in place of the compiled model, whose constraints still hold."""

    @abstractmethod
    def evaluate_model(self, genes: Genes) -> Fitness:
        """Evaluate a network by the compiled model."""

    @abstractmethod
    def anneal_model(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed:
        """Run an annealing chain on the compiled model."""

    @abstractmethod
    def cost(self, genes: Genes) -> float:
        """Return the operator's cost: a city's fleet, or an instance's total route time."""

    @abstractmethod
    def links_by_line(self, genes: Genes) -> list[Ints]:
        """Return, for each line, numbers for the links that it takes, in their order."""

    @property
    @abstractmethod
    def model_seconds_per_move(self) -> float:
        """An estimate from the problem's size. It is never measured, so that runs repeat."""

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many stop visits a network has, which tells how long a chain it needs."""

    @property
    @abstractmethod
    def workspace_bytes(self) -> int:
        """The size of the arrays that each process makes for itself."""

    @property
    def shared_bytes(self) -> int:
        """The size of the arrays that the processes of a machine share."""
        return array_bytes(tuple(self.__getstate__().values()))

    @property
    def seconds_per_move(self) -> float:
        slowdown = _CUSTOM_OBJECTIVE_SLOWDOWN if self.custom_score else 1
        return self.model_seconds_per_move * slowdown

    def evaluate(self, genes: Genes) -> Fitness:
        fitness = self.evaluate_model(genes)
        if self.custom_score is None:
            return fitness
        return Fitness(fitness.violation, self.custom_score(genes))

    def mutate(self, genes: Genes, rng: Generator) -> Genes:
        return self.anneal_model(genes, np.inf, 1, rng).last

    def crossover(self, recipient: Genes, donor: Genes, rng: Generator) -> Iterator[Genes]:
        ours, theirs = self.links_by_line(recipient), self.links_by_line(donor)
        for child in exchange_rows(recipient, ours, donor, theirs, rng):
            yield self.repair(child, rng)

    def features(self, genes: Genes) -> Features:
        """Return the pairs of consecutive links, since most networks use most single links."""
        lines = map(hash_integers, self.links_by_line(genes))
        return np.concatenate([line[1:] + line[:-1] if len(line) > 1 else line for line in lines])

    def anneal(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed:
        if self.custom_score is None:
            return self.anneal_model(genes, temperature, evaluations, rng)
        # The temperature is in the model's units, so it is converted to those of the user's score.
        scale = abs(self.custom_score(genes) / (self.evaluate_model(genes).score or 1))
        return super().anneal(genes, temperature * scale, evaluations, rng)

    def warm_up(self) -> None:
        rng = np.random.default_rng(0)
        genes = self.mutate(self.repair(self.sample(rng), rng), rng)
        self.evaluate_model(genes)
        self.links_by_line(genes)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the workspace behind."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
