"""The paper's blocks model (Algorithms 1-4).

Edges are whole micro-minutes, so their sums are exact. Among equally short paths, each block is
reached from the lowest-numbered block that can precede it, whatever the order of the lines.
"""

from typing import NamedTuple

import numpy as np

from evaluator.jit import Flags, Floats, Ints, frozen, kernel

_MICRO = 1e6


class Blocks(NamedTuple):
    bus_micros: Floats
    walk_micros: Floats
    trips: Floats
    block_of_stop: Ints
    headway_minutes: float


def blocks_model(
    centres_xy: Floats,
    trips: Floats,
    block_of_stop: Ints,
    *,
    bus_kmh: float = 25.0,
    walk_kmh: float = 6.0,
    headway_minutes: float = 10.0,
) -> Blocks:
    hours_at_1_kmh = np.linalg.norm(centres_xy[:, None] - centres_xy, axis=2) / 1000
    return Blocks(
        frozen(np.rint(hours_at_1_kmh * 60 / bus_kmh * _MICRO), np.float64),
        frozen(np.rint(hours_at_1_kmh * 60 / walk_kmh * _MICRO), np.float64),
        frozen(trips, np.float64),
        frozen(block_of_stop, np.int32),
        float(headway_minutes),
    )


class _Graph(NamedTuple):
    neighbours: Ints
    degree: Ints
    on_line: Flags
    """By [block, line]."""
    direct: Flags
    """Whether one line passes through both blocks; the diagonal marks blocks with a line."""
    gate: Ints
    """The block with a line where a block's riders board: itself, if it has one."""
    micros: Floats
    previous: Ints
    waiting: Ints


@kernel
def _add_lines(blocks: Blocks, stops: Ints, pattern_start: Ints, line: Ints, graph: _Graph) -> None:
    """Algorithm 1: an edge between each two blocks that a line stops in one after the other."""
    for pattern in range(len(line)):
        for position in range(pattern_start[pattern], pattern_start[pattern + 1]):
            b = blocks.block_of_stop[stops[position]]
            a = blocks.block_of_stop[stops[max(position - 1, pattern_start[pattern])]]
            graph.on_line[b, line[pattern]] = True
            if a != b and not graph.direct[a, b]:
                for here, there in ((a, b), (b, a)):
                    graph.direct[here, there] = True
                    graph.neighbours[here, graph.degree[here]] = there
                    graph.degree[here] += 1
    for a in range(len(graph.gate)):
        for index in range(graph.on_line.shape[1]):
            if graph.on_line[a, index]:
                for b in range(len(graph.gate)):
                    graph.direct[a, b] |= graph.on_line[b, index]


@kernel
def _add_walks(blocks: Blocks, graph: _Graph) -> None:
    """Algorithm 2: each block with no line walks to the nearest block with one."""
    for block in range(len(graph.gate)):
        nearest = np.inf
        for other in range(len(graph.gate)):
            if graph.direct[other, other] and blocks.walk_micros[block, other] < nearest:
                nearest, graph.gate[block] = blocks.walk_micros[block, other], other


@kernel
def _dijkstra(blocks: Blocks, graph: _Graph, source: int) -> None:
    """The frontier of a city's blocks is short, so a plain list serves as its queue."""
    micros, waiting = graph.micros, graph.waiting
    for block in range(len(micros)):
        micros[block] = np.inf
    micros[source], waiting[0], count = 0.0, source, 1
    while count:
        first = 0
        for index in range(count):
            if micros[waiting[index]] < micros[waiting[first]]:
                first = index
        count -= 1
        here, waiting[first] = waiting[first], waiting[count]
        for index in range(graph.degree[here]):
            there = graph.neighbours[here, index]
            length = micros[here] + blocks.bus_micros[here, there]
            if micros[there] == np.inf:
                waiting[count] = there
                count += 1
            if (length, here) < (micros[there], graph.previous[there]):
                micros[there], graph.previous[there] = length, here


@kernel
def _transfers(graph: _Graph, board: int, alight: int) -> int:
    """Algorithm 3: judged at the first block that no line from the boarding block reaches."""
    transfers, block = 0, alight
    while block != board:
        if not graph.direct[board, block]:
            transfers = 1 if graph.direct[alight, block] else 2
        block = graph.previous[block]
    return transfers


@kernel
def _average_time(
    blocks: Blocks, stops: Ints, pattern_start: Ints, line: Ints, graph: _Graph
) -> tuple[float, float]:
    """Algorithm 4. A walking edge is a dead end, so paths are sought between gates only."""
    _add_lines(blocks, stops, pattern_start, line, graph)
    _add_walks(blocks, graph)
    count = len(graph.gate)
    minutes = flow = unserved = 0.0
    for board in range(-1, count):
        if board >= 0 and graph.direct[board, board]:
            _dijkstra(blocks, graph, board)
        for origin in range(count):
            for destination in range(count if graph.gate[origin] == board else 0):
                trips = blocks.trips[origin, destination]
                if not trips:
                    continue
                flow += trips
                alight = graph.gate[destination]
                if origin == destination:
                    minutes += trips * blocks.headway_minutes / 2
                elif board < 0 or graph.micros[alight] == np.inf:
                    minutes += trips * blocks.walk_micros[origin, destination] / _MICRO
                    unserved += trips
                else:
                    walk = blocks.walk_micros[origin, board]
                    walk += blocks.walk_micros[alight, destination]
                    waits = (1 + _transfers(graph, board, alight)) * blocks.headway_minutes / 2
                    minutes += trips * ((walk + graph.micros[alight]) / _MICRO + waits)
    return minutes / flow, unserved / flow


def average_time(
    blocks: Blocks, stops: Ints, pattern_start: Ints, line: Ints
) -> tuple[float, float]:
    """The mean trip in minutes, and the share of trips with no path.

    Stop pattern `k` visits `stops[pattern_start[k]:pattern_start[k + 1]]` and belongs to `line[k]`,
    which may be any integer.
    """
    count = len(blocks.trips)
    lines, line_index = np.unique(line, return_inverse=True)
    graph = _Graph(
        neighbours=np.empty((count, count), np.int32),
        degree=np.zeros(count, np.int32),
        on_line=np.zeros((count, len(lines)), np.bool_),
        direct=np.zeros((count, count), np.bool_),
        gate=np.full(count, -1, np.int32),
        micros=np.empty(count),
        previous=np.zeros(count, np.int32),
        waiting=np.empty(count, np.int32),
    )
    return _average_time(blocks, stops, pattern_start, line_index.astype(np.int32), graph)
