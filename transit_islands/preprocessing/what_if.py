"""Alter a prepared city as a what-if describes, and say in a note what that has done."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from transit_islands.errors import InputError
from transit_islands.inputs.stop_matching import StopMatcher
from transit_islands.model.alteration import Alteration
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.demand import Demand, SearchPoints
from transit_islands.model.notes import Note, NoteKind
from transit_islands.model.shapes import shares_on
from transit_islands.model.walks import WalkFinder
from transit_islands.phrases import counted, some_of
from transit_islands.preprocessing import diversions
from transit_islands.preprocessing.extension import with_links, with_stops
from transit_islands.preprocessing.raw_patterns import LineLabel, RawNetwork, RawPattern
from transit_islands.settings.what_if import AddedStop, AddedTrips, ChangedSpeed, Place, WhatIf

_FARTHEST_METRES, _SAME_PLACE_METRES = 20_000, 500
_NEIGHBOURS = 6
"""A new stop is linked to so many stops, and new trips are spread as those of so many zones."""


def altered(city: City, what_if: WhatIf) -> City:
    before, said, cut_off = city, list[str](), np.zeros(0, bool)
    try:
        if what_if.closed_streets:
            city, cut_off = diversions.with_closures(city, what_if.closed_streets)
            names = list(
                dict.fromkeys(map(city.stops.name_or_id, np.flatnonzero(cut_off).tolist()))
            )
            stops = f", and no bus can reach {some_of(names)}" if names else ""
            streets = [f"way {x}" if x.isdigit() else x for x in what_if.closed_streets]
            said.append(f"Buses cannot use {some_of(streets)}{stops}.")
            left = {line.id for line in city.whole_day}
            if gone := [line.name for line in before.whole_day if line.id not in left]:
                said.append(f"These lines cannot run at all: {some_of(gone)}.")
        if what_if.stops:
            city = _with_stops(city, what_if.stops, said)
        for number, speed in enumerate(what_if.speeds, 1):
            city = _with_speed(city, speed, f"in [[speeds]] number {number}", said)
        if what_if.trips:
            city = _with_trips(city, what_if.trips, said)
    except InputError as error:
        raise InputError(f"{what_if.file}: {error}") from None
    redrawn = diversions.redrawn_lines(city, before)
    if names := list(dict.fromkeys(x.name for x in before.whole_day if x.id in redrawn)):
        said.append(f"That alters the trips of {counted(len(names), 'line')}: {some_of(names)}.")
    alteration = Alteration(
        redrawn_lines=redrawn,
        shiftable_lines=tuple(x for x in redrawn if x in before.published_runs.whole_lines),
        closed_stops=tuple(np.flatnonzero(cut_off).tolist()),
        origins_before=len(before.demand.origins_xy),
        destinations_before=len(before.demand.destinations_xy),
    )
    note = Note(NoteKind.CAUTION, f"All of this is under {what_if.file}. {' '.join(said)}")
    return replace(city, alteration=alteration, note_records=(*city.note_records, note))


def _with_speed(city: City, speed: ChangedSpeed, place: str, said: list[str]) -> City:
    shares, where = np.ones(len(city.links.seconds)), []
    if speed.streets:
        shares = shares_on(city, speed.streets)
        where.append(f"on {some_of(speed.streets)}")
    if speed.between:
        ends = [StopMatcher(city).named(text, place) for text in speed.between]
        shares *= diversions.links_between(city, [[*x, *city.stops.opposite[x]] for x in ends])
        where.append("between {} and {}".format(*speed.between))
    if not shares.any():
        raise InputError(f"{place}, no bus drives {' '.join(where)}. Give other streets or stops.")
    said.append(f"Buses drive {speed.factor:g} times as fast {' '.join(where)}.")
    return diversions.with_speed(city, shares, speed.factor)


def _with_stops(city: City, added: Sequence[AddedStop], said: list[str]) -> City:
    """Each serves both directions, may be a terminal, and has links to the stops around it."""
    places = [f"in [[stops]] number {k}" for k, _ in enumerate(added, 1)]
    for stop, place in zip(added, places, strict=True):
        _point(city, (stop.lon, stop.lat), place)
    free = (f"what-if-{k}" for k in range(1, len(added) + len(city.stops.ids) + 1))
    ids = tuple(one for one in free if one not in city.stops.ids)[: len(added)]
    lonlat, old = np.array([(one.lon, one.lat) for one in added]), city.links
    city, new = with_stops(city, RawNetwork(ids, tuple(one.name for one in added), lonlat, []))
    xy, always = city.stops.xy, np.ones(2, bool)
    linked = np.intersect1d(old.origin[old.open], old.target[old.open])
    pairs = {
        pair
        for stop in new.tolist()
        for others in (linked, new[new != stop])
        for other in others[_nearest(xy[others], xy[stop])].tolist()
        for pair in ((stop, other), (other, stop))
    }
    ways = (np.array(pair, np.int32) for pair in sorted(pairs))
    label = LineLabel("", "")
    city, _ = with_links(city, [RawPattern(label, 0, x, xy[x], always, always, None) for x in ways])
    links, arcs = city.links, city.link_geometry.arcs
    is_new, is_routed = np.maximum(links.origin, links.target) >= new[0], np.diff(arcs.starts) > 0
    on_streets = np.intersect1d(links.origin[is_routed], links.target[is_routed])
    off_streets = np.setdiff1d(new, on_streets)
    is_straight = np.isin(links.origin, off_streets) | np.isin(links.target, off_streets)
    links = replace(links, open=links.open | (is_new & (is_routed | is_straight)))
    said.append(f"These stops are new: {some_of([one.name for one in added])}.")
    if city.uses_osm and len(off_streets):
        names = some_of([city.stops.names[stop] for stop in off_streets])
        said.append(f"The map has no street to {names}, so a direct road is assumed.")
    stops = replace(city.stops, terminal=city.stops.terminal | np.isin(range(len(xy)), new))
    return replace(city, stops=stops, links=links, added_stops=0)


def _with_trips(city: City, added: Sequence[AddedTrips], said: list[str]) -> City:
    """Each end that is given becomes a zone of its own."""
    old = city.demand
    zones = [list(old.origins_xy), list(old.destinations_xy)]
    columns: list[Sequence[np.ndarray]] = [(old.origin, old.destination, old.trips)]
    for number, one in enumerate(added, 1):
        places, ends, shares = (one.origin, one.destination), {}, np.ones(1)
        for end, place in enumerate(places):
            if place is not None:
                ends[end] = np.array([len(zones[end])], np.int32)
                zones[end].append(_point(city, place, f"in [[trips]] number {number}"))
        for end in {0, 1} - ends.keys():
            ends[end], shares = _spread(old, end, zones[1 - end][-1])
        columns.append(np.broadcast_arrays(ends[0], ends[1], one.trips * shares))
    origin, destination, trips = map(np.concatenate, zip(*columns, strict=True))
    order = np.lexsort((destination, origin))
    pairs = origin[order], destination[order], trips[order]
    demand = Demand(np.array(zones[0]), np.array(zones[1]), *pairs, old.block_metres, old.basis)
    said.append(f"There are {sum(one.trips for one in added):,.0f} more trips in the peak.")
    points = city.search_points and SearchPoints(np.concatenate(list(_searched(city, demand))))
    finder = WalkFinder(city.footways, city.stops.xy, city.entrances)
    walks = city.walks and finder.walks(demand)
    return replace(city, demand=demand, search_points=points, walks=walks)


def _spread(demand: Demand, end: int, xy: Floats) -> tuple[Indices, Floats]:
    """Return the zones at one end of the trips whose other end is near a point, with shares."""
    zones = demand.origin, demand.destination
    near = _nearest((demand.origins_xy, demand.destinations_xy)[1 - end], xy)
    trips = np.bincount(zones[end], demand.trips * np.isin(zones[1 - end], near))
    return np.flatnonzero(trips).astype(np.int32), trips[trips > 0] / trips.sum()


def _searched(city: City, demand: Demand) -> Iterator[Floats]:
    assert city.search_points
    own = city.search_points.in_place_of(city.demand)
    yield from (own.origins_xy, demand.origins_xy[len(own.origins_xy) :])
    yield from (own.destinations_xy, demand.destinations_xy[len(own.destinations_xy) :])


def _nearest(points: Floats, xy: Floats) -> Indices:
    return np.argsort(np.hypot(*(points - xy).T), kind="stable")[:_NEIGHBOURS].astype(np.int32)


def _point(city: City, given: Place, place: str) -> Floats:
    if isinstance(given, str):
        stops = city.stops.xy[StopMatcher(city).named(given, place)]
        if np.ptp(stops, axis=0).max() > _SAME_PLACE_METRES:
            raise InputError(f"{place}, stops far apart are named {given!r}. Give an id.")
        return np.asarray(stops.mean(axis=0))
    xy = city.projection.to_xy(np.array(given))
    if KDTree(city.stops.xy).query(xy)[0] > _FARTHEST_METRES:
        raise InputError(
            f"{place}, {given[0]:g}, {given[1]:g} is far from {city.name}. Give its longitude, and "
            "then its latitude."
        )
    return xy
