"""The existing feed's trips on the city's date, as they were published and before any cut.

An exported feed copies from these whatever was not redesigned. Each class is a stored table, whose
columns are its fields.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transit_islands.model.arrays import Floats, Indices, Ragged

DETAIL = 32
"""A visit's rules also have this many times the key of its details."""
PASSED_OVER = 16
"""Marks a visit that is no part of its line, because nobody can use it or its stop is misplaced."""
_FILE_OF_ID = {
    "agency_id": "agency",
    "stop_id": "stops",
    "parent_station": "stops",
    "route_id": "routes",
    "trip_id": "trips",
}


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
class PublishedDetails:
    """The feed's other cells, which change no figure. Each row has a JSON object of them."""

    files: tuple[str, ...]
    keys: tuple[str, ...]
    """The id of the stop, route, trip or agency that they belong to. A whole row has none."""
    cells: tuple[str, ...]

    @cached_property
    def by_file(self) -> dict[str, list[tuple[str, dict[str, str]]]]:
        found: dict[str, list[tuple[str, dict[str, str]]]] = {file: [] for file in self.files}
        for file, key, cells in zip(self.files, self.keys, self.cells, strict=True):
            found[file].append((key, json.loads(cells)))
        return found


def referred_ids(cells: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    """Yield each column of a row that refers to another file, with that file and the id."""
    for column, cell in cells.items():
        name = column.removeprefix("from_").removeprefix("to_")
        if file := cells.get("table_name") if name == "record_id" else _FILE_OF_ID.get(name):
            yield column, file, cell


@dataclass(frozen=True, eq=False)
class PublishedFeed:
    agencies: PublishedAgencies
    routes: PublishedRoutes
    stops: PublishedStops
    trips: PublishedTrips
    shapes: PublishedShapes

    def seconds_within(self, stop_ids: Sequence[str], line_ids: Sequence[str]) -> float:
        """Return the time that some lines' trips spend between stops that are among those given."""
        trips, trip = self.trips, self.trips.stops.row_of_value
        counts = np.isin(self.stops.ids, stop_ids)[trips.stops.values]
        counts &= np.isin(self.routes.lines, line_ids)[trips.route[trip]]
        is_link = counts[:-1] & counts[1:] & (trip[:-1] == trip[1:])
        return float(np.diff(trips.departures.values)[is_link].sum())
