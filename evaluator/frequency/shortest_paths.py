"""The rider model's kernel: quickest trips for a tile of zones at once, with no heap.

Each round sweeps every ride, carrying a row of on-board times, and then lets those who arrived
sooner walk to other stops. Rounds go on until nobody is any sooner.
"""

from typing import NamedTuple

import numpy as np

from evaluator.demand import Riders
from evaluator.jit import Flags, Ints, Times, aligned, kernel
from evaluator.simd import (
    any_less,
    least,
    load,
    no_sums,
    plus,
    store,
    tag_less,
    total,
    unreached,
    weigh,
)
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, RIDES, VISIT, Supply

RIDE_SHIFT = 12
"""A tag in `came_by` is a ride shifted by this, plus the hops from the ride's start."""


class Labels(NamedTuple):
    """The times of one tile, by [stop, lane], and where asked for, how they were reached."""

    ready: Times
    """At the stop, free to board."""
    arrived: Times
    """At the stop, off a bus."""
    finished: Times
    """By [row zone, lane]: the whole trip by bus."""
    ready_fell: Flags
    arrived_fell: Flags
    walked_from: Ints
    """The stop changed from; -1 for the walk that begins the trip."""
    came_by: Ints
    left_by: Ints
    """The way of `Riders.leave` that ends the trip."""


def new_labels(riders: Riders) -> Labels:
    stops, (_, rows, width) = len(riders.transfer.start) - 1, riders.trips.shape
    dtype = riders.on_foot.dtype
    return Labels(
        ready=aligned((stops, width), dtype),
        arrived=aligned((stops, width), dtype),
        finished=aligned((rows, width), dtype),
        ready_fell=np.zeros(stops, np.bool_),
        arrived_fell=np.zeros(stops, np.bool_),
        walked_from=aligned((stops, width), np.int32),
        came_by=aligned((stops, width), np.int32),
        left_by=aligned((rows, width), np.int32),
    )


@kernel
def _enter(riders: Riders, labels: Labels, tile: int, record: bool) -> None:
    ways, width = riders.enter, labels.ready.shape[1]
    for row in range(len(labels.ready)):
        store(labels.ready, row, 0, unreached(labels.ready))
        store(labels.arrived, row, 0, unreached(labels.ready))
    for zone in range(tile * width, min((tile + 1) * width, len(ways.start) - 1)):
        for way in range(np.uint32(ways.start[zone]), np.uint32(ways.start[zone + 1])):
            stop = np.uint32(ways.stop[way])
            labels.ready[stop, zone - tile * width] = ways.time[way]
            labels.ready_fell[stop] = True
            if record:
                labels.walked_from[stop, zone - tile * width] = -1


@kernel
def _ride(supply: Supply, labels: Labels, record: bool) -> None:
    visits, ready, arrived = supply.visits, labels.ready, labels.arrived
    for ride in range(supply.counts[RIDES]):
        first, last, wait = supply.first[ride], supply.last[ride], supply.wait[ride]
        start = first
        while start < last and not labels.ready_fell[np.uint32(visits[start]) // VISIT]:
            start += 1
        aboard = unreached(ready)
        for position in range(np.uint32(start), np.uint32(last + 1)):
            visit = np.uint32(visits[position])
            stop = visit // np.uint32(VISIT)
            aboard = plus(aboard, supply.link[position])
            if not visit & NO_ALIGHTING:
                known = load(arrived, stop, 0)
                labels.arrived_fell[stop] |= any_less(aboard, known)
                store(arrived, stop, 0, least(aboard, known))
                if record:
                    tag = (ride << RIDE_SHIFT) + np.int64(position) - first
                    tag_less(labels.came_by, stop, aboard, known, tag)
            if not visit & NO_BOARDING:
                aboard = least(aboard, plus(load(ready, stop, 0), wait))


@kernel
def _transfer(riders: Riders, labels: Labels, record: bool) -> bool:
    ways, any_fell = riders.transfer, False
    for stop in range(len(labels.ready)):
        labels.ready_fell[stop] = False
    for stop in range(len(labels.ready)):
        if not labels.arrived_fell[stop]:
            continue
        labels.arrived_fell[stop] = False
        here = load(labels.arrived, stop, 0)
        for way in range(np.uint32(ways.start[stop]), np.uint32(ways.start[stop + 1])):
            other = np.uint32(ways.stop[way])
            there, known = plus(here, ways.time[way]), load(labels.ready, other, 0)
            fell = any_less(there, known)
            labels.ready_fell[other] |= fell
            any_fell |= fell
            store(labels.ready, other, 0, least(there, known))
            if record:
                tag_less(labels.walked_from, other, there, known, stop)
    return any_fell


@kernel
def _leave(riders: Riders, labels: Labels, record: bool) -> None:
    ways = riders.leave
    for zone in range(len(labels.finished)):
        best = unreached(labels.finished)
        for way in range(np.uint32(ways.start[zone]), np.uint32(ways.start[zone + 1])):
            there = plus(load(labels.arrived, ways.stop[way], 0), ways.time[way])
            if record:
                tag_less(labels.left_by, zone, there, best, way)
            best = least(there, best)
        store(labels.finished, zone, 0, best)


@kernel
def sweep_tile(riders: Riders, supply: Supply, labels: Labels, tile: int, record: bool) -> None:
    """Fill `labels` for one tile of lanes; with `record`, also the way that each trip goes."""
    _enter(riders, labels, tile, record)
    going = True
    while going:
        _ride(supply, labels, record)
        going = _transfer(riders, labels, record)
    _leave(riders, labels, record)


@kernel
def tile_ticks(riders: Riders, labels: Labels, tile: int) -> float:
    """The time of all a swept tile's trips, by bus or on foot, whichever is quicker."""
    sums, on_foot, trips = no_sums(), riders.on_foot[tile], riders.trips[tile]
    for zone in range(len(trips)):
        taken = least(load(labels.finished, zone, 0), load(on_foot, zone, 0))
        sums = weigh(sums, taken, trips, zone, 0)
    return float(total(sums))
