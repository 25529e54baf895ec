"""The timetable of one service date."""

import datetime
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.coordinates import in_metres
from transit_islands.model.feed_files import FeedFiles
from transit_islands.model.published_week import ServiceCalendar

NOT_ALLOWED = 1
"""The pickup_type or drop_off_type of a visit at which riders may not board, or may not alight."""


class Timing(IntEnum):
    """What a feed says of the time of a stop visit."""

    GIVEN = 0
    BLANK = 1
    """It was missing or impossible, and has been filled in."""
    TIMING_POINT = 2
    """It is marked as exact, on a trip whose other times are not all so marked."""


_SPECIAL_SERVICES = {
    707: "special needs",
    708: "special needs",
    709: "special needs",
    710: "sightseeing",
    712: "school",
    714: "rail replacement",
    715: "booked",
}


@dataclass(frozen=True, eq=False)
class FeedStops:
    """The stops that are served on the date."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: NDArray[np.float64]

    def rough_xy(self) -> NDArray[np.float64]:
        return in_metres(self.lonlat, np.median(self.lonlat[:, 1]))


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
    is_booked: bool = False
    """Whether its trips run only when a rider has booked."""

    @property
    def name(self) -> str:
        return self.short_name or self.long_name or self.id

    @property
    def is_bus(self) -> bool:
        """Return whether this is a bus, trolleybus or coach, by basic or extended route type."""
        return self.route_type in (3, 11) or self.route_type // 100 in (2, 7, 8)

    @property
    def special_service(self) -> str:
        """What kind of bus service this is, or nothing if it is an ordinary one."""
        if self.route_type // 100 == 2:
            return "coach"
        return "booked" if self.is_booked else _SPECIAL_SERVICES.get(self.route_type, "")


@dataclass(frozen=True)
class Published:
    """How a feed labels a trip, before any directions are inferred and any routes are joined."""

    route: Route
    direction: int
    headsign: str
    block_id: str
    service_id: str
    feed: int = 0
    """It tells the trips of several feeds apart."""
    stays_seated: tuple[tuple[str, bool], ...] = ()
    """The ids of the trips to which transfers.txt says that riders may stay on board, or not."""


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
    rules: NDArray[np.int32]
    """Each visit's pickup_type, drop_off_type and `Timing`."""
    shape: NDArray[np.float64] | None
    """Longitude and latitude. Trips with one shape share one array."""
    published: Published

    @property
    def boards(self) -> NDArray[np.bool_]:
        """Only type 1 forbids boarding or alighting. Types 2 and 3 mean on request."""
        return np.asarray(self.rules[:, 0] != NOT_ALLOWED)

    @property
    def alights(self) -> NDArray[np.bool_]:
        return np.asarray(self.rules[:, 1] != NOT_ALLOWED)

    def part(self, visits: Any) -> Self:
        """Return the trip with only the visits that a slice or a mask selects."""
        columns = "stops", "arrival_seconds", "departure_seconds", "rules"
        return replace(self, **{name: getattr(self, name)[visits] for name in columns})


class Transfer(NamedTuple):
    """What a feed says of the change from one stop to another, or to the same. Stops are ids."""

    from_stop: str
    to_stop: str
    seconds: float
    """It is infinite if the change is forbidden."""
    is_binding: bool
    """If it is not, a quicker way along the streets may be taken."""
    is_in_station: bool = False


class Entrance(NamedTuple):
    """A way into a stop from the street, through an entrance of its station."""

    stop: str
    lonlat: NDArray[np.float64]
    seconds: float
    """The walk from there to the stop."""


@dataclass(frozen=True, eq=False)
class Timetable:
    date: datetime.date
    timezone: str
    stops: FeedStops
    routes: tuple[Route, ...]
    trips: tuple[Trip, ...]
    notes: tuple[str, ...]
    through: tuple[Trip, ...] = ()
    """If a bus carries its riders on from one route to another, the trips with those joined."""
    transfers: tuple[Transfer, ...] = ()
    entrances: tuple[Entrance, ...] = ()
    """A stop that has none is entered where it stands."""
    misplaced: frozenset[int] = frozenset()
    """The stops whose positions cannot be right."""
    whole: "WholeFeed | None" = None


class WholeFeed(NamedTuple):
    """All that the feeds hold, on every date."""

    files: FeedFiles
    calendar: ServiceCalendar
    timetable: Timetable
    """The trips of all services, as they are published."""
