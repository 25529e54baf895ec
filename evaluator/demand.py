"""Who travels, and where they can walk. No design changes this, and both models of a city read it.

All times are in seconds.
"""

from dataclasses import dataclass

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
    """The walks from stop to stop, which include that from each stop to itself.

    They are the same in both directions.
    """
