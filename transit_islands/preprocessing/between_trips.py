"""What a bus does at the end of a trip: whether it runs back empty, or carries its riders on."""

import math
from collections.abc import Sequence

import numpy as np

from transit_islands.inputs.gtfs import Trip
from transit_islands.inputs.gtfs.through_running import LONGEST_WAIT_SECONDS, in_one_block
from transit_islands.model.arrays import Floats
from transit_islands.model.lines import TURN_METRES

_SAME_STOP_METRES, _SAME_TERMINAL_METRES = 60.0, 1000.0


class BetweenTrips:
    """Judges by the blocks of a feed where it has them, and otherwise by the trips of the peak."""

    def __init__(self, trips: Sequence[Trip], stops_xy: Floats, peak: tuple[int, int]) -> None:
        self._xy, self._next = stops_xy, dict(in_one_block(trips))
        self._in_peak = {
            x for x in trips if x.arrival_seconds[-1] > peak[0] and x.departure_seconds[0] < peak[1]
        }
        self._ways = {(trip.route, trip.direction) for trip in self._in_peak}
        self._ends = [stops_xy[list({x.stops[end] for x in self._in_peak})] for end in (0, -1)]

    def empty_seconds(self, pattern: Sequence[Trip]) -> int:
        """Return the mean empty run to the next trip of the same line, for a pattern's trips.

        It takes as long as a trip in service that covers the same distance.
        """
        trips = [trip for trip in pattern if trip in self._in_peak]
        start, end = self._xy[pattern[0].stops[[0, -1]]]
        if not trips or (length := math.dist(start, end)) < TURN_METRES:
            return 0
        seconds = np.mean([trip.arrival_seconds[-1] - trip.departure_seconds[0] for trip in trips])
        if pairs := [(trip, self._next[trip]) for trip in trips if trip in self._next]:
            metres = np.array([math.dist(end, self._xy[then.stops[0]]) for _, then in pairs])
            is_empty = (metres >= TURN_METRES) & [now.route == then.route for now, then in pairs]
            gaps = [then.departure_seconds[0] - now.arrival_seconds[-1] for now, then in pairs]
            runs = np.clip(gaps, 0, seconds * np.minimum(metres / length, 1))
            return round(float(np.mean(runs * is_empty)))
        is_one_way = (trips[0].route, 1 - trips[0].direction) not in self._ways
        # No bus of any line leaves from its end, or none comes to its start.
        is_alone = any(
            np.hypot(*(others - point).T).min() > _SAME_TERMINAL_METRES
            for others, point in zip(self._ends, (end, start), strict=True)
        )
        has_time = np.ptp([trip.departure_seconds[0] for trip in trips]) >= 2 * seconds
        return round(seconds) if is_one_way and is_alone and has_time else 0

    def onward_seconds(self, pattern: Sequence[Trip]) -> int:
        """Return the usual wait at the terminal of a loop whose buses drive on, or else -1."""
        trips = [trip for trip in pattern if trip in self._in_peak]
        stops, own = pattern[0].stops, set(pattern)
        if len(stops) < 4 or math.dist(*self._xy[stops[[0, -1]]]) > _SAME_STOP_METRES:
            return -1
        starts, waits = np.sort([trip.departure_seconds[0] for trip in pattern]), []
        for trip in trips:
            arrival, then = trip.arrival_seconds[-1], self._next.get(trip)
            if not trip.published.block_id:
                waits.append(min(starts[starts >= arrival], default=math.inf) - arrival)
            elif then:
                waits.append(then.departure_seconds[0] - arrival if then in own else math.inf)
        usual = np.quantile(waits or [math.inf], 0.5, method="lower")
        return int(usual) if 0 <= usual <= LONGEST_WAIT_SECONDS else -1
