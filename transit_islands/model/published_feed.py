"""The existing feed's trips on the city's date, as they were published and before any cut.

Each class is a stored table, whose columns are its fields.
"""

from dataclasses import dataclass

from transit_islands.model.arrays import Floats, Indices, Ragged

PASSED_OVER = 16
"""Marks a visit that is no part of its line, because nobody can use it or its stop is misplaced."""


@dataclass(frozen=True, eq=False)
class PublishedAgencies:
    ids: tuple[str, ...]
    names: tuple[str, ...]
    urls: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class PublishedRoutes:
    ids: tuple[str, ...]
    short_names: tuple[str, ...]
    long_names: tuple[str, ...]
    route_type: Indices
    agency: Indices
    lines: tuple[str, ...]
    """The id of the line that each route is, or is one direction of."""


@dataclass(frozen=True, eq=False)
class PublishedStops:
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: Floats


@dataclass(frozen=True, eq=False)
class PublishedTrips:
    ids: tuple[str, ...]
    route: Indices
    direction: Indices
    shape: Indices
    """This and `direction` are -1 where the feed gives none."""
    headsigns: tuple[str, ...]
    blocks: tuple[str, ...]
    stops: Ragged
    arrivals: Ragged
    departures: Ragged
    rules: Ragged
    """For each visit, its pickup_type, plus four times its drop_off_type, plus any PASSED_OVER."""


@dataclass(frozen=True, eq=False)
class PublishedShapes:
    microdegrees: Ragged
    """Each shape's points as longitude, latitude, longitude, latitude and so on."""


@dataclass(frozen=True, eq=False)
class PublishedFeed:
    agencies: PublishedAgencies
    routes: PublishedRoutes
    stops: PublishedStops
    trips: PublishedTrips
    shapes: PublishedShapes
