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
        running = np.array(list(map(seconds, patterns)))[self.pattern]
        self.departure = np.concatenate([pattern.departures for pattern in patterns])
        self.arrival = self.departure + running
        self.free = np.floor(self.arrival + layover_share * running)
        last, first = (stops_xy[[pattern.stops[end] for pattern in patterns]] for end in (-1, 0))
        self.leads_to = cdist(last, first) < TURN_METRES

    def fewest_buses(self, span: tuple[int, int]) -> int:
        """Count the buses for the trips that run within a span, as a minimum path cover."""
        some = np.flatnonzero((self.arrival > span[0]) & (self.departure < span[1]))
        if not len(some):
            return 0
        follows = self.departure[some] >= self.free[some, None]
        follows &= self.leads_to[np.ix_(self.pattern[some], self.pattern[some])]
        return int((maximum_bipartite_matching(csr_array(follows)) < 0).sum())

    def blocks(self) -> Indices:
        """Number each trip's bus. A trip takes the bus that came last, so that others can leave."""
        block = np.zeros(len(self.pattern), np.int32)
        last_trips: list[int] = []
        for trip in np.argsort(self.departure, kind="stable").tolist():
            waiting = [
                (self.free[last], bus)
                for bus, last in enumerate(last_trips)
                if self.free[last] <= self.departure[trip]
                and self.leads_to[self.pattern[last], self.pattern[trip]]
            ]
            block[trip] = bus = max(waiting)[1] if waiting else len(last_trips)
            last_trips[bus : bus + 1] = [trip]
        return block
