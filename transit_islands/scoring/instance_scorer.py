"""The figures of a route set, by the measure and the constraints of Mumford (2013)."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from evaluator.route_skims import skim_routes
from transit_islands.errors import InputError
from transit_islands.model.instance import Instance
from transit_islands.scoring.networks import InstanceNetwork, transfer_shares
from transit_islands.scoring.objectives import ROUTE_TIME, find_objective
from transit_islands.scoring.violations import Rule, Violation
from transit_islands.settings.design import CitySettings, Settings
from transit_islands.settings.standards import StandardSettings

_FOR_CITIES = [*CitySettings.model_fields, *StandardSettings.model_fields]
_FOR_CITIES.remove("standards")  # An instance has none, so switching them off does no harm.

_TRANSFER_MINUTES = 5.0
_ROUTE_COUNT = Rule("lines", "there are {value} routes, not {limit}")
_MIN_STOPS = Rule("min_stops", "route {line} has {value} stops, fewer than {limit}")
_MAX_STOPS = Rule("max_stops", "route {line} has {value} stops, more than {limit}")
_NODE_TWICE = Rule("node_twice", "route {line} visits a node twice ({items})")
_UNKNOWN_NODE = Rule("unknown_node", "route {line} has a node that does not exist ({items})")
_NO_TERMINAL = Rule("no_terminal", "route {line} ends at node {items}, which is no terminal")
_NO_LINK = Rule("no_link", "route {line} takes {items}, which is no link")
_MISSED_NODES = Rule("missed_nodes", "{value} nodes are on no route ({items})")
_UNSERVED = Rule("unserved_trips", "{value:.2%} of trips cannot be made")


class InstanceScorer:
    """Scores route sets in floating point."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        if keys := settings.changed(*_FOR_CITIES):
            raise InputError(
                f"{instance.name} is an instance, and only a city has {', '.join(keys)}. "
                "Leave that out."
            )
        self.instance = instance
        self.fewest_stops = settings.min_stops or 2
        self.most_stops = settings.max_stops or len(instance.ids)
        self.settings = settings.filled(
            transfer_minutes=_TRANSFER_MINUTES,
            min_stops=self.fewest_stops,
            max_stops=self.most_stops,
        )
        self.objective = find_objective(settings.objective, ROUTE_TIME)
        self.transfer_minutes = self.settings.transfer_minutes or 0.0
        self._index = {node: index for index, node in enumerate(instance.ids)}

    def score(self, name: str, routes: Sequence[Sequence[int]]) -> InstanceNetwork:
        """Score routes of node ids. The mean travel time is infinite if any trip has no path."""
        minutes, trips = self.instance.link_minutes, self.instance.trips
        pieces = [np.array(piece, np.int32) for route in routes for piece in self._pieces(route)]
        pairs = np.nonzero(trips)
        riding, boardings = (x[pairs] for x in skim_routes(minutes, pieces, self.transfer_minutes))
        taken, weights = riding + np.maximum(boardings - 1, 0) * self.transfer_minutes, trips[pairs]
        by_boardings = np.bincount(np.minimum(boardings, 4).astype(int), weights, 5) / weights.sum()
        unserved = float(weights[np.isinf(taken)].sum() / weights.sum())
        violations = list(self._violations(routes))
        if unserved:
            violations.append(Violation(_UNSERVED, value=unserved))
        return InstanceNetwork(
            name=name,
            mean_minutes=float(np.average(taken, weights=weights)),
            route_minutes=float(sum(minutes[piece[:-1], piece[1:]].sum() for piece in pieces)),
            line_count=len(routes),
            **transfer_shares(by_boardings),
            unserved_share=unserved,
            routes=tuple(map(tuple, routes)),
        ).with_violations(violations)

    def _linked(self, a: int, b: int) -> bool:
        known = a in self._index and b in self._index
        return known and bool(self.instance.link_minutes[self._index[a], self._index[b]] < np.inf)

    def _pieces(self, route: Sequence[int]) -> list[list[int]]:
        """Return the stretches of a route that can be driven. A feasible route is one stretch."""
        pieces: list[list[int]] = [[]]
        for a, b in pairwise(route):
            if self._linked(a, b):
                pieces[-1] += [self._index[b]] if pieces[-1] else [self._index[a], self._index[b]]
            else:
                pieces.append([])
        return [piece for piece in pieces if piece]

    def _violations(self, routes: Sequence[Sequence[int]]) -> Iterator[Violation]:
        if (wanted := self.settings.lines) and wanted != len(routes):
            yield Violation(_ROUTE_COUNT, value=len(routes), limit=wanted)
        for number, route in enumerate(routes, 1):
            yield from self._route_violations(str(number), route)
        if missed := sorted(self._index.keys() - {node for route in routes for node in route}):
            yield Violation(_MISSED_NODES, value=len(missed), items=tuple(missed))

    def _route_violations(self, name: str, route: Sequence[int]) -> Iterator[Violation]:
        if len(route) < self.fewest_stops:
            yield Violation(_MIN_STOPS, name, len(route), self.fewest_stops)
        if len(route) > self.most_stops:
            yield Violation(_MAX_STOPS, name, len(route), self.most_stops)
        if twice := sorted({node for node in route if route.count(node) > 1}):
            yield Violation(_NODE_TWICE, name, items=tuple(twice))
        if unknown := [node for node in route if node not in self._index]:
            yield Violation(_UNKNOWN_NODE, name, items=tuple(unknown))
            return
        for end in sorted({route[0], route[-1]}):
            if not self.instance.terminal[self._index[end]]:
                yield Violation(_NO_TERMINAL, name, items=(end,))
        for a, b in pairwise(route):
            if not self._linked(a, b):
                yield Violation(_NO_LINK, name, items=(f"{a}-{b}",))
