"""Modelled trips for the periods of a day, between a sample of homes, places and busy stops.

Half of them follow a gravity model. The others are the city's trips, which go out in the morning
and home in the evening. Where the user has given a period's own trips, they are all those.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from evaluator.demand import Travel, Walks
from transit_islands.model.arrays import Floats
from transit_islands.model.catchments import FARTHEST_METRES, Catchments, Points
from transit_islands.model.city import City
from transit_islands.model.footways import DETOUR
from transit_islands.model.week import HOUR, Period
from transit_islands.scoring.stop_use import buses_per_hour

DECAY_METRES, SHORTEST_METRES = 3000.0, 800.0
_ORIGINS, _DESTINATIONS = 200, 32
"""So many are drawn of each of the three kinds. The work grows mostly with the destinations."""
_TURNING_HOURS = 9, 16
"""Between these, the city's trips turn from going out to going home."""


def todays_stops(city: City, catchments: Catchments) -> Points:
    """Return the stops that are served in the peak, weighted by their buses."""
    buses = buses_per_hour(len(city.stops.ids), [x for y in city.lines for x in y.patterns])
    stops = np.flatnonzero(buses).astype(np.int32)
    return catchments.of_stops(stops)._replace(weight=buses[stops])


def drawn(
    points: Points, count: int, metres: float, pace: float, rng: np.random.Generator
) -> tuple[Floats, Walks]:
    """Draw points by their weights, and return where they are and their walks to stops."""
    chosen = rng.choice(len(points.weight), count, p=points.weight / points.weight.sum())
    walks = points.walks.taking(points.walks.metres <= metres)
    place, row = np.array(np.nonzero(chosen[:, None] == walks.place), np.int32)
    seconds = np.asarray(walks.metres[row] * pace, np.float64)
    return points.xy[chosen], Walks(count, place, walks.stop[row], seconds)


class PeriodDemand:
    def __init__(
        self, city: City, catchments: Catchments, transfer: Walks, walk_kmh: float, seed: int
    ) -> None:
        self._city, stops = city, todays_stops(city, catchments)
        kinds = [
            x if x.weight.any() else stops
            for x in (catchments.residents, catchments.destinations, stops)
        ]
        rng, pace = np.random.default_rng(seed), 3.6 / walk_kmh
        (self._from_xy, access), (self._to_xy, egress) = (
            _together([drawn(one, count, FARTHEST_METRES, pace, rng) for one in kinds])
            for count in (_ORIGINS, _DESTINATIONS)
        )
        apart = cdist(self._from_xy, self._to_xy)
        origin, destination = np.array(np.nonzero(apart >= 0), np.int32)
        gravity = (np.exp(-apart / DECAY_METRES) * (apart > SHORTEST_METRES) + 1e-12).ravel()
        on_foot = apart.ravel() * DETOUR * pace
        self._travel = Travel(
            origin, destination, gravity / gravity.sum(), on_foot, access, egress, transfer
        )
        demand = city.demand
        starts, ends = demand.origins_xy[demand.origin], demand.destinations_xy[demand.destination]
        self._out = self._on_points(starts, ends, demand.trips)
        self._home = self._on_points(ends, starts, demand.trips)

    def travel(self, day: str, period: Period) -> Travel:
        """Return the trips of a period, as shares that add up to 1."""
        given = self._city.period_trips
        if given and day == self._city.day and (rows := given.of(period.name)).any():
            trips = self._on_points(
                given.origins_xy[rows], given.destinations_xy[rows], given.trips[rows]
            )
            return replace(self._travel, trips=trips)
        hours = np.mean([period.core, self._city.peak_seconds], axis=1) / HOUR
        turned = np.ptp(np.interp(hours, _TURNING_HOURS, (0, 1)))
        trips = self._travel.trips + (1 - turned) * self._out + turned * self._home
        return replace(self._travel, trips=trips / 2)

    def _on_points(self, origins_xy: Floats, destinations_xy: Floats, trips: Floats) -> Floats:
        """Move some trips to the nearest points of the sample."""
        origin = KDTree(self._from_xy).query(origins_xy)[1]
        pair = origin * len(self._to_xy) + KDTree(self._to_xy).query(destinations_xy)[1]
        return np.asarray(np.bincount(pair, trips, len(self._travel.trips)) / trips.sum())


def _together(samples: list[tuple[Floats, Walks]]) -> tuple[Floats, Walks]:
    points, walks = zip(*samples, strict=True)
    place = np.concatenate([one.place + k * one.count for k, one in enumerate(walks)])
    stop, time = (np.concatenate([getattr(one, x) for one in walks]) for x in ("stop", "time"))
    return np.concatenate(points), Walks(len(walks) * walks[0].count, place, stop, time)
