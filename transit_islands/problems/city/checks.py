"""A planner's constraints, looked up in the city, and their violations in words.

A limit that is set holds for every line but the kept ones. Where it is not set, new lines get a
default from `problems/defaults.py`, and the existing lines are not held to that.
"""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.sparse.csgraph import dijkstra

from transit_islands.errors import InputError
from transit_islands.model.arrays import Flags
from transit_islands.model.city import City
from transit_islands.model.lines import THROUGH, Line, Pattern, headway_seconds, metres, status
from transit_islands.model.networks import CityNetwork
from transit_islands.model.shapes import links_on
from transit_islands.model.stops import link_rows
from transit_islands.phrases import some_of
from transit_islands.problems.city.encoding import reversed_graph
from transit_islands.problems.defaults import NewLineLimits
from transit_islands.settings.design import Settings


class PlannerConstraints:
    def __init__(self, city: City, settings: Settings, start: Sequence[Line] = ()) -> None:
        self.city, self.settings, self.has_start = city, settings, bool(start)
        stops, lines = city.stops, list(start or city.lines)
        # An existing line that the start has withdrawn comes back, if it is to be kept.
        withdrawn = [old for old in city.lines if all(old.id != line.id for line in lines)]
        known = lines + withdrawn
        line_names = [line.id for line in known], [line.name for line in known]
        chosen = {known[k] for k in _find(city, settings, "keep_lines", "line", *line_names)}
        self.base = lines + [line for line in withdrawn if line in chosen]
        """The lines that `keep_lines` and `max_changes` refer to: the start's, or else today's."""
        self.kept = np.array([x in chosen or not x.is_bus for x in self.base], bool)
        self.kept_lines = list(compress(self.base, self.kept))
        self.required = stops.boundary & (stops.lines_through > 0)
        self.required[_find_stops(city, settings, "required_stops")] = True
        self.terminal = allowed_terminals(city, settings)
        self.banned = np.zeros(len(city.links.origin), bool)
        if settings.banned_streets:
            self.banned = links_on(city, settings.banned_streets)

    def change_violations(self, network: CityNetwork) -> Iterator[str]:
        lines = [line.service for line in network.lines]
        for line in self.kept_lines:
            if status(line, lines) != "unchanged":
                yield f"line {line.name} is not kept as it is"
        if self.settings.max_changes is not None:
            unchanged = sum(status(line, self.base) == "unchanged" for line in lines)
            changes = max(len(lines), len(self.base)) - unchanged
            if changes > self.settings.max_changes:
                yield f"{changes} lines change, more than max_changes"

    def line_violations(self, network: CityNetwork) -> Iterator[str]:
        settings, lines = self.settings, [x.service for x in network.lines]
        kept = self.kept_lines
        for line in lines:
            if line.is_bus and status(line, kept) != "unchanged":
                violations = (*self.route_violations(line), *self.headway_violations(line))
                yield from (f"line {line.name} {violation}" for violation in violations)
        for one in network.lines:
            is_free = one.status != "unchanged" and status(one.service, kept) != "unchanged"
            if is_free and self.has_unlisted_headway(one.service):
                yield f"line {one.name} has a headway that is not in headways_minutes"
        if settings.lines not in (None, network.line_count):
            yield f"there are {network.line_count} bus lines, not {settings.lines}"
        assert network.stop_use
        if len(missed := np.flatnonzero(self.required & ~network.stop_use.served)):
            names = some_of([self.city.stops.ids[stop] for stop in missed])
            yield f"stops that must stay served are not ({names})"

    def route_violations(self, line: Line) -> list[str]:
        return sorted(
            {
                violation
                for pattern in line.patterns
                for violation in self._pattern_violations(pattern)
            }
        )

    def headway_violations(self, line: Line) -> Iterator[str]:
        headway, settings = headway_seconds(line), self.settings
        if headway < 60 * (settings.min_headway_minutes or 0):
            yield "runs more often than min_headway_minutes"
        if headway > 60 * (settings.max_headway_minutes or np.inf) + 1:
            yield "runs less often than max_headway_minutes"

    def has_unlisted_headway(self, line: Line) -> bool:
        listed = [60 * minutes for minutes in self.settings.headways_minutes or ()]
        return bool(listed) and not np.isclose(listed, headway_seconds(line), rtol=0, atol=1).any()

    def _pattern_violations(self, pattern: Pattern) -> Iterator[str]:
        settings, stops, km = self.settings, pattern.stops, metres(pattern) / 1000
        if not (settings.min_stops or 0) <= len(stops) <= (settings.max_stops or np.inf):
            yield "is outside min_stops and max_stops"
        if not (settings.min_line_km or 0) <= km <= (settings.max_line_km or np.inf):
            yield "is outside min_line_km and max_line_km"
        if settings.terminals and not self._ends[stops[[0, -1]]].all():
            yield "ends at a stop that is not in terminals"
        if settings.banned_streets and self.banned[link_rows(self.city.links, stops)].any():
            yield "uses one of banned_streets"
        if (
            settings.max_detour
            and metres(pattern) > settings.max_detour * self._direct(pattern) + 1
        ):
            yield "is longer than max_detour allows"

    @cached_property
    def _ends(self) -> Flags:
        """A line may turn at a terminal, or at the stop across the street from it."""
        ends = self.terminal.copy()
        ends[self.city.stops.opposite[self.terminal]] = True
        return ends

    def _direct(self, pattern: Pattern) -> float:
        """Return the metres that a line with no waypoints would drive between the same ends."""
        links, count = self.city.links, len(self.city.stops.ids)
        usable = links.open & ~self.banned
        graph = reversed_graph(
            links.origin[usable], links.target[usable], links.cost[usable], count
        )
        following = dijkstra(graph, indices=pattern.stops[-1], return_predecessors=True)[1]
        way = [pattern.stops[0]]
        while following[way[-1]] >= 0:
            way.append(following[way[-1]])
        return float(links.metres[link_rows(links, np.array(way, np.int32))].sum())


def allowed_terminals(city: City, settings: Settings) -> Flags:
    """Flag the stops at which a new line may end."""
    terminal = (city.stops.boundary if settings.terminals else city.stops.terminal).copy()
    terminal[_find_stops(city, settings, "terminals")] = True
    return terminal


def _find_stops(city: City, settings: Settings, key: str) -> list[int]:
    return _find(city, settings, key, "stop", city.stops.ids, city.stops.names)


def _find(
    city: City, settings: Settings, key: str, kind: str, ids: Sequence[str], names: Sequence[str]
) -> list[int]:
    """Return the item with each id that a setting gives, or else all items of that name."""
    found = []
    for wanted in getattr(settings, key):
        parts = ([name, *name.split(THROUGH)] for name in map(str.casefold, names))
        named = [k for k, known in enumerate(parts) if wanted.casefold() in known]
        if not (matches := [k for k, one in enumerate(ids) if one == wanted] or named):
            close = get_close_matches(wanted, sorted({*ids, *names}), n=3)
            hint = f"Did you mean {' or '.join(map(repr, close))}?" if close else ""
            raise InputError(
                f"{key}: {city.name} has no {kind} {wanted!r} in the peak. "
                + (hint or f"Give a {kind}'s id or name as the existing feed has it.")
            )
        found += matches
    return found


def unusual_lines(network: CityNetwork, limits: NewLineLimits) -> Iterator[str]:
    """Name the changed lines that a search would not make, although they may break no rule."""
    for line in (one for one in network.lines if one.status != "unchanged"):
        headways = limits.shortest_headway, limits.longest_headway
        ranges = {"minutes between buses": (line.headway_minutes, *headways, 60)}
        if line.status == "new":
            ranges["km"] = line.km, limits.shortest_metres, limits.longest_metres, 1000
            ranges["stops"] = len(line.stops), limits.fewest_stops, limits.most_stops, 1
        for name, (value, least, most, unit) in ranges.items():
            if not least <= round(value * unit, 6) <= most:
                yield (
                    f"Line {line.name} has {value:.3g} {name}, where a search would keep to "
                    f"between {least / unit:.3g} and {most / unit:.3g}."
                )
