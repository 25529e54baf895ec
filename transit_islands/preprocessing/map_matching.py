"""Map matching: choose each stop's street and side from the lines that visit it.

The nearest street is often the wrong carriageway or a side street. So each stop gets a few
candidate positions, and all are chosen together so that the paths between consecutive stops have
the expected lengths. The method is min-sum message passing, which on a single line is equivalent to
the Viterbi algorithm.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.polylines import cross, unit
from transit_islands.model.stops import StopPositions
from transit_islands.model.streets import Streets
from transit_islands.preprocessing.raw_patterns import RawPattern
from transit_islands.preprocessing.turns import TurnGraph

MATCH_METRES = 100.0
_CANDIDATES = 8
_ROUNDS = 40

# Costs, in metres of needless driving.
_A_METRE_AWAY = 2.0
_CLASS_COST = np.array([15, 0, 0, 0, 10, 30])
_WRONG_SIDE = 50.0
_OFF_GROUND = 40.0
_CUT_OFF = 100.0
_AGAINST_SHAPE = 200.0
_NO_WAY = 800.0
_NO_CANDIDATE = 1e6


@dataclass(frozen=True, eq=False)
class _DirectedStops:
    """The stops, once for each direction in which buses use them. Most are used in one."""

    stop: Indices
    heading: Floats
    shape_xy: Floats
    """The matching point on a line's shape, or NaN where no shape passes."""
    of_pattern: list[Indices]


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Candidate positions, with a row for each directed stop and a column for each candidate."""

    arc: Indices
    offset: Floats
    cost: Floats


def match_stops(
    streets: Streets, stops_xy: Floats, patterns: list[RawPattern], known: StopPositions
) -> tuple[StopPositions, list[Indices]]:
    """Match stops to the streets, and return all stop positions, with the known ones first.

    Also return, for each pattern, the stop position of each stop visit, or -1 where it has none.
    """
    if not patterns or not len(streets.way_id):
        return known, [np.full(len(pattern.stops), -1, np.int32) for pattern in patterns]
    directed = _directed_stops(patterns)
    graph = TurnGraph.of(streets, np.ones(len(streets.tail)))
    candidates = _candidates(graph, stops_xy[directed.stop], directed, known)
    pairs, pair_costs = _pair_costs(graph, candidates, directed, patterns)
    chosen = np.arange(len(directed.stop)), _least_cost_choice(candidates.cost, pairs, pair_costs)

    number = {key: k for k, key in enumerate(zip(known.stop, known.arc, strict=True))}
    offsets, position_of = list(known.offset), np.full(len(directed.stop), -1, np.int32)
    arc, offset = candidates.arc[chosen], candidates.offset[chosen]
    for k in np.flatnonzero(candidates.cost[chosen] < _NO_CANDIDATE):
        position_of[k] = number.setdefault((directed.stop[k], arc[k]), len(number))
        if len(offsets) < len(number):
            offsets.append(offset[k])
    stop, arc = np.array(list(number), np.int32).reshape(-1, 2).T
    return StopPositions(stop, arc, np.array(offsets)), [
        position_of[row] for row in directed.of_pattern
    ]


def stops_keep_right(streets: Streets, stops_xy: Floats, stop_positions: StopPositions) -> bool:
    """Return whether traffic keeps right, judging by the side that most stops stand on."""
    at = stop_positions.arc, stop_positions.offset
    leftness = _leftness(
        streets.heading(*at), stops_xy[stop_positions.stop] - streets.position(*at)
    )
    return _keeps_right(leftness, streets)


def _leftness(heading: Floats, aside: Floats) -> Floats:
    """Score each stop's side, from 1 for clearly on the left to -1 for clearly on the right."""
    return np.clip(cross(heading, aside) / 4, -1, 1)


def _keeps_right(leftness: Floats, streets: Streets) -> bool:
    """Let the stops vote on the side of traffic. The map's roundabouts decide a close vote."""
    votes = float(leftness.sum())
    return votes < 0 if abs(votes) > 3 else streets.keeps_right


def _directed_stops(patterns: list[RawPattern]) -> _DirectedStops:
    first_heading: dict[int, Floats] = {}
    number: dict[tuple[int, bool], int] = {}
    of_pattern = []
    for pattern in patterns:
        keys = [
            (stop, bool(heading @ first_heading.setdefault(stop, heading) < -0.3))
            for stop, heading in zip(pattern.stops.tolist(), pattern.bearings.heading, strict=True)
        ]
        of_pattern.append(np.array([number.setdefault(key, len(number)) for key in keys], np.int32))
    heading, shape_xy = np.zeros((len(number), 2)), np.full((len(number), 2), np.nan)
    for pattern, row in zip(patterns, of_pattern, strict=True):
        on_shape = pattern.bearings.on_shape
        np.add.at(heading, row, pattern.bearings.heading * np.where(on_shape, 10, 1)[:, None])
        shape_xy[row[on_shape]] = pattern.bearings.shape_xy[on_shape]
    return _DirectedStops(
        np.array([stop for stop, _ in number], np.int32), unit(heading), shape_xy, of_pattern
    )


def _nearby(streets: Streets, xy: Floats) -> tuple[Indices, Indices, Floats]:
    """Return each pair of a point and an arc within reach, and the nearest offset on the arc."""
    edges = np.array([shapely.LineString(points) for points in streets.polylines()])
    points = shapely.points(xy)
    point, edge = shapely.STRtree(edges).query(points, "dwithin", distance=MATCH_METRES)
    along = shapely.line_locate_point(edges[edge], points[point])
    arc = np.r_[2 * edge, 2 * edge + 1]
    offset = np.r_[along, streets.arc_metres[2 * edge] - along].round(1).clip(0)
    allowed = streets.allowed[arc]
    return np.r_[point, point][allowed], arc[allowed], offset[allowed]


def _candidates(
    graph: TurnGraph, xy: Floats, directed: _DirectedStops, known: StopPositions
) -> _Candidates:
    owner, arc, offset = _nearby(graph.streets, xy)
    free = ~np.isin(directed.stop[owner], known.stop)
    fixed, position = np.nonzero(directed.stop[:, None] == known.stop)
    owner, arc = np.r_[owner[free], fixed], np.r_[arc[free], known.arc[position]]
    offset = np.r_[offset[free], known.offset[position]]
    cost = _own_costs(graph, xy[owner], directed, owner, arc, offset)

    order = np.lexsort((arc, cost, owner))
    rank = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    best, cell = (
        order[rank < _CANDIDATES],
        (owner[order][rank < _CANDIDATES], rank[rank < _CANDIDATES]),
    )
    shape = len(xy), _CANDIDATES
    table = _Candidates(np.zeros(shape, np.int32), np.zeros(shape), np.full(shape, _NO_CANDIDATE))
    table.arc[cell], table.offset[cell], table.cost[cell] = arc[best], offset[best], cost[best]
    return table


def _own_costs(
    graph: TurnGraph,
    xy: Floats,
    directed: _DirectedStops,
    owner: Indices,
    arc: Indices,
    offset: Floats,
) -> Floats:
    """Return each candidate's unary cost, which ignores the stops before and after it.

    `owner` gives the directed stop that each candidate belongs to.
    """
    streets = graph.streets
    position, heading = streets.position(arc, offset), streets.heading(arc, offset)
    away = np.hypot(*(xy - position).T)
    leftness = _leftness(heading, xy - position)
    agreement = (heading * directed.heading[owner]).sum(axis=1)
    keeps_right = _keeps_right(leftness[(agreement > 0.8) & (away < 15)], streets)
    off_shape = np.hypot(*(directed.shape_xy[owner] - position).T)
    cost: Floats = (
        _A_METRE_AWAY * away
        + _CLASS_COST[streets.arc_class[arc]]
        + _WRONG_SIDE * np.maximum(leftness if keeps_right else -leftness, 0)
        + (0 if streets.off_ground is None else _OFF_GROUND * streets.off_ground[arc])
        + _CUT_OFF * ~graph.main_arcs()[arc]
        + np.nan_to_num(off_shape + _AGAINST_SHAPE * (1 - agreement) / 2)
    )
    return cost


def _pair_costs(
    graph: TurnGraph, candidates: _Candidates, directed: _DirectedStops, patterns: list[RawPattern]
) -> tuple[Indices, Floats]:
    """Return the pairs of consecutive directed stops, and their pairwise costs.

    Two candidates cost the difference between the driving distance and the expected length.
    """
    expected: dict[int, dict[int, float]] = defaultdict(dict)
    matchable = candidates.cost[:, 0] < _NO_CANDIDATE
    for pattern, row in zip(patterns, directed.of_pattern, strict=True):
        for (a, b), metres in zip(
            pairwise(row.tolist()), pattern.bearings.link_metres, strict=True
        ):
            if a != b and matchable[a] and matchable[b]:
                expected[a].setdefault(b, metres)
    pairs, costs = [], []
    for a, onward in expected.items():
        arcs, offsets = candidates.arc[a], candidates.offset[a]
        longest = graph.streets.arc_metres[candidates.arc[list(onward)]].max()
        reach, _ = graph.search(arcs, 1.5 * max(onward.values()) + _NO_WAY + longest)
        for b, metres in onward.items():
            ends = np.take_along_axis(reach, graph.arrivals(reach, candidates.arc[b]), axis=1)
            drive = graph.rest_of(arcs, offsets)[:, None] + ends
            drive -= graph.rest_of(candidates.arc[b], candidates.offset[b])
            on_one_arc = arcs[:, None] == candidates.arc[b]
            drive[on_one_arc & (drive < 0)] = np.inf
            pairs.append((a, b))
            costs.append(np.minimum(np.abs(drive - metres), _NO_WAY + metres / 2))
    shape = -1, _CANDIDATES, _CANDIDATES
    return np.array(pairs, np.int32).reshape(-1, 2), np.reshape(costs, shape)


def _least_cost_choice(own: Floats, pairs: Indices, pair_costs: Floats) -> Indices:
    """Choose a candidate for each directed stop by damped min-sum message passing.

    The choice is optimal where the pairs form no cycle, and an approximation elsewhere.
    """
    a, b = pairs.T
    to_a, to_b = np.zeros((2, len(pairs), own.shape[1]))
    belief = own
    for _ in range(_ROUNDS):
        forward = ((belief[a] - to_a)[:, :, None] + pair_costs).min(axis=1)
        backward = ((belief[b] - to_b)[:, None, :] + pair_costs).min(axis=2)
        to_b = (to_b + forward - forward.min(axis=1, keepdims=True)) / 2
        to_a = (to_a + backward - backward.min(axis=1, keepdims=True)) / 2
        belief = own.copy()
        np.add.at(belief, a, to_a)
        np.add.at(belief, b, to_b)
    choice: Indices = belief.argmin(axis=1).astype(np.int32)
    return choice
