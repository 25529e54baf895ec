"""Build the existing network from a feed, a table of lines or a map's route relations."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace

import numpy as np

from transit_islands.inputs.existing import ListedLine
from transit_islands.inputs.gtfs import Timetable, Trip
from transit_islands.inputs.osm.routes import MappedRoute
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.polylines import step_metres
from transit_islands.model.projection import Projection
from transit_islands.phrases import counted, some_of
from transit_islands.preprocessing.between_trips import BetweenTrips
from transit_islands.preprocessing.candidate_stops import SPACING_METRES, StopSites
from transit_islands.preprocessing.raw_patterns import LineLabel, RawNetwork, RawPattern
from transit_islands.preprocessing.served_trips import served_trips

DEFAULT_HEADWAY_SECONDS = 600
_LOOP_SHARE = 0.2  # a line whose ends are nearer than this share of its length is a loop


def from_timetable(
    timetable: Timetable, projection: Projection, peak: tuple[int, int], redesigned: Container[str]
) -> tuple[RawNetwork, list[str]]:
    """Return a network with a stop pattern for each variant of each line, and notes on it."""
    served, notes = served_trips(timetable, redesigned)
    variants: dict[tuple[int, int, bytes], list[Trip]] = defaultdict(list)
    for trip in served:
        visits = trip.stops.tobytes() + trip.boards[:-1].tobytes() + trip.alights[1:].tobytes()
        variants[trip.route, trip.direction, visits].append(trip)
    xy, patterns = projection.to_xy(timetable.stops.lonlat), []
    between = BetweenTrips(served, xy, peak)
    for _, trips in sorted(variants.items(), key=lambda variant: variant[0][:2]):
        first, route = trips[0], timetable.routes[trips[0].route]
        times = np.array([(x.arrival_seconds, x.departure_seconds, x.rules[:, 2]) for x in trips])
        pattern = RawPattern(
            line=LineLabel(route.id, route.name, route.route_type, route.id in redesigned),
            direction=first.direction,
            stops=first.stops,
            xy=xy[first.stops],
            boards=first.boards,
            alights=first.alights,
            headway_seconds=None,
            shape=None if first.shape is None else projection.to_xy(first.shape),
            empty_seconds=between.empty_seconds(trips),
            onward_seconds=between.onward_seconds(trips),
        )
        patterns.append(pattern.timed(times, peak))
    stops = timetable.stops
    return RawNetwork(stops.ids, stops.names, stops.lonlat, patterns), notes


@dataclass(frozen=True, eq=False)
class _Listing:
    """One direction of a line that has no timetable. Each stop is a tuple (id, name, lon, lat)."""

    line: str
    stops: list[tuple[str, str, float, float]]
    headway_seconds: int | None
    shape: Floats | None = None


def from_table(lines: list[ListedLine], projection: Projection) -> tuple[RawNetwork, list[str]]:
    """Return the network of a table of lines, and notes. Rows at one position become one stop."""
    ids: dict[tuple[float, float], str] = {}
    listings = []
    for line in lines:
        points = [(round(lon, 6), round(lat, 6)) for lon, lat in line.lonlat.tolist()]
        stops = [
            (ids.setdefault(point, f"S{len(ids) + 1}"), name, *point)
            for point, name in zip(points, line.stop_names, strict=True)
        ]
        headway = max(round(line.headway_minutes * 60), 1) if line.headway_minutes else None
        shape = None if line.shape is None else projection.to_xy(line.shape)
        listings.append(_Listing(line.name, stops, headway, shape))
    return _network(listings, projection)


def from_relations(
    routes: list[MappedRoute], sites: StopSites, projection: Projection
) -> tuple[RawNetwork, list[str]]:
    """Return the network of a map's route relations, and notes.

    A relation that lists no stops is given proposed stops along its ways.
    """
    paths = [projection.to_xy(route.path) if len(route.path) > 1 else None for route in routes]
    proposed = {
        route.relation_id: sites.along(path)
        for route, path in zip(routes, paths, strict=True)
        if len(route.stops) < 2 and path is not None
    }
    lonlat = projection.to_lonlat(sites.stops_xy()).round(7).tolist()
    new_stops = list(zip(sites.ids(), sites.names(), *zip(*lonlat, strict=True), strict=True))
    listings, unusable = [], []
    for route, path in zip(routes, paths, strict=True):
        stops = [(stop.id, stop.name, stop.lon, stop.lat) for stop in route.stops]
        if route.relation_id in proposed:
            stops = [new_stops[k] for k in proposed[route.relation_id]]
        if len(stops) > 1:
            listings.append(_Listing(route.line, stops, route.headway_seconds, path))
        else:
            unusable.append(route.relation_id)
    network, notes = _network(listings, projection)
    if proposed:
        notes.append(
            f"{len(proposed)} of the map's {len(routes)} bus routes list no stops, so stops are "
            f"proposed about every {SPACING_METRES:.0f} m along them, and terminals at their ends."
        )
    if reordered := sorted({route.relation_id for route in routes if route.was_reordered}):
        notes.append(
            "Bus routes whose stops are listed out of order have them put in the order that is "
            f"shortest to drive: relation {some_of(reordered)}."
        )
    if unusable:
        notes.append(
            f"Bus routes with no stops or streets are left out: relation {some_of(unusable)}."
        )
    return network, notes


def _network(listings: list[_Listing], projection: Projection) -> tuple[RawNetwork, list[str]]:
    stops = {stop[0]: stop for listing in listings for stop in listing.stops}
    number = {stop_id: k for k, stop_id in enumerate(stops)}
    lonlat = np.array([stop[2:] for stop in stops.values()]).reshape(-1, 2)
    xy = projection.to_xy(lonlat)
    of_line: dict[str, list[RawPattern]] = defaultdict(list)
    for listing in listings:
        visits = np.array([number[stop[0]] for stop in listing.stops], np.int32)
        visits = visits[np.diff(visits, prepend=-1) != 0]
        if len(visits) > 1:
            of_line[listing.line].append(_pattern(listing, visits, xy[visits]))
    patterns = [pattern for variants in of_line.values() for pattern in _both_ways(variants)]

    notes = []
    if one_way := [
        line for line, (first, *rest) in of_line.items() if not (rest or _is_loop(first))
    ]:
        notes.append(
            f"Lines given one way are taken to return by the same stops: {some_of(one_way)}."
        )
    if untimed := {listing.line for listing in listings if not listing.headway_seconds}:
        notes.append(
            f"With no timetable for {counted(len(untimed), 'line')}, a bus is assumed every "
            f"{DEFAULT_HEADWAY_SECONDS // 60} minutes. The existing fleet follows from that."
        )
    names = tuple(stop[1] or stop[0] for stop in stops.values())
    return RawNetwork(tuple(stops), names, lonlat, patterns), notes


def _pattern(listing: _Listing, visits: Indices, xy: Floats) -> RawPattern:
    label, everywhere = LineLabel(listing.line, listing.line), np.ones(len(visits), bool)
    headway = listing.headway_seconds or DEFAULT_HEADWAY_SECONDS
    return RawPattern(label, 0, visits, xy, everywhere, everywhere, headway, shape=listing.shape)


def _both_ways(variants: list[RawPattern]) -> Iterator[RawPattern]:
    first = variants[0]
    outward = first.xy[-1] - first.xy[0]
    directed = [replace(c, direction=int((c.xy[-1] - c.xy[0]) @ outward < 0)) for c in variants]
    yield from sorted(directed, key=lambda pattern: pattern.direction)
    if len(variants) == 1 and not _is_loop(first):
        yield replace(
            first, direction=1, stops=first.stops[::-1].copy(), xy=first.xy[::-1], shape=None
        )


def _is_loop(pattern: RawPattern) -> bool:
    return bool(
        np.hypot(*(pattern.xy[-1] - pattern.xy[0])) < _LOOP_SHARE * step_metres(pattern.xy).sum()
    )
