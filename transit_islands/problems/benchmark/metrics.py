"""The figures of a route set, by the measure and the constraints of Mumford (2013)."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from evaluator.route_skims import skim_routes
from transit_islands.errors import InputError
from transit_islands.model.instance import Instance
from transit_islands.model.networks import InstanceNetwork
from transit_islands.phrases import some_of
from transit_islands.problems.transfers import transfer_shares
from transit_islands.settings.design import CitySettings, Settings


class BenchmarkScorer:
    """Scores route sets in floating point. Its settings must have their defaults resolved."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        if keys := settings.changed(*CitySettings.model_fields):
            raise InputError(
                f"{instance.name} is an instance, and only a city has {', '.join(keys)}. "
                "Leave that out."
            )
        self.instance = instance
        self.settings = settings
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
            violations.append(f"{unserved:.2%} of trips cannot be made")
        return InstanceNetwork(
            name=name,
            mean_minutes=float(np.average(taken, weights=weights)),
            route_minutes=float(sum(minutes[piece[:-1], piece[1:]].sum() for piece in pieces)),
            line_count=len(routes),
            **transfer_shares(by_boardings),
            unserved_share=unserved,
            broken_rules=tuple(violations),
            routes=tuple(map(tuple, routes)),
        )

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

    def _violations(self, routes: Sequence[Sequence[int]]) -> Iterator[str]:
        settings, index = self.settings, self._index
        if settings.lines not in (None, len(routes)):
            yield f"there are {len(routes)} routes, not {settings.lines}"
        for number, route in enumerate(routes, 1):
            if len(route) < (fewest := settings.min_stops or 2):
                yield f"route {number} has {len(route)} stops, fewer than {fewest}"
            if len(route) > (settings.max_stops or np.inf):
                yield f"route {number} has {len(route)} stops, more than {settings.max_stops}"
            if twice := sorted({node for node in route if route.count(node) > 1}):
                yield f"route {number} visits a node twice ({some_of(list(map(str, twice)))})"
            if unknown := [str(node) for node in route if node not in index]:
                yield f"route {number} has a node that does not exist ({some_of(unknown)})"
                continue
            for end in sorted({route[0], route[-1]}):
                if not self.instance.terminal[index[end]]:
                    yield f"route {number} ends at node {end}, which is no terminal"
            for a, b in pairwise(route):
                if not self._linked(a, b):
                    yield f"route {number} takes {a}-{b}, which is no link"
        if missed := sorted(index.keys() - {node for route in routes for node in route}):
            yield f"{len(missed)} nodes are on no route ({some_of(list(map(str, missed)))})"
