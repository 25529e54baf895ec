"""How a network does for riders whom its search never saw, by the timetable check.

The groups other than the given trips are modelled, between points that are drawn by a fixed seed.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from evaluator.demand import Travel
from transit_islands.model.catchments import FARTHEST_METRES, Catchments, Points
from transit_islands.model.footways import DETOUR
from transit_islands.scheduling.schedule import Schedule
from transit_islands.scoring.lateness import Lateness
from transit_islands.scoring.period_demand import DECAY_METRES, SHORTEST_METRES, drawn, todays_stops
from transit_islands.scoring.timetable_check import (
    LONGEST_MINUTES,
    TimetableCheck,
    going_home,
    moments_of,
    seconds_away,
)

WITH_LATE_BUSES = "Those trips with late buses"

_LATE_DRAWS = 3
_POINTS = 192
_SLOW_KMH, _SLOW_METRES = 3.0, 500


class GroupFigures(NamedTuple):
    """A row of `groups.csv`. It is of the trips that take under two hours today."""

    group: str
    minutes_today: float
    minutes: float
    slower_5_share: float
    slower_10_share: float
    cut_off_share: float
    """The trips that take under two hours today, and no longer do."""


class RiderGroups:
    def __init__(self, check: TimetableCheck, catchments: Catchments, walk_kmh: float) -> None:
        self._check, self._catchments, self._walk_kmh = check, catchments, walk_kmh

    def figures(self, schedule: Schedule) -> Iterator[GroupFigures]:
        for name, check in self._checks.items():
            today, minutes = check.existing_minutes, check.minutes(schedule.lines)
            is_cut_off = minutes >= LONGEST_MINUTES
            values = today, minutes, minutes - today >= 5, minutes - today >= 10, is_cut_off
            if (weights := check.travel.trips * (today < LONGEST_MINUTES)).any():
                yield GroupFigures(name, *np.average(values, axis=1, weights=weights).tolist())

    @cached_property
    def _checks(self) -> dict[str, TimetableCheck]:
        given, day, places = self._check.travel, self._check.day, self._catchments
        city, kmh = day.city, self._walk_kmh
        by_service = todays_stops(city, places)
        goals = places.destinations if places.destinations.weight.any() else by_service
        travels = {
            "Those trips going home": (going_home(given), seconds_away(day)),
            "Riders whom today's service implies": (self._between(by_service, by_service, kmh), 0),
            "Slow walkers": (self._between(places.residents, goals, _SLOW_KMH, _SLOW_METRES), 0),
        }
        late = TimetableCheck(day, given, kmh, lateness=list(map(Lateness, range(_LATE_DRAWS))))
        return {"The given trips": self._check, WITH_LATE_BUSES: late} | {
            name: TimetableCheck(day, travel, kmh, moments_of(city.peak_seconds) + later)
            for name, (travel, later) in travels.items()
            if travel and travel.trips.any()
        }

    def _between(
        self, starts: Points, ends: Points, kmh: float, metres: float = FARTHEST_METRES
    ) -> Travel | None:
        """Return trips by a gravity model, for riders with this speed and this longest walk."""
        if not (starts.weight.any() and ends.weight.any()):
            return None
        rng, pace = np.random.default_rng(0), 3.6 / kmh
        (from_xy, access), (to_xy, egress) = (
            drawn(points, _POINTS, metres, pace, rng) for points in (starts, ends)
        )
        apart = cdist(from_xy, to_xy)
        origin, destination = np.array(np.nonzero(apart > SHORTEST_METRES), np.int32)
        apart, usual = apart[origin, destination], self._check.travel.transfer
        transfer = usual.up_to(metres * 3.6 / self._walk_kmh)
        on_foot = apart * DETOUR * pace if kmh == self._walk_kmh else np.full(len(apart), np.inf)
        transfer = replace(transfer, time=transfer.time * self._walk_kmh / kmh)
        trips = np.exp(-apart / DECAY_METRES)
        return Travel(origin, destination, trips, on_foot, access, egress, transfer)
