"""The timetable check: what riders would meet on a network's real departures, by the clock."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from evaluator.demand import LONGEST_TRIP_SECONDS, Travel
from evaluator.timetable.connections import ScheduledPattern
from evaluator.timetable.profile_scan import door_to_door
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.departures import timetable_of
from transit_islands.model.lines import Line
from transit_islands.model.networks import CityNetwork

_HOUR, _LEAD_SECONDS = 3600, 900
_FELT_MINUTES = 5, 10


def moments_of(peak: tuple[int, int]) -> Indices:
    """Return each minute of the hour that starts a quarter of an hour into the peak, if it fits."""
    start, end = peak
    first = start + np.clip(end - start - _HOUR, 0, _LEAD_SECONDS)
    return np.arange(first, min(first + _HOUR, end), 60, dtype=np.int32)


class TimetableCheck:
    def __init__(self, city: City, travel: Travel) -> None:
        self.city, self.travel = city, travel

    def checked(self, network: CityNetwork, off_peak: Sequence[Line] | None = None) -> CityNetwork:
        """Return the network with its timetable and the figures of the check.

        By default, its service outside the peak is that of the existing lines that it leaves alone.
        """
        city, lines = self.city, tuple(line.service for line in network.lines)
        if off_peak is None:
            changed = {line.id for line in city.lines} - {
                line.service.id for line in network.lines if line.status == "unchanged"
            }
            off_peak = [line for line in city.off_peak if line.id not in changed]
        timetable = timetable_of(lines, off_peak, city.peak_seconds)
        is_existing = lines == city.lines and tuple(off_peak) == city.off_peak
        minutes = self.existing_minutes if is_existing else self.minutes(timetable)
        origin, trips = self.travel.origin, self.travel.trips
        figures: dict[str, Any] = {
            "timetable_minutes": self._mean(minutes),
            "two_hours_share": self._mean(minutes >= LONGEST_TRIP_SECONDS / 60),
            "block_minutes": np.bincount(origin, trips * minutes) / np.bincount(origin, trips),
        }
        for step in _FELT_MINUTES if any(line.is_bus for line in city.lines) else ():
            figures[f"quicker_{step}_share"] = self._mean(self.existing_minutes - minutes >= step)
            figures[f"slower_{step}_share"] = self._mean(minutes - self.existing_minutes >= step)
        return replace(network, timetable=timetable, **figures)

    @cached_property
    def existing_minutes(self) -> Floats:
        city = self.city
        return self.minutes(timetable_of(city.lines, city.off_peak, city.peak_seconds))

    def minutes(self, timetable: Sequence[Line]) -> Floats:
        """Return the mean minutes of each OD pair."""
        patterns = [
            ScheduledPattern(one.stops, one.link_seconds, one.boards, one.alights, one.departures)
            for line in timetable
            for one in line.patterns
        ]
        return door_to_door(self.travel, patterns, moments_of(self.city.peak_seconds)) / 60

    def _mean(self, by_pair: Any) -> float:
        return float(np.average(by_pair, weights=self.travel.trips))
