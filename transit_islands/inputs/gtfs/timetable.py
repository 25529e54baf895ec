"""The timetable of one service date."""

import datetime
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.coordinates import METRES_PER_DEGREE


@dataclass(frozen=True, eq=False)
class FeedStops:
    """The stops that are served on the date."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: NDArray[np.float64]

    def rough_xy(self) -> NDArray[np.float64]:
        """Return planar positions in metres, good enough to compare distances within a city."""
        squeeze = np.cos(np.radians(np.median(self.lonlat[:, 1])))
        return np.asarray(self.lonlat * (squeeze, 1.0) * METRES_PER_DEGREE)


@dataclass(frozen=True)
class Agency:
    id: str
    name: str
    url: str


@dataclass(frozen=True)
class Route:
    id: str
    short_name: str
    long_name: str
    route_type: int
    agency: Agency

    @property
    def name(self) -> str:
        return self.short_name or self.long_name or self.id

    @property
    def is_bus(self) -> bool:
        """Return whether this is a bus, trolleybus or coach, by basic or extended route type."""
        return self.route_type in (3, 11) or self.route_type // 100 in (2, 7, 8)


@dataclass(frozen=True)
class Published:
    """How a feed labels a trip, before any directions are inferred and any routes are joined."""

    route: Route
    direction: int
    headsign: str
    block_id: str


@dataclass(frozen=True, eq=False)
class Trip:
    """One vehicle's journey past two stops or more. Times never fall, and may pass 24:00."""

    trip_id: str
    """Shared by all the trips that frequencies.txt generates from one template trip."""
    route: int
    """An index into the timetable's routes, as `stops` are into its stops."""
    direction: int
    stops: NDArray[np.int32]
    arrival_seconds: NDArray[np.int32]
    departure_seconds: NDArray[np.int32]
    boards: NDArray[np.bool_]
    alights: NDArray[np.bool_]
    shape: NDArray[np.float64] | None
    """Longitude and latitude. Trips with one shape share one array."""
    published: Published


@dataclass(frozen=True, eq=False)
class Timetable:
    date: datetime.date
    timezone: str
    stops: FeedStops
    routes: tuple[Route, ...]
    trips: tuple[Trip, ...]
    notes: tuple[str, ...]
