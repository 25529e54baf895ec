"""How much quicker or slower than in the studied peak the buses run at each hour of a day."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern, seconds
from transit_islands.model.stops import link_rows
from transit_islands.model.week import HOUR

_LIMITS = 0.6, 1.5


class Pace:
    """It compares today's trips with the times of their links, which are those of the peak."""

    def __init__(self, city: City, lines: Sequence[Line]) -> None:
        middle, taken, allowed = _trips(city, city.lines)
        in_peak = (middle >= city.peak_seconds[0]) & (middle < city.peak_seconds[1])
        usual = taken[in_peak].sum() / allowed[in_peak].sum() if in_peak.any() else 1
        middle, taken, allowed = _trips(city, lines)
        hours, hour = np.unique(middle // HOUR, return_inverse=True)
        self._times = (hours + 0.5) * HOUR
        self._factors = (np.bincount(hour, taken) / np.bincount(hour, allowed) / usual).clip(
            *_LIMITS
        )

    def at(self, time: Any) -> Floats:
        """Return the factor on the peak's running times, for a trip that is half done by then."""
        if not len(self._times):
            return np.ones(np.shape(time))
        return np.asarray(np.interp(time, self._times, self._factors))

    def timed(self, pattern: Pattern, departures: Any) -> np.ndarray:
        """Return the `Pattern.trip_times` of some trips, each at the speeds of its own hour."""
        since_start = pattern.retimed_trip
        factors = self.at(departures + seconds(pattern) / 2)[:, None, None]
        times = np.ceil(since_start * factors - 1e-6) + departures[:, None, None]
        return np.asarray(times, np.int32)


def _trips(city: City, lines: Sequence[Line]) -> Floats:
    """Return three rows: the middle of each bus trip, its time, and the time of its links."""
    found = [np.zeros((3, 0))]
    for one in (x for line in lines if line.is_bus for x in line.patterns if len(x.own_times)):
        allowed = city.links.seconds[link_rows(city.links, one.stops)].sum()
        taken = one.arrivals - one.departures
        found.append(np.array([one.departures + taken / 2, taken, np.full(len(taken), allowed)]))
    return np.hstack(found)
