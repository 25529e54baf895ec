"""Join the routes between which riders stay seated, because the bus of one block drives on."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.gtfs.directions import directed, shared_share
from transit_islands.inputs.gtfs.timetable import Timetable, Trip
from transit_islands.inputs.gtfs.trips import NO_DIRECTION
from transit_islands.model.lines import THROUGH
from transit_islands.phrases import some_of

LONGEST_WAIT_SECONDS = 180
_SAME_STOP_METRES = 60.0
_LEAST_SHARE = 0.5
"""Routes are one line if over this share of the trips of one direction of each run through."""
_TURNING_BACK = 0.6


def with_through_running(timetable: Timetable, source: str) -> Timetable:
    xy = timetable.stops.rough_xy()
    pairs = _regular(list(_continuations(timetable, xy)), timetable)
    if not pairs:
        return timetable
    graph = nx.Graph((first.route, second.route) for first, second in pairs)
    groups = sorted(map(sorted, nx.connected_components(graph)))
    routes, line_of = list(timetable.routes), {at: group[0] for group in groups for at in group}
    for group in groups:
        name = THROUGH.join(dict.fromkeys(routes[at].name for at in group))
        routes[group[0]] = replace(routes[group[0]], short_name=name)
    by_line = defaultdict(list)
    for journey in _journeys(timetable.trips, dict(pairs)):
        by_line[line_of.get(journey.route, journey.route)].append(journey)
    through: list[Trip] = []
    for line, journeys in by_line.items():
        if line in line_of:
            journeys = [replace(x, route=line, direction=NO_DIRECTION) for x in journeys]
            journeys = directed(journeys, xy)
        through += journeys
    names = some_of([routes[group[0]].name for group in groups])
    note = f"{source}: routes whose buses run through, by block_id, are one line each: {names}."
    return replace(
        timetable,
        routes=tuple(routes),
        trips=tuple(replace(x, route=line_of.get(x.route, x.route)) for x in timetable.trips),
        through=tuple(through),
        notes=(*timetable.notes, note),
    )


def _continuations(timetable: Timetable, xy: NDArray[np.float64]) -> Iterator[tuple[Trip, Trip]]:
    """Yield each trip with its bus's next one, if that carries on along another route."""
    for first, second, is_stated in _next_trips(timetable.trips):
        a, b = first.published.route, second.published.route
        wait = second.departure_seconds[0] - first.arrival_seconds[-1]
        if (
            first.route != second.route
            and (a.is_bus, a.special_service, a.agency) == (b.is_bus, b.special_service, b.agency)
            and 0 <= wait <= (math.inf if is_stated else LONGEST_WAIT_SECONDS)
            and np.hypot(*(xy[first.stops[-1]] - xy[second.stops[0]])) <= _SAME_STOP_METRES
            and shared_share(xy[first.stops], xy[second.stops]) < _TURNING_BACK
        ):
            yield first, second


def _next_trips(trips: tuple[Trip, ...]) -> Iterator[tuple[Trip, Trip, bool]]:
    """Yield pairs of trips of one bus, and whether transfers.txt says so. It overrules blocks."""
    by_id = {trip.trip_id: trip for trip in trips}
    for first in trips:
        stated = (by_id.get(to) for to, may_stay in first.published.stays_seated if may_stay)
        yield from ((first, second, True) for second in stated if second)
    for first, second in in_one_block(trips):
        if second.trip_id not in dict(first.published.stays_seated):
            yield first, second, False


def in_one_block(trips: Iterable[Trip]) -> Iterator[tuple[Trip, Trip]]:
    """Yield each trip with the next one that has its block_id."""
    blocks = defaultdict(list)
    for trip in trips:
        if trip.published.block_id:
            blocks[trip.published.block_id].append(trip)
    for block in blocks.values():
        yield from pairwise(sorted(block, key=lambda trip: trip.departure_seconds[0]))


def _regular(pairs: list[tuple[Trip, Trip]], timetable: Timetable) -> list[tuple[Trip, Trip]]:
    """Keep the pairs that are the rule. A bus that changes routes now and then joins no lines."""
    trips = Counter((trip.route, trip.direction) for trip in timetable.trips)
    ways = [((a.route, a.direction), (b.route, b.direction)) for a, b in pairs]
    counts = Counter(ways)
    return [
        pair
        for pair, both in zip(pairs, ways, strict=True)
        if counts[both] > _LEAST_SHARE * max(trips[way] for way in both)
    ]


def _journeys(trips: tuple[Trip, ...], following: dict[Trip, Trip]) -> Iterator[Trip]:
    """Yield the trips with each run through as one. It ends before a route would come again."""
    joined: set[Trip] = set()
    for trip in sorted(trips, key=lambda x: x.departure_seconds[0]):
        if trip in joined:
            continue
        journey, routes = trip, {trip.route}
        while (trip := following.get(trip, trip)).route not in routes:
            journey = _joined(journey, trip)
            joined.add(trip)
            routes.add(trip.route)
        yield journey


def _joined(first: Trip, second: Trip) -> Trip:
    rules = np.r_[first.rules[:-1], second.rules]
    rules[len(first.stops) - 1, 1] = first.rules[-1, 1]
    shapes = [x for x in (first.shape, second.shape) if x is not None]
    return replace(
        first,
        stops=np.r_[first.stops[:-1], second.stops],
        arrival_seconds=np.r_[first.arrival_seconds, second.arrival_seconds[1:]],
        departure_seconds=np.r_[first.departure_seconds[:-1], second.departure_seconds],
        rules=rules,
        shape=np.concatenate(shapes) if len(shapes) == 2 else None,
    )
