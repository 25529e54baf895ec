"""Turn the genes of a city's network into a plan, whose lines have ids and names."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from islands.population import Genes
from transit_islands.model.arrays import Indices
from transit_islands.model.lines import Line, Pattern, retimed, rotation
from transit_islands.model.plans import Plan, recognised
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.search.city.encoding import (
    BUSES,
    COUNT,
    EXISTING,
    FIRST,
    NEW_LINE,
    UNCHANGED,
)
from transit_islands.search.city.line_names import new_names, predecessors
from transit_islands.search.city.problem import CityProblem


class LineDecoder:
    def __init__(self, scorer: CityScorer, problem: CityProblem) -> None:
        self._scorer, self._problem, self._base = scorer, problem, scorer.rules.baseline.lines
        self._rotations = [rotation(line, scorer.city.stops.xy) for line in self._base]
        self._by_route = {
            _route(patterns): number
            for number, patterns in enumerate(self._rotations)
            if scorer.model.has_fleet and all(map(_is_open_everywhere, patterns))
        }

    def plan(self, genes: Genes) -> Plan:
        """Return the genes as a plan. Its lines are in the search's order, so ties fall alike.

        A new line on the very route of one that is gone is that line again, and has its name.
        """
        rows, kept = genes[genes[:, COUNT] > 0], np.flatnonzero(self._problem.arrays.existing.kept)
        in_use = {*rows[:, EXISTING], *kept}
        lines, waypoints = [], {}
        for row in rows:
            if row[EXISTING] != NEW_LINE:
                lines.append(self._known_line(row[EXISTING], row[BUSES]))
                continue
            line = self._new_line(row)
            if (number := self._by_route.get(_route(line.patterns))) is None or number in in_use:
                waypoints[line] = tuple(row[FIRST : FIRST + row[COUNT]].tolist())
            else:
                line = self._at_headway(number, line.patterns[0].headway_seconds)
                in_use.add(number)
            lines.append(line)
        return self._named([*lines, *(self._base[number] for number in kept)], waypoints)

    def _named(self, lines: list[Line], waypoints: dict[Line, tuple[int, ...]]) -> Plan:
        """Name the lines that have waypoints. Under the standards, they may succeed old lines."""
        city, has_standards = self._scorer.city, bool(self._scorer.settings.standards)
        start = self._base if self._scorer.rules.start else ()
        names = new_names(city, start, in_own_style=has_standards)
        running = {line.id for line in lines if line not in waypoints}
        withdrawn = [x for x in self._base if has_standards and x.is_bus and x.id not in running]
        before, named = predecessors(city, list(waypoints), withdrawn), {}
        for line in waypoints:
            name = before[line].name if line in before else next(names)
            line_id = before[line].id if line in before else name
            named[line] = recognised(replace(line, id=line_id, name=name), city.lines)
        by_id = {named[line].id: stops for line, stops in waypoints.items()}
        base, lines = self._scorer.rules.baseline, [named.get(line, line) for line in lines]
        shifts = base.shifts_of(*(line for line in lines if line in base.lines))
        return Plan(tuple(lines), base.offsets, waypoints=by_id, shifts=shifts)

    def _known_line(self, number: int, buses: int) -> Line:
        line, arrays = self._base[number], self._problem.arrays
        if buses == UNCHANGED:
            return line
        if len(arrays.constraints.headways):
            cycle = arrays.existing.cycle_seconds[number]
            return self._at_headway(number, self._problem.headway_seconds(cycle, buses))
        factor = arrays.existing.retimed_buses[number] / buses
        return retimed(line, {one: one.headway_seconds * factor for one in line.patterns})

    def _at_headway(self, number: int, seconds: float) -> Line:
        return retimed(self._base[number], dict.fromkeys(self._rotations[number], seconds))

    def _new_line(self, row: Indices) -> Line:
        ways, cycle = self._problem.route(row)
        city, headway = self._scorer.city, self._problem.headway_seconds(cycle, row[BUSES])
        patterns = (city.pattern_along(way, headway, k) for k, way in enumerate(ways))
        return Line("", "", tuple(patterns))


def _route(patterns: Iterable[Pattern]) -> frozenset[bytes]:
    return frozenset(one.stops.tobytes() for one in patterns)


def _is_open_everywhere(pattern: Pattern) -> bool:
    return bool(pattern.boards[:-1].all() and pattern.alights[1:].all())
