"""The edge-expanded turn graph: a node is an arc just driven, and an edge is a turn to the next."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.streets import Streets

# By road class. These only choose the path; they are never used for running times.
_FREE_KM_PER_HOUR = np.array([50, 36, 34, 30, 22, 15])
_RELUCTANCE = np.array([1.0, 1.0, 1.0, 1.1, 1.6, 4.0])
_UNDRIVEN_RELUCTANCE = 1.4
_UNFIT_PACE = 1.2
"""An existing line is taken to use an unfit street only where any other way is far longer."""
_RIGHT_ANGLE_SECONDS = 8.0
U_TURN_SECONDS = 240.0
_U_TURN_COSINE = -0.9


def preferred_pace(streets: Streets) -> Floats:
    """Return the cost of a metre of each arc: seconds, weighted against streets unfit for a bus."""
    reluctance = np.where(streets.driven, 1, _UNDRIVEN_RELUCTANCE * _RELUCTANCE[streets.arc_class])
    pace: Floats = 3.6 / _FREE_KM_PER_HOUR[streets.arc_class] * reluctance
    if streets.unfit is not None:
        pace = np.where(streets.unfit & ~streets.driven, np.maximum(pace, _UNFIT_PACE), pace)
    return pace


@dataclass(frozen=True, eq=False)
class TurnGraph:
    """Node k is arc k. Further nodes repeat an arc, reached part-way through a restriction."""

    costs: csr_array
    """The cost of each turn, plus that of the whole arc that follows it."""
    arc: Indices
    pace: Floats
    streets: Streets

    @classmethod
    def of(cls, streets: Streets, pace: Floats, turn_weight: float = 1.0) -> "TurnGraph":
        before, after = _turns(streets)
        source, target, arc = _obey_restrictions(streets, before, after)
        turning = turn_weight * _turn_seconds(streets, arc[source], arc[target])
        costs = turning + (pace * streets.arc_metres)[arc[target]] + 1e-6
        return cls(csr_array((costs, (source, target)), shape=(len(arc),) * 2), arc, pace, streets)

    def search(self, arcs: Indices, limit: float) -> tuple[Floats, Indices]:
        """Run Dijkstra's algorithm on the turn graph, from the end of each of some arcs.

        Return the costs to the end of every node, and the predecessors.
        """
        return dijkstra(self.costs, indices=arcs, limit=limit, return_predecessors=True)  # type: ignore[no-any-return]

    def arrivals(self, costs: Floats, arcs: Indices) -> Indices:
        """Return, for each row of costs, the cheapest node that stands for each of some arcs."""
        nodes = np.tile(arcs, (len(costs), 1))
        rows, count = np.arange(len(costs)), len(self.pace)
        for repeat in count + np.flatnonzero(np.isin(self.arc[count:], arcs)):
            for column in np.flatnonzero(arcs == self.arc[repeat]):
                nodes[costs[:, repeat] < costs[rows, nodes[:, column]], column] = repeat
        return nodes

    def rest_of(self, arc: Indices, offset: Floats) -> Floats:
        """Return the cost from an offset to the end of its arc."""
        return (self.streets.arc_metres[arc] - offset) * self.pace[arc]

    def main_arcs(self) -> Flags:
        """Flag the arcs in the largest strongly connected component."""
        labels = connected_components(self.costs, connection="strong")[1]
        main = np.zeros(len(self.pace), bool)
        main[self.arc[labels == np.bincount(labels).argmax()]] = True
        return main


def _turns(streets: Streets) -> tuple[Indices, Indices]:
    """Return every pair of arcs that meet, except U-turns where a street only changes its tags."""
    arcs = np.flatnonzero(streets.allowed)
    ones, shape = np.ones(len(arcs)), (len(streets.tail), streets.tail.max() + 1)
    entering = csr_array((ones, (arcs, streets.head[arcs])), shape=shape)
    leaving = csr_array((ones, (arcs, streets.tail[arcs])), shape=shape)
    before, after = (entering @ leaving.T).tocoo().coords
    mid_street = np.bincount(streets.tail)[streets.head[before]] == 2
    has_way_on = np.bincount(before, minlength=len(streets.tail))[before] > 1
    keep = ~((after == before ^ 1) & mid_street & has_way_on)
    return before[keep].astype(np.int32), after[keep].astype(np.int32)


def _turn_seconds(streets: Streets, before: Indices, after: Indices) -> Floats:
    arcs = np.arange(len(streets.tail), dtype=np.int32)
    setting_out = streets.heading(arcs, np.zeros(len(arcs)))
    cosine = -(setting_out[before ^ 1] * setting_out[after]).sum(axis=1)
    u_turn = (cosine < _U_TURN_COSINE) | (after == before ^ 1)
    return np.where(u_turn, U_TURN_SECONDS, _RIGHT_ANGLE_SECONDS * (1 - cosine))


def _obey_restrictions(
    streets: Streets, before: Indices, after: Indices
) -> tuple[Indices, Indices, Indices]:
    """Return the sources and targets of the permitted turns, and the arc of each node.

    A restriction through other ways depends on where the bus came from, so each prefix of a banned
    sequence of arcs gets a node of its own.
    """
    count = len(streets.tail)
    banned = {tuple(streets.banned[k].tolist()) for k in range(len(streets.banned))}
    starts = sorted({arcs[:k] for arcs in banned for k in range(2, len(arcs))})
    node_of = {start: count + k for k, start in enumerate(starts)}
    firsts = sorted({arcs[0] for arcs in banned})
    onward = csr_array((np.ones(len(before)), (before, after)), shape=(count, count))
    turns = []
    for history in [*((arc,) for arc in firsts), *starts]:
        for arc in onward.indices[slice(*onward.indptr[history[-1] : history[-1] + 2])].tolist():
            endings = [(*history[k:], arc) for k in range(len(history))]
            if banned.isdisjoint(endings):
                target = next((node_of[end] for end in endings if end in node_of), arc)
                turns.append((node_of.get(history, history[0]), target))
    free = ~np.isin(before, firsts)
    pairs = np.r_[np.c_[before[free], after[free]], np.reshape(turns, (-1, 2))].astype(np.int32)
    arc_of_node = np.r_[np.arange(count), [start[-1] for start in starts]].astype(np.int32)
    return pairs[:, 0], pairs[:, 1], arc_of_node
