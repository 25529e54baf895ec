"""Put a timetable's trips into the tables that a city keeps of them."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from transit_islands.inputs.gtfs import Timetable, Trip
from transit_islands.model.arrays import Indices, Ragged
from transit_islands.model.published_feed import (
    PASSED_OVER,
    PublishedAgencies,
    PublishedFeed,
    PublishedRoutes,
    PublishedShapes,
    PublishedStops,
    PublishedTrips,
)
from transit_islands.preprocessing.served_trips import is_served


def published_feed(timetable: Timetable) -> PublishedFeed:
    trips, stops = timetable.trips, timetable.stops
    line_of = {trip.published.route: timetable.routes[trip.route].id for trip in trips}
    routes = {route: number for number, route in enumerate(line_of)}
    agencies = list(dict.fromkeys(route.agency for route in routes))
    shapes = {id(trip.shape): trip.shape for trip in trips if trip.shape is not None}
    shape_numbers = {key: number for number, key in enumerate(shapes)}
    return PublishedFeed(
        PublishedAgencies(
            _distinct(agency.id or "1" for agency in agencies),
            tuple(agency.name for agency in agencies),
            tuple(agency.url for agency in agencies),
        ),
        PublishedRoutes(
            ids=tuple(route.id for route in routes),
            short_names=tuple(route.short_name for route in routes),
            long_names=tuple(route.long_name for route in routes),
            route_type=_integers(route.route_type for route in routes),
            agency=_integers(agencies.index(route.agency) for route in routes),
            lines=tuple(line_of.values()),
        ),
        PublishedStops(stops.ids, stops.names, stops.lonlat),
        PublishedTrips(
            ids=_distinct(trip.trip_id for trip in trips),
            route=_integers(routes[trip.published.route] for trip in trips),
            direction=_integers(trip.published.direction for trip in trips),
            shape=_integers(shape_numbers.get(id(trip.shape), -1) for trip in trips),
            headsigns=tuple(trip.published.headsign for trip in trips),
            blocks=tuple(trip.published.block_id for trip in trips),
            stops=Ragged.of([trip.stops for trip in trips]),
            arrivals=Ragged.of([trip.arrival_seconds for trip in trips]),
            departures=Ragged.of([trip.departure_seconds for trip in trips]),
            rules=Ragged.of([_rules(trip, timetable) for trip in trips]),
        ),
        PublishedShapes(
            Ragged.of([np.rint(x * 1e6).astype(np.int32).ravel() for x in shapes.values()])
        ),
    )


def _rules(trip: Trip, timetable: Timetable) -> Indices:
    passed = PASSED_OVER * ~is_served(trip, timetable.misplaced)
    return np.asarray(trip.rules @ (1, 4, 0) + passed, np.int32)


def _integers(values: Iterable[int]) -> Indices:
    return np.fromiter(values, np.int32)


def _distinct(ids: Iterable[str]) -> tuple[str, ...]:
    """Number the repeats of an id, such as the trips that one frequency stands for."""
    given, uses = list(ids), Counter[str]()
    taken, found = set(given), []
    for old in given:
        new = old
        while uses[old] and new in taken:
            uses[old] += 1
            new = f"{old}#{uses[old]}"
        uses[old] = uses[old] or 1
        taken.add(new)
        found.append(new)
    return tuple(found)
