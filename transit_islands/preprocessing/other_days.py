"""Find a feed's service on the kinds of day that are not studied, and its hours on every date."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from transit_islands.inputs.gtfs import Route, Timetable, Trip
from transit_islands.inputs.gtfs.directions import directed
from transit_islands.inputs.gtfs.duplicates import without_duplicates
from transit_islands.inputs.gtfs.misplaced_stops import with_misplaced_stops
from transit_islands.inputs.gtfs.timetable import WholeFeed
from transit_islands.inputs.gtfs.trips import NO_DIRECTION
from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.lines import whole_day
from transit_islands.model.projection import Projection
from transit_islands.model.published_week import (
    OutsideStops,
    PackedFeed,
    PublishedWeek,
    RouteLines,
    Workload,
)
from transit_islands.model.stops import Links
from transit_islands.model.week import kind_of
from transit_islands.preprocessing.area import cut, inside
from transit_islands.preprocessing.existing import from_timetable
from transit_islands.preprocessing.links import timed_lines
from transit_islands.preprocessing.raw_patterns import RawNetwork
from transit_islands.preprocessing.served_trips import is_served
from transit_islands.scheduling.service_year import sample_days


class Scope(NamedTuple):
    projection: Projection
    area: tuple[Floats, ...]
    peak: tuple[int, int]


def with_other_days(
    network: RawNetwork, studied: Timetable, buses: set[str], scope: Scope
) -> RawNetwork:
    """Add the stops and the stop patterns of a feed's other days to those of the studied one.

    Parameters:
        buses: The ids of the lines that are in the fleet on the studied day.
    """
    if studied.whole is None:
        return network
    every = with_misplaced_stops(studied.whole.timetable, "")
    line_of = {x.published.route.id: studied.routes[x.route] for x in studied.trips}
    line_of = {route.id: route for route in every.routes} | line_of
    is_inside = inside(scope.area, scope.projection.to_xy(every.stops.lonlat))
    buses = buses | _buses_of_other_days(every, studied, buses, is_inside)
    calendar = studied.whole.calendar
    workload = _workload(studied.whole, every, line_of, buses, is_inside)
    samples = sample_days(calendar, workload, studied.date)
    for kind, date in zip(samples.kinds, samples.dates.tolist(), strict=True):
        if kind != kind_of(studied.date):
            services = np.array(calendar.services)[calendar.runs[:, date - calendar.first]]
            day = _day(every, set(services.tolist()), line_of)
            whole, _ = from_timetable(day, scope.projection, scope.peak, buses)
            network = network.with_day(kind, cut(whole, is_inside, scope.peak))
    outside = (
        x for k, x in enumerate(every.stops.ids) if not (is_inside[k] or k in every.misplaced)
    )
    week = PublishedWeek(
        PackedFeed(np.frombuffer(studied.whole.files.zipped(), np.uint8)),
        calendar,
        workload,
        RouteLines(tuple(line_of), tuple(line.id for line in line_of.values())),
        OutsideStops(tuple(outside)),
        samples,
    )
    return replace(network, week=week)


def timed_week(network: RawNetwork, links: Links, peak: tuple[int, int]) -> PublishedWeek | None:
    """Return a network's week, with the lines of its other days. `links` have the fitted times."""
    days = {kind: whole_day(*timed_lines(x, links, peak)) for kind, x in network.other_days.items()}
    return network.week and replace(network.week, other_days={x: y for x, y in days.items() if y})


def _buses_of_other_days(
    every: Timetable, studied: Timetable, buses: set[str], is_inside: Flags
) -> set[str]:
    """A route that does not run on the studied day is in the fleet if others like it are."""

    def kind(route: Route) -> tuple[object, ...]:
        return route.agency, route.is_bus, route.special_service

    known = {trip.published.route.id for trip in studied.trips}
    kinds = {kind(route) for route in studied.routes if route.id in buses}
    others = (
        (x.published.route, x.stops) for x in every.trips if x.published.route.id not in known
    )
    return {x.id for x, stops in others if kind(x) in kinds and is_inside[stops].sum() > 1}


def _workload(
    whole: WholeFeed,
    every: Timetable,
    line_of: Mapping[str, Route],
    buses: set[str],
    is_inside: Flags,
) -> Workload:
    service = {name: number for number, name in enumerate(whole.calendar.services)}
    seconds: dict[tuple[str, int], Floats] = defaultdict(lambda: np.zeros(2))
    for trip in every.trips:
        line, served = line_of[trip.published.route.id].id, is_served(trip, every.misplaced)
        if line in buses and served.any():
            times, within = trip.departure_seconds[served], is_inside[trip.stops[served]]
            times[-1] = trip.arrival_seconds[served][-1]
            taken = np.diff(times)[within[:-1] & within[1:]].sum()
            seconds[line, service[trip.published.service_id]] += taken, times[-1] - times[0] - taken
    services = np.array([number for _, number in seconds], np.int32)
    inner, outer = np.reshape(list(seconds.values()), (-1, 2)).T.copy()
    return Workload(tuple(line for line, _ in seconds), services, inner, outer)


def _day(every: Timetable, services: set[str], line_of: Mapping[str, Route]) -> Timetable:
    """Return the trips of some services, on the lines that their routes are on the studied day."""
    running = tuple(trip for trip in every.trips if trip.published.service_id in services)
    by_line: dict[Route, list[Trip]] = defaultdict(list)
    for trip in without_duplicates(replace(every, trips=running), "").trips:
        by_line[line_of[trip.published.route.id]].append(trip)
    xy = every.stops.rough_xy()
    trips = (
        replace(trip, route=number)
        for number, own in enumerate(by_line.values())
        for trip in directed(_comparable(own), xy)
    )
    return replace(every, routes=tuple(by_line), trips=tuple(trips))


def _comparable(trips: Sequence[Trip]) -> list[Trip]:
    """The directions of one route say nothing of another's."""
    first = trips[0].published.route
    return [x if x.published.route == first else replace(x, direction=NO_DIRECTION) for x in trips]
