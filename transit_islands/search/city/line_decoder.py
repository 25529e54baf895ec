"""Turn the genes of a city's network into a plan, whose lines have ids and names."""

import re
from collections.abc import Iterable, Iterator
from itertools import count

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
        in_use, names = {*rows[:, EXISTING], *kept}, self._new_names()
        lines, waypoints = [], {}
        for row in rows:
            if row[EXISTING] != NEW_LINE:
                lines.append(self._known_line(row[EXISTING], row[BUSES]))
                continue
            line = self._new_line(next(names), row)
            if (number := self._by_route.get(_route(line.patterns))) is None or number in in_use:
                waypoints[line.id] = tuple(row[FIRST : FIRST + row[COUNT]].tolist())
                line = recognised(line, self._scorer.city.lines)
            else:
                line = self._at_headway(number, line.patterns[0].headway_seconds)
                in_use.add(number)
            lines.append(line)
        return Plan((*lines, *(self._base[number] for number in kept)), waypoints=waypoints)

    def _new_names(self) -> Iterator[str]:
        """Yield N1, N2 and so on. After a start they count on from its own highest such name."""
        city = self._scorer.city
        taken = {
            text for x in (*self._base, *city.lines, *city.off_peak) for text in (x.id, x.name)
        }
        if city.published:
            taken |= {*city.published.routes.ids, *city.published.routes.short_names}
        start = self._base if self._scorer.rules.start else ()
        last = max((int(x.name[1:]) for x in start if re.fullmatch(r"N\d{1,9}", x.name)), default=0)
        return (name for number in count(last + 1) if (name := f"N{number}") not in taken)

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

    def _new_line(self, name: str, row: Indices) -> Line:
        ways, cycle = self._problem.route(row)
        city, headway = self._scorer.city, self._problem.headway_seconds(cycle, row[BUSES])
        patterns = (city.pattern_along(way, headway, k) for k, way in enumerate(ways))
        return Line(name, name, tuple(patterns))


def _route(patterns: Iterable[Pattern]) -> frozenset[bytes]:
    return frozenset(one.stops.tobytes() for one in patterns)


def _is_open_everywhere(pattern: Pattern) -> bool:
    return bool(pattern.boards[:-1].all() and pattern.alights[1:].all())
