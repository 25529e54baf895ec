"""The shortest paths between stops, which are found only when a line first needs them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator.jit import Floats, Ints, frozen, kernel
from evaluator.links import reversed_graph
from evaluator.records import record

NO_PATH = 2**24

_FURTHER = 1.5
"""A search goes so many times as far as it has to, so that it is seldom begun again."""
_STOP_BITS = 32
_LAST_STOP = 2**_STOP_BITS - 1


@record
class Links(NamedTuple):
    """The links that a bus may take. Those that leave a stop are a range, from its `start`."""

    start: Ints
    target: Ints
    seconds: Floats
    metres: Floats
    arriving_start: Ints
    """For each stop, its range in the next three, which have the links that arrive there."""
    arriving_from: Ints
    arriving_cost: Ints
    arriving_rank: Ints
    """Which of the links that leave its own stop it is."""
    opposite: Ints


@record
class Legs(NamedTuple):
    """The paths to the stops that have been asked for. Each process fills its own tables."""

    links: Links
    radius: Ints
    """By target, the cost up to which its paths are known. A row with none takes no memory."""
    next_link: NDArray[np.uint16]
    """By [target, stop]: which of the stop's links starts the shortest path to `target`."""
    cost: Ints
    """By [target, stop]: the path's cost, or NO_PATH."""
    heap: NDArray[np.int64]

    def __reduce__(self) -> tuple[Any, ...]:
        return _no_legs_yet, (self.links,)


def new_legs(
    origin: Ints, target: Ints, seconds: Ints, metres: Floats, cost: Floats, opposite: Ints
) -> Legs:
    """Return the legs over some links, which must be sorted by (origin, target)."""
    stops = len(opposite)
    start, order = np.searchsorted(origin, np.arange(stops + 1)), np.lexsort((origin, target))
    graph = reversed_graph(origin, target, cost, stops)
    links = Links(
        start=frozen(start, np.int32),
        target=frozen(target, np.int32),
        seconds=frozen(seconds, np.float64),
        metres=frozen(metres, np.float64),
        arriving_start=frozen(graph.indptr, np.int32),
        arriving_from=frozen(graph.indices, np.int32),
        arriving_cost=frozen(np.minimum(graph.data, NO_PATH), np.int32),
        arriving_rank=frozen(order - start[origin[order]], np.int32),
        opposite=frozen(opposite, np.int32),
    )
    return _no_legs_yet(links)


def _no_legs_yet(links: Links) -> Legs:
    pairs = len(links.opposite), len(links.opposite)
    return Legs(
        links,
        radius=np.full(len(links.opposite), -1, np.int32),
        next_link=np.empty(pairs, np.uint16),
        cost=np.zeros(pairs, np.int32),
        heap=np.empty(len(links.target) + 2, np.int64),
    )


@kernel
def _push(heap: NDArray[np.int64], size: int, key: int) -> None:
    """Add a key to a binary heap, whose `size` keys are counted from 1."""
    at = size + 1
    while at > 1 and heap[at >> 1] > key:
        heap[at], at = heap[at >> 1], at >> 1
    heap[at] = key


@kernel
def _pop(heap: NDArray[np.int64], size: int) -> int:
    least, hole = heap[1], 1
    while 2 * hole < size:
        child = 2 * hole + (heap[2 * hole + 1] < heap[2 * hole])
        heap[hole], hole = heap[child], child
    _push(heap, hole - 1, heap[size])
    return int(least)


@kernel
def _find_paths(legs: Legs, origin: int, target: int) -> None:
    """Run Dijkstra's algorithm backwards from a target, until it is well past an origin.

    Of stops that are equally far, the one with the highest number is settled first. Stored
    networks depend on that order, since it decides between paths of equal cost.
    """
    links, cost, next_link = legs.links, legs.cost[target], legs.next_link[target]
    for stop in range(len(cost)):
        cost[stop], next_link[stop] = NO_PATH, 0
    cost[target], legs.heap[1], size = 0, _LAST_STOP - target, 1
    radius = NO_PATH
    while size:
        key, size = _pop(legs.heap, size), size - 1
        onward, stop = key >> _STOP_BITS, _LAST_STOP - (key & _LAST_STOP)
        if onward > radius:
            break
        if onward > cost[stop]:
            continue
        if stop == origin:
            radius = min(int(_FURTHER * onward), NO_PATH - 1)
        for link in range(links.arriving_start[stop], links.arriving_start[stop + 1]):
            before, through = links.arriving_from[link], onward + links.arriving_cost[link]
            if through < cost[before]:
                cost[before], next_link[before] = through, links.arriving_rank[link]
                _push(legs.heap, size, through << _STOP_BITS | _LAST_STOP - before)
                size += 1
    legs.radius[target] = radius


@kernel
def leg_cost(legs: Legs, origin: int, target: int) -> int:
    if legs.cost[np.uint32(target), np.uint32(origin)] > legs.radius[np.uint32(target)]:
        _find_paths(legs, origin, target)
    return int(legs.cost[np.uint32(target), np.uint32(origin)])


@kernel
def first_link(legs: Legs, origin: int, target: int) -> int:
    """Return the link that starts a shortest path. Its `leg_cost` must have been asked for."""
    stop = np.uint32(origin)
    return int(legs.links.start[stop] + legs.next_link[np.uint32(target), stop])


@kernel
def direct_metres(legs: Legs, origin: int, target: int) -> float:
    if leg_cost(legs, origin, target) >= NO_PATH:
        return np.inf
    metres = 0.0
    while origin != target:
        link = first_link(legs, origin, target)
        origin, metres = legs.links.target[link], metres + legs.links.metres[link]
    return metres
