"""The timetable check: what riders would meet on a network's real departures, by the clock."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from evaluator.demand import LONGEST_TRIP_SECONDS, Travel
from evaluator.timetable.connections import ScheduledPattern
from evaluator.timetable.profile_scan import door_to_door, travel_time_matrix
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.lines import Line
from transit_islands.model.walks import walk_matrix
from transit_islands.scheduling.schedule import Schedule
from transit_islands.scheduling.service_day import ServiceDay
from transit_islands.scoring.lateness import Lateness
from transit_islands.scoring.networks import CityNetwork, Walking
from transit_islands.scoring.reach import REACH_MINUTES, mean_reach

_HOUR, _LEAD_SECONDS = 3600, 900
_SECONDS_AWAY, _NOON = 9 * _HOUR, 12 * _HOUR
FELT_MINUTES, LONGEST_MINUTES = (5, 10), LONGEST_TRIP_SECONDS / 60


def moments_of(peak: tuple[int, int]) -> Indices:
    """Return each minute of the hour that starts a quarter of an hour into the peak, if it fits."""
    start, end = peak
    first = start + np.clip(end - start - _HOUR, 0, _LEAD_SECONDS)
    return np.arange(first, min(first + _HOUR, end), 60, dtype=np.int32)


def checked_hours(peak: tuple[int, int]) -> tuple[int, int]:
    """Return the span within which a trip can change a figure of the peak."""
    return peak[0], max(peak[1], int(moments_of(peak)[-1]) + LONGEST_TRIP_SECONDS + 60)


def going_home(travel: Travel) -> Travel:
    back = replace(travel, origin=travel.destination, destination=travel.origin)
    return replace(back, access=travel.egress, egress=travel.access)


def seconds_away(day: ServiceDay) -> int:
    """Return how long after a morning's peak its riders go home, or 0 if no bus runs then."""
    end, patterns = day.city.peak_seconds[1], [x for y in day.existing for x in y.patterns]
    last_bus = max((x.departures.max(initial=0) for x in patterns), default=0)
    return _SECONDS_AWAY * int(end <= _NOON and end + _SECONDS_AWAY <= last_bus)


class TimetableCheck:
    """Times a city's trips on any schedule, and compares them with the existing timetable.

    Parameters:
        day: Gives the city and its existing timetable.
        travel: The trips, and the walks that riders may take.
        walk_kmh: The speed of the walks between zones that no trip joins, which count for reach.
        moments: When the riders set out, if not in the usual hour of the peak.
        lateness: Some draws of late buses, over which the minutes are averaged.
    """

    def __init__(
        self,
        day: ServiceDay,
        travel: Travel,
        walk_kmh: float,
        moments: Indices | None = None,
        lateness: Sequence[Lateness] = (),
    ) -> None:
        self.day, self.travel, self._pace = day, travel, 3.6 / walk_kmh
        self._moments = moments_of(day.city.peak_seconds) if moments is None else moments
        self._lateness = lateness

    def checked(self, network: CityNetwork, schedule: Schedule) -> CityNetwork:
        """Return the network with its schedule, and with all the figures that follow from that."""
        origin, trips = self.travel.origin, self.travel.trips
        matrix = self.matrix(schedule.lines)
        minutes = matrix[origin, self.travel.destination]
        today = self.existing_minutes if schedule.city.has_buses else minutes
        felt = {
            f"{way}_{step}_share": gained >= step
            for step in (FELT_MINUTES if schedule.city.has_buses else ())
            for way, gained in (("quicker", today - minutes), ("slower", minutes - today))
        }
        figures: dict[str, Any] = {name: self.mean(flags) for name, flags in felt.items()}
        figures["servable_share"] = self.mean(today < LONGEST_MINUTES)
        if (weights := trips * (today < LONGEST_MINUTES)).any():
            figures["servable_minutes"] = float(np.average(minutes, weights=weights))
            figures["servable_minutes_today"] = float(np.average(today, weights=weights))
            figures["servable_shares"] = {x: np.average(felt[x], weights=weights) for x in felt}
        needed = schedule.buses_by_line()
        lines = [replace(x, scheduled_buses=needed.get(x.service.id, 0)) for x in network.lines]
        network = replace(network, whole_minutes=np.ceil(matrix).astype(np.uint8))
        figures |= {f"reach_{limit}": mean_reach(network, limit) for limit in REACH_MINUTES}
        return replace(
            network,
            **figures,
            timetable_minutes=self.mean(minutes),
            two_hours_share=self.mean(minutes >= LONGEST_MINUTES),
            block_minutes=self.by_origin(minutes),
            block_slower_shares=np.array(
                [self.by_origin(minutes - today >= x) for x in FELT_MINUTES]
            ),
            checked_schedule=schedule,
            walking=self._walking,
            lines=tuple(lines),
            buses=schedule.buses,
            scheduled_fleet=sum(needed.values()),
        )

    @cached_property
    def existing_minutes(self) -> Floats:
        return self.minutes(self.day.existing)

    def minutes(self, timetable: Sequence[Line]) -> Floats:
        """Return the mean minutes of each OD pair."""
        patterns = _scheduled(timetable)
        draws = [one.applied(patterns) for one in self._lateness] or [list(patterns.values())]
        seconds = [door_to_door(self.travel, one, self._moments) for one in draws]
        return np.asarray(np.mean(seconds, axis=0) / 60)

    def matrix(self, timetable: Sequence[Line]) -> Floats:
        """Return the mean minutes by [origin, destination]."""
        patterns = list(_scheduled(timetable).values())
        return travel_time_matrix(self.travel, patterns, self._moments, self._walking.on_foot) / 60

    @cached_property
    def _walking(self) -> Walking:
        city, travel = self.day.city, self.travel
        longest = 60 * max(REACH_MINUTES) / self._pace
        on_foot = np.rint(walk_matrix(city.footways, city.demand, longest) * self._pace)
        on_foot[travel.origin, travel.destination] = travel.on_foot
        return Walking(travel, on_foot)

    def by_origin(self, by_pair: Any) -> Floats:
        origin, trips = self.travel.origin, self.travel.trips
        return np.asarray(np.bincount(origin, trips * by_pair) / np.bincount(origin, trips))

    def mean(self, by_pair: Any) -> float:
        return float(np.average(by_pair, weights=self.travel.trips))


def _scheduled(timetable: Sequence[Line]) -> dict[tuple[str, int], ScheduledPattern]:
    """Return the patterns by the id of their line and their number within it."""
    return {
        (line.id, k): ScheduledPattern(x.stops, x.boards, x.alights, *x.trip_times.swapaxes(0, 1))
        for line in timetable
        for k, x in enumerate(line.patterns)
    }
