"""Least-cost paths along the streets from one stop to the next, found on the turn graph."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Flags, Indices
from transit_islands.model.polylines import posed, resample
from transit_islands.model.stops import StopPositions
from transit_islands.model.streets import Streets
from transit_islands.preprocessing.raw_patterns import DETOUR, RawPattern
from transit_islands.preprocessing.turns import TurnGraph, preferred_pace

_LONGEST_LINK_COST = 900.0
_SEARCH_CELLS = 4_000_000  # sources x nodes in one search, which bounds its memory
_UNROUTED_PACE = 0.25
_SLOWEST_PACE = 0.5
_ALONG_SHAPE_METRES = 20.0


@dataclass(frozen=True, eq=False)
class LinkPath:
    """The street path of a link. It has no arcs if it could not be routed."""

    arcs: Indices
    start_offset: float
    end_offset: float
    metres: float
    cost: float
    open: bool


LinkPaths: TypeAlias = dict[tuple[int, int], LinkPath]


def with_driven_arcs(
    streets: Streets,
    stop_positions: StopPositions,
    patterns: list[RawPattern],
    visits: list[Indices],
) -> Streets:
    """Return the streets with the arcs of the existing lines marked, following any shapes."""
    guided = replace(streets, driven=along_shapes(streets, patterns))
    driven = np.zeros_like(streets.driven)
    for way in pattern_paths(guided, stop_positions, patterns, visits).values():
        driven[way.arcs] = True
    return replace(streets, driven=driven)


def along_shapes(streets: Streets, patterns: list[RawPattern]) -> Flags:
    """Flag the arcs that lie mostly along some pattern's shape, and run in its direction."""
    shapes = {c.shape.tobytes(): c.shape for c in patterns if c.shape is not None}
    if not shapes or not len(streets.way_id):
        return np.zeros_like(streets.driven)
    samples = [posed(*resample(shape, 15.0)[:2], _ALONG_SHAPE_METRES) for shape in shapes.values()]
    arc, offset = streets.sample(np.flatnonzero(streets.allowed).astype(np.int32), 50.0)
    points = posed(streets.position(arc, offset), streets.heading(arc, offset), _ALONG_SHAPE_METRES)
    apart, _ = KDTree(np.concatenate(samples)).query(
        points, distance_upper_bound=_ALONG_SHAPE_METRES
    )
    return np.bincount(arc, np.isfinite(apart) - 0.6, len(streets.tail)) > 0


def pattern_paths(
    streets: Streets,
    stop_positions: StopPositions,
    patterns: list[RawPattern],
    visits: list[Indices],
) -> LinkPaths:
    """Return a path for each pair of consecutive stops in the patterns."""
    router = Router(streets, stop_positions) if len(stop_positions.stop) else None
    ways: LinkPaths = {}
    for pattern, positions in zip(patterns, visits, strict=True):
        bearings = pattern.bearings
        for k, pair in enumerate(pairwise(pattern.stops.tolist())):
            if pair in ways and len(ways[pair].arcs):
                continue
            metres = float(bearings.link_metres[k])
            longest = 1.5 * metres + 400 if bearings.measured[k] else 3 * metres + 1000
            way = None
            if router and min(positions[k : k + 2]) >= 0:
                way = router.between(positions[k], positions[k + 1], longest)
            if way is None:
                metres *= 1 if bearings.measured[k] else DETOUR
                way = LinkPath(np.zeros(0, np.int32), 0, 0, metres, metres * _UNROUTED_PACE, False)
            ways[pair] = way
    return ways


def next_stop_paths(streets: Streets, stop_positions: StopPositions) -> LinkPaths:
    """Return the preferred paths that pass no stop. Every other one is a chain of these."""
    ways: LinkPaths = {}
    if len(stop_positions.stop):
        for start, end, way in Router(streets, stop_positions).to_next_stops():
            pair = int(stop_positions.stop[start]), int(stop_positions.stop[end])
            if pair[0] != pair[1] and (pair not in ways or way.cost < ways[pair].cost):
                ways[pair] = way
    return ways


class Router:
    def __init__(self, streets: Streets, stop_positions: StopPositions) -> None:
        self._graph = TurnGraph.of(streets, preferred_pace(streets))
        self._positions = stop_positions
        self._rest = self._graph.rest_of(stop_positions.arc, stop_positions.offset)
        on_arc = defaultdict(list)
        for position in np.argsort(stop_positions.offset, kind="stable").tolist():
            on_arc[int(stop_positions.arc[position])].append(position)
        self._on_arc: dict[int, list[int]] = dict(on_arc)
        self._has_stop = np.isin(self._graph.arc, stop_positions.arc)

    def between(self, start: int, end: int, longest_metres: float) -> LinkPath | None:
        """Return the preferred path between two stop positions, or None if none is short enough."""
        source, target = self._positions.arc[[start, end]]
        if source == target:
            order = self._on_arc[source]
            ahead = order.index(end) - order.index(start)
            return self._way(start, end, [source], 0, ahead == 1) if ahead > 0 else None
        costs, before = self._graph.search(
            source[None], longest_metres * _SLOWEST_PACE + self._rest[end]
        )
        node = self._graph.arrivals(costs, target[None])[0, 0]
        if np.isinf(costs[0, node]):
            return None
        nodes = _path_to(node, before[0])
        at_ends = self._on_arc[source][-1] == start and self._on_arc[target][0] == end
        way = self._way(
            start, end, nodes, costs[0, node], at_ends and not self._has_stop[nodes[1:-1]].any()
        )
        return way if way.metres <= longest_metres else None

    def to_next_stops(self) -> Iterator[tuple[int, int, LinkPath]]:
        for arc, order in self._on_arc.items():
            yield from ((a, b, self._way(a, b, [arc], 0, True)) for a, b in pairwise(order))
        arcs = np.array(sorted(self._on_arc), np.int32)
        batch = max(_SEARCH_CELLS // len(self._has_stop), 1)
        for sources in np.split(arcs, range(batch, len(arcs), batch)):
            costs, before = self._graph.search(
                sources, _LONGEST_LINK_COST + self._longest_arc_cost()
            )
            for row, node in self._reached_directly(
                sources, before, self._graph.arrivals(costs, arcs)
            ):
                start, end = self._on_arc[sources[row]][-1], self._on_arc[self._graph.arc[node]][0]
                yield (
                    start,
                    end,
                    self._way(start, end, _path_to(node, before[row]), costs[row, node], True),
                )

    def _longest_arc_cost(self) -> float:
        """Return a margin for the search limit.

        A search counts the whole of the last arc, although the bus stops part-way along it.
        """
        return float(min(self._rest.max(), _LONGEST_LINK_COST))

    def _reached_directly(
        self, sources: Indices, before: Indices, targets: Indices
    ) -> Iterator[tuple[int, int]]:
        """Yield the (row, target) pairs whose path passes no other stop position.

        All paths are traced back at once, until each meets its source or another stop position.
        """
        row, column = np.nonzero(np.take_along_axis(before, targets, axis=1) >= 0)
        at = target = targets[row, column]
        while len(row):
            at = before[row, at]
            home = at == sources[row]
            yield from zip(row[home].tolist(), target[home].tolist(), strict=True)
            going = ~self._has_stop[at]
            row, at, target = row[going], at[going], target[going]

    def _way(
        self, start: int, end: int, nodes: list[int], between: float, is_open: bool
    ) -> LinkPath:
        arcs, lengths = self._graph.arc[nodes], self._graph.streets.arc_metres
        start_offset, end_offset = self._positions.offset[[start, end]].tolist()
        metres = lengths[arcs[:-1]].sum() - start_offset + end_offset
        cost = self._rest[start] + between - self._rest[end]
        return LinkPath(arcs, start_offset, end_offset, max(metres, 0), max(cost, 1e-3), is_open)


def _path_to(node: int, before: Indices) -> list[int]:
    nodes = [node]
    while (node := int(before[node])) >= 0:
        nodes.append(node)
    return nodes[::-1]
