"""How a run divides its work among the islands, and combines what they find."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.pareto import Floats, hypervolume, non_dominated
from islands.population import Genes, Individual, Population, ranked

LARGEST_FRONT = 500
"""Beyond this, the most crowded solutions of a front are dropped."""


class Strategy:
    """The plain strategy, in which every island works on the whole problem.

    A subclass keeps no state of its own. Whatever it must remember from one epoch to the next goes
    into its collection of solutions, which the coordinator checkpoints with the populations.
    """

    def tasks(
        self, populations: Sequence[Population], collection: Population, progress: float
    ) -> Sequence[Any]:
        """Return each island's task for the next epoch, which its search finds in its parameters.

        Parameters:
            populations: The members of each island. Only recent migrants have their genes here.
            collection: What `collected` last returned. It is empty when a run begins.
            progress: The share of the run's budget that is spent, from 0 to 1.
        """
        return [None] * len(populations)

    def collected(self, collection: Population, found: Iterable[Individual]) -> Population:
        """Return the collection after an epoch. Any change to it counts as a gain for the run."""
        return collection

    def score(self, best: Individual, collection: Population) -> float:
        """Return the one number that tells how the whole run stands. Lower is better."""
        return best.fitness.score


@dataclass(frozen=True)
class OwnStrategy(Strategy):
    """Gives the islands any genes to start from, and collects the front of several objectives."""

    start: Sequence[Sequence[Genes]] = ()
    """For each island, or none at all."""
    reference: tuple[float, ...] = ()
    """The point up to which a front's hypervolume is taken. One objective has none."""

    def tasks(
        self, populations: Sequence[Population], collection: Population, progress: float
    ) -> Sequence[Any]:
        return [None] * len(populations) if any(populations) or not self.start else self.start

    def collected(self, collection: Population, found: Iterable[Individual]) -> Population:
        members = [*collection, *(one for one in found if not one.fitness.violation)]
        front = [members[k] for k in non_dominated(_objectives(members))] if members else []
        if len(front) > LARGEST_FRONT:
            front = list(ranked(front)[:LARGEST_FRONT])
        return tuple(sorted(front, key=lambda one: one.fitness.objectives))

    def score(self, best: Individual, collection: Population) -> float:
        return 1 - self.hypervolume(collection) if self.reference else best.fitness.score

    def hypervolume(self, front: Population) -> float:
        return hypervolume(_objectives(front), np.array(self.reference))


def _objectives(members: Sequence[Individual]) -> Floats:
    return np.array([one.fitness.objectives for one in members])
