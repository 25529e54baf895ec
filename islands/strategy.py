"""How a run divides its work among the islands, and combines what they find."""

from collections.abc import Iterable, Sequence
from typing import Any

from islands.population import Individual, Population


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
        return best.score
