"""What a cut or a closure would cost with no redesign, so that a design's own gain stands apart."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern, per_second, retimed, seconds
from transit_islands.model.plans import Plan
from transit_islands.model.stops import link_rows
from transit_islands.scoring.constraints.banned_streets import BannedStreets
from transit_islands.scoring.constraints.fleet import Fleet
from transit_islands.scoring.rules import Rules


def do_minimum_minutes(rules: Rules) -> float | None:
    """Return the check's mean time on today's lines, diverted and then all thinned alike.

    It is None if today's lines need neither.
    """
    city, existing = rules.city, rules.existing
    if existing is None or not rules.has_fleet or rules.objective.is_front:
        return None
    lines = [_diverted(line, rules) if line.is_bus else line for line in city.lines]
    share = min(rules[Fleet].buses / existing.fleet, 1)
    if share == 1 and lines == list(city.lines):
        return None
    lines = [line for line in lines if line.patterns]
    stretch = per_second(lines, seconds) / per_second(city.lines, seconds) / share
    if stretch > 1:
        lines = [
            retimed(x, {one: one.headway_seconds * stretch for one in x.patterns})
            if x.is_bus
            else x
            for x in lines
        ]
    return rules.check.mean(rules.check.minutes(rules.check.day.schedule(Plan(tuple(lines))).lines))


def _diverted(line: Line, rules: Rules) -> Line:
    closures = rules[BannedStreets]
    if not any(closures.line_violations(line)) or line in rules.kept.lines:
        return line
    patterns = (_around(one, rules.city, closures) for one in line.patterns)
    return replace(line, patterns=tuple(one for one in patterns if len(one.stops) > 1))


def _around(pattern: Pattern, city: City, closures: BannedStreets) -> Pattern:
    """Join the stretches that are still open by the cheapest ways between them."""
    links, usable, size = city.links, closures.usable, len(city.stops.ids)
    graph = csr_array(
        (links.cost[usable], (links.origin[usable], links.target[usable])), (size, size)
    )
    is_open = ~closures.banned[link_rows(links, pattern.stops)]
    stops: list[int] = []
    for first, second in np.array(list(pairwise(pattern.stops)))[is_open].tolist():
        way = [first]
        if stops and stops[-1] != first:
            before = dijkstra(graph, indices=stops[-1], return_predecessors=True)[1]
            while way[0] >= 0 and way[0] != stops[-1]:
                way.insert(0, int(before[way[0]]))
        if way[0] >= 0:
            stops += [*way[bool(stops) :], second]
    if len(stops) < 2:
        return replace(pattern, stops=pattern.stops[:0])
    return city.pattern_along(np.array(stops, np.int32), pattern.headway_seconds, pattern.direction)
