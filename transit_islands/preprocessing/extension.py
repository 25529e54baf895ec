"""Add to a prepared city the stops and the links that a feed or a table of patterns brings."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from transit_islands.errors import InputError
from transit_islands.inputs.patterns import ListedPattern
from transit_islands.inputs.stop_matching import StopMatcher
from transit_islands.model.arrays import Indices
from transit_islands.model.city import City
from transit_islands.model.stops import Links, Stops, link_rows
from transit_islands.model.walks import WalkFinder
from transit_islands.preprocessing.links import paths_of, tabulate
from transit_islands.preprocessing.map_matching import match_stops
from transit_islands.preprocessing.raw_patterns import LineLabel, RawNetwork, RawPattern
from transit_islands.preprocessing.routing import pattern_paths

_SAME_STOP_METRES, _FARTHEST_METRES = 10.0, 20_000


def with_listed_stops(city: City, rows: Sequence[ListedPattern]) -> City:
    """Return the city with some stop patterns' new stops, and with the links that they need."""
    new = {x.id: x for row in rows for x in row.new_stops if x.id not in city.stops.ids}
    if new:
        names, lonlat = zip(*((x.name, x.lonlat) for x in new.values()), strict=True)
        city, _ = with_stops(city, RawNetwork(tuple(new), names, np.array(lonlat), []))
        apart = KDTree(city.stops.xy[: -len(new)]).query(city.stops.xy[-len(new) :])[0]
        if not (apart <= _FARTHEST_METRES).all():
            far = list(new.values())[int(apart.argmax())]
            raise InputError(
                f"{next(row.place for row in rows if far in row.new_stops)}: stop {far.id} is far "
                f"from {city.name}. Give its longitude, and then its latitude."
            )
    direct, patterns = [row for row in rows if row.is_express or row.new_stops], []
    if not direct:
        return city
    matcher = StopMatcher(city)
    for row in direct:
        ways = [[x.stops[0] for x in matcher.waypoints(row) if x.stops]]
        if row.direction is None:
            ways.append(city.stops.opposite[ways[0][::-1]].tolist())
        for way in ways:
            is_new = np.array(way) >= len(city.stops.ids) - city.added_stops
            for part in (
                [way]
                if row.is_express
                else (way[max(k - 1, 0) : k + 2] for k in np.flatnonzero(is_new).tolist())
            ):
                stops, always = np.array(part, np.int32), np.ones(len(part), bool)
                label = LineLabel(row.line, row.line)
                patterns.append(
                    RawPattern(label, 0, stops, city.stops.xy[stops], always, always, None)
                )
    return with_links(city, patterns)[0]


def with_stops(city: City, network: RawNetwork) -> tuple[City, Indices]:
    """Return the city with a network's new stops added, and the number of each of its stops.

    A stop that has been moved counts as a new one.
    """
    stops, xy = city.stops, city.projection.to_xy(network.lonlat)
    known = {stop_id: k for k, stop_id in enumerate(stops.ids)}
    number = np.array([known.get(stop_id, -1) for stop_id in network.ids], np.int32)
    moved = np.hypot(*(stops.xy[number] - xy).T) > _SAME_STOP_METRES
    new = np.flatnonzero((number < 0) | moved)
    ids = tuple(network.ids[k] + (" (moved)" if number[k] >= 0 else "") for k in new)
    number[new] = len(known) + np.arange(len(new))
    no = np.zeros(len(new), bool)
    names = tuple(network.names[k] for k in new)
    added = Stops(
        ids, names, network.lonlat[new], xy[new], number[new], no, no, no.astype(np.int32)
    )
    pairs = ((getattr(stops, f.name), getattr(added, f.name)) for f in fields(Stops))
    joined: list[Any] = [a + b if isinstance(a, tuple) else np.r_[a, b] for a, b in pairs]
    city = replace(city, stops=Stops(*joined), added_stops=city.added_stops + len(new))
    if city.footways and city.walks and len(new):
        finder = WalkFinder(city.footways, city.stops.xy, city.entrances)
        city = replace(city, walks=finder.walks(city.demand), place_walks=None)
    return city, number


def with_links(city: City, buses: list[RawPattern]) -> tuple[City, Links]:
    """Return the city with the links that some patterns add, and all links at the fitted speeds."""
    unknown = [pattern for pattern in buses if (link_rows(city.links, pattern.stops) < 0).any()]
    stop_positions, visits = match_stops(city.streets, city.stops.xy, unknown, city.stop_positions)
    routed = pattern_paths(city.streets, stop_positions, unknown, visits) if unknown else {}
    own = paths_of(city.links, city.link_geometry)
    ways = {pair: replace(way, open=False) for pair, way in routed.items()} | own
    fitted, link_geometry = tabulate(ways, city.stops.xy, city.streets, city.speeds)
    seconds = fitted.seconds.copy()
    seconds[[pair in own for pair in sorted(ways)]] = city.links.seconds
    links = replace(fitted, seconds=seconds)
    city = replace(city, stop_positions=stop_positions, links=links, link_geometry=link_geometry)
    return city, fitted if city.format_version > 2 else links
