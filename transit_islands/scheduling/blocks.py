"""Vehicle scheduling: the fewest buses that can drive a line's trips, and each one's block."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial.distance import cdist

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.lines import TURN_METRES, Line, seconds


class Trips:
    """A line's trips, pattern by pattern. A bus keeps to its line, and rests after each trip."""

    def __init__(self, line: Line, stops_xy: Floats, layover_share: float) -> None:
        patterns = line.patterns
        self.pattern = np.repeat(np.arange(len(patterns)), [len(x.departures) for x in patterns])
        self.departure = np.concatenate([pattern.departures for pattern in patterns])
        self.arrival = np.concatenate([pattern.arrivals for pattern in patterns])
        rested = np.floor(self.arrival + layover_share * (self.arrival - self.departure))
        last, first = (stops_xy[[pattern.stops[end] for pattern in patterns]] for end in (-1, 0))
        apart = cdist(last, first)
        # An empty run, where buses are known to make them, is at most as long as the trip.
        back = np.diag(apart)[:, None].clip(TURN_METRES)
        runs_empty = np.array([[one.empty_seconds > 0] for one in patterns])
        running = np.array([[seconds(one) * (1 + layover_share)] for one in patterns])
        empty = np.where(runs_empty, np.floor(running * np.minimum(apart / back, 1)), np.inf)
        self.free = rested[:, None] + np.where(apart < TURN_METRES, 0, empty)[self.pattern]
        """By [trip, pattern], when the trip's bus could leave on that pattern."""

    def fewest_buses(self, span: tuple[int, int]) -> int:
        """Count the buses for the trips that run within a span, as a minimum path cover."""
        some = np.flatnonzero((self.arrival > span[0]) & (self.departure < span[1]))
        if not len(some):
            return 0
        follows = self.departure[some] >= self.free[np.ix_(some, self.pattern[some])]
        return int((maximum_bipartite_matching(csr_array(follows)) < 0).sum())

    def blocks(self) -> Indices:
        """Number each trip's bus. A trip takes the bus that came last, so that others can leave."""
        block = np.zeros(len(self.pattern), np.int32)
        last_trips: list[int] = []
        by_pattern, patterns = self.free.T.tolist(), self.pattern.tolist()
        for trip in np.argsort(self.departure, kind="stable").tolist():
            free, departure = by_pattern[patterns[trip]], int(self.departure[trip])
            waiting = [(free[x], bus) for bus, x in enumerate(last_trips) if free[x] <= departure]
            block[trip] = bus = max(waiting)[1] if waiting else len(last_trips)
            last_trips[bus : bus + 1] = [trip]
        return block
