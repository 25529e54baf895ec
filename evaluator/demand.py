"""Who travels, and where they can walk. No design changes this, and both models of a city read it.

All times are in seconds.
"""

from dataclasses import dataclass

import numpy as np

from evaluator.jit import Floats, Ints

LONGEST_TRIP_SECONDS = 2 * 3600
"""No trip counts for more, so that a few hopeless trips cannot outweigh all the others."""


@dataclass(frozen=True)
class Walks:
    """The walks between each of `count` places and the stops near it, sorted by place."""

    count: int
    place: Ints
    stop: Ints
    time: Floats

    def reversed(self, stop_count: int) -> "Walks":
        """Return the same walks by stop, with places and stops exchanged."""
        order = np.argsort(self.stop, kind="stable")
        return Walks(stop_count, self.stop[order], self.place[order], self.time[order])

    def up_to(self, seconds: float) -> "Walks":
        kept = self.time <= seconds
        return Walks(self.count, self.place[kept], self.stop[kept], self.time[kept])


@dataclass(frozen=True)
class Travel:
    """The trips of each OD pair, and the walks that join zones and stops."""

    origin: Ints
    destination: Ints
    trips: Floats
    on_foot: Floats
    """Each pair's time without a bus."""
    access: Walks
    egress: Walks
    transfer: Walks
    """The changes from the stop where a rider alights to the one where they board, or the same."""
