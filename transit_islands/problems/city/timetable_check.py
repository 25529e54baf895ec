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
from transit_islands.model.blocks import Trips
from transit_islands.model.lines import Line, seconds
from transit_islands.model.networks import CityNetwork
from transit_islands.model.service_day import ServiceDay

_HOUR, _LEAD_SECONDS = 3600, 900
FELT_MINUTES = 5, 10


def moments_of(peak: tuple[int, int]) -> Indices:
    """Return each minute of the hour that starts a quarter of an hour into the peak, if it fits."""
    start, end = peak
    first = start + np.clip(end - start - _HOUR, 0, _LEAD_SECONDS)
    return np.arange(first, min(first + _HOUR, end), 60, dtype=np.int32)


class TimetableCheck:
    def __init__(self, day: ServiceDay, travel: Travel) -> None:
        self.day, self.travel = day, travel

    def checked(self, network: CityNetwork, timetable: Sequence[Line]) -> CityNetwork:
        """Return the network with its timetable, and with all the figures that follow from that."""
        city, layover = self.day.city, self.day.layover_share
        is_existing = tuple(timetable) == self.day.existing
        minutes = self.existing_minutes if is_existing else self.minutes(timetable)
        origin, trips = self.travel.origin, self.travel.trips
        figures: dict[str, Any] = {}
        for step in FELT_MINUTES if any(line.is_bus for line in city.lines) else ():
            figures[f"quicker_{step}_share"] = self.mean(self.existing_minutes - minutes >= step)
            figures[f"slower_{step}_share"] = self.mean(minutes - self.existing_minutes >= step)
        buses = [line for line in timetable if line.is_bus]
        needed = {
            line.id: Trips(line, city.stops.xy, layover).fewest_buses(city.peak_seconds)
            for line in buses
        }
        lines = [replace(x, scheduled_buses=needed.get(x.service.id, 0)) for x in network.lines]
        driven = sum(seconds(x) * len(x.departures) for line in buses for x in line.patterns)
        return replace(
            network,
            **figures,
            timetable_minutes=self.mean(minutes),
            two_hours_share=self.mean(minutes >= LONGEST_TRIP_SECONDS / 60),
            block_minutes=np.bincount(origin, trips * minutes) / np.bincount(origin, trips),
            timetable=tuple(timetable),
            layover_share=layover,
            lines=tuple(lines),
            scheduled_fleet=sum(needed.values()),
            day_bus_hours=driven / _HOUR,
        )

    @cached_property
    def existing_minutes(self) -> Floats:
        return self.minutes(self.day.existing)

    def minutes(self, timetable: Sequence[Line]) -> Floats:
        """Return the mean minutes of each OD pair."""
        patterns = [
            ScheduledPattern(one.stops, one.link_seconds, one.boards, one.alights, one.departures)
            for line in timetable
            for one in line.patterns
        ]
        return door_to_door(self.travel, patterns, moments_of(self.day.city.peak_seconds)) / 60

    def mean(self, by_pair: Any) -> float:
        return float(np.average(by_pair, weights=self.travel.trips))
