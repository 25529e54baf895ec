"""A line is not much longer than the direct drive between its ends."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from evaluator.links import reversed_graph
from transit_islands.model.lines import Line, Pattern, metres
from transit_islands.model.stops import link_rows
from transit_islands.scoring.constraints.banned_streets import BannedStreets
from transit_islands.scoring.rules import LineConstraint
from transit_islands.scoring.violations import Rule, Violation

_DETOUR = Rule("max_detour", "line {line} is longer than max_detour allows")
_DEFAULT_RATIO = 2.0


class Detour(LineConstraint):
    keys = ("max_detour",)

    def line_violations(self, line: Line) -> Iterator[Violation]:
        most = self.settings.max_detour
        if most and any(metres(x) > most * self._direct_metres(x) + 1 for x in line.patterns):
            yield Violation(_DETOUR, line.name, limit=most)

    def search_limits(self) -> dict[str, Any]:
        return {"detour": self.settings.max_detour or _DEFAULT_RATIO}

    def _direct_metres(self, pattern: Pattern) -> float:
        """Return the metres that a line with no waypoints would drive between the same ends."""
        links, usable = self.city.links, self.rules[BannedStreets].usable
        graph = reversed_graph(
            links.origin[usable], links.target[usable], links.cost[usable], len(self.city.stops.ids)
        )
        following = dijkstra(graph, indices=pattern.stops[-1], return_predecessors=True)[1]
        way = [pattern.stops[0]]
        while following[way[-1]] >= 0:
            way.append(following[way[-1]])
        return float(links.metres[link_rows(links, np.array(way, np.int32))].sum())
