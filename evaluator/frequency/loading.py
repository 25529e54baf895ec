"""Load the trips onto their optimal strategies, to find what they are made of and which buses fill.

Each round moves the riders through one more boarding, for a whole tile of destinations at once.
"""

from typing import NamedTuple

import numpy as np

from evaluator.frequency.optimal_strategies import Labels, clear
from evaluator.frequency.riders import LANES, Riders, Rows
from evaluator.jit import Flags, Floats, aligned, kernel
from evaluator.records import record
from evaluator.simd import any_less, filled, if_less, load, store, total
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT, Supply, position_count

WAIT, TRANSFER = range(2)
MOST_BOARDINGS = 4
"""Trips with more boardings than this are counted together with those that have this many."""

_TIE_SECONDS = 0.02
"""Choices that are closer than this are equal, so that rounding never decides between them.

Of equal choices, a rider stays on foot, lets a bus pass, stays on the bus, walks on to the
destination, and takes the stop with the lowest number.
"""


@record
class Flows(NamedTuple):
    aboard: Floats
    """By position: the trips on the link that leaves it."""
    boarded: Floats
    """By position: the trips that board there. It is empty where they are not counted."""
    marginal: Floats
    """By pattern: how fast the time of all trips falls with the logarithm of its frequency."""
    seconds: Floats
    """The time that all trips spend in WAIT and in TRANSFER."""
    by_boardings: Floats
    """The trips that end after each number of boardings."""
    alighted: Rows
    """By [tile, stop, lane]: the trips that leave a bus there."""
    # The rest is scratch space, with an entry for each stop.
    waiting: Rows
    alighting: Rows
    has_waiting: Flags
    has_alighting: Flags


def new_flows(labels: Labels, *, counts_boardings: bool = False) -> Flows:
    stops = labels.waiting.shape[1]
    return Flows(
        aboard=np.zeros(labels.riding.shape[1]),
        boarded=np.zeros(labels.riding.shape[1] * counts_boardings),
        marginal=np.zeros(labels.riding.shape[1]),
        seconds=np.zeros(2),
        by_boardings=np.zeros(MOST_BOARDINGS + 1),
        alighted=aligned(labels.waiting.shape, np.float32),
        waiting=aligned((stops, LANES), np.float32),
        alighting=aligned((stops, LANES), np.float32),
        has_waiting=np.zeros(stops, np.bool_),
        has_alighting=np.zeros(stops, np.bool_),
    )


@kernel
def _set_out(riders: Riders, labels: Labels, flows: Flows, tile: int) -> None:
    """Send each trip that gains by a bus to its first stop."""
    walks, nobody = labels.access, filled(0.0)
    for origin in range(labels.by_bus.shape[1]):
        limit, trips = load(labels.by_bus[tile], origin, 0) + _TIE_SECONDS, riders.trips[tile]
        left = if_less(limit, load(riders.on_foot[tile], origin, 0), load(trips, origin, 0))
        flows.by_boardings[0] += total(load(trips, origin, 0) - left)
        for walk in range(np.uint32(walks.start[origin]), np.uint32(walks.start[origin + 1])):
            if not any_less(nobody, left):
                break
            stop = np.uint32(walks.stop[walk])
            going = if_less(load(labels.waiting[tile], stop, 0) + walks.time[walk], limit, left)
            if any_less(nobody, going):
                store(flows.waiting, stop, 0, load(flows.waiting, stop, 0) + going)
                flows.has_waiting[stop], left = True, left - going


@kernel
def _share_by_frequency(
    riders: Riders, supply: Supply, labels: Labels, flows: Flows, tile: int
) -> None:
    """Divide the riders at each stop by the combined frequency of their attractive lines."""
    for stop in range(len(flows.has_waiting)):
        if not flows.has_waiting[stop]:
            continue
        limit, combined = load(labels.waiting[tile], stop, 0) - _TIE_SECONDS, filled(0.0)
        for position in labels.boarding[
            labels.boarding_start[stop] : labels.boarding_start[stop + 1]
        ]:
            frequency = filled(supply.frequency[position])
            combined = combined + if_less(load(labels.riding[tile], position, 0), limit, frequency)
        share = if_less(filled(0.0), combined, load(flows.waiting, stop, 0) / combined)
        store(flows.waiting, stop, 0, share)
        flows.seconds[WAIT] += riders.wait_factor * total(share)


@kernel
def _ride(supply: Supply, labels: Labels, flows: Flows, tile: int) -> None:
    nobody = filled(0.0)
    for pattern in range(supply.pattern_count[0]):
        first, last = supply.pattern_start[pattern], supply.pattern_start[pattern + 1] - 1
        while first < last and not flows.has_waiting[supply.visits[first] // VISIT]:
            first += 1
        aboard, saved, load_now = nobody, nobody, 0.0
        for position in range(np.uint32(first), np.uint32(last + 1)):
            visit = np.uint32(supply.visits[position])
            stop, riding, has_changed = (
                visit // VISIT,
                load(labels.riding[tile], position, 0),
                False,
            )
            if not visit & NO_ALIGHTING:
                leaving = if_less(
                    load(labels.alighted[tile], stop, 0) + _TIE_SECONDS, riding, aboard
                )
                if any_less(nobody, leaving):
                    store(flows.alighting, stop, 0, load(flows.alighting, stop, 0) + leaving)
                    flows.has_alighting[stop] = has_changed = True
                    aboard = aboard - leaving
            if flows.has_waiting[stop] and not visit & NO_BOARDING:
                expected = load(labels.waiting[tile], stop, 0)
                share = load(flows.waiting, stop, 0) * supply.frequency[position]
                boarding = if_less(riding, expected - _TIE_SECONDS, share)
                aboard, has_changed = aboard + boarding, True
                saved = saved + boarding * (expected - riding)
                if len(flows.boarded):
                    flows.boarded[position] += total(boarding)
            load_now = total(aboard) if has_changed else load_now
            flows.aboard[position] += load_now
        flows.marginal[pattern] += total(saved)
    for row in range(len(flows.has_waiting)):
        if flows.has_waiting[row]:
            store(flows.waiting, row, 0, nobody)
    clear(flows.has_waiting)


@kernel
def _walk_on(riders: Riders, labels: Labels, flows: Flows, tile: int, boardings: int) -> bool:
    """Send those who alighted to their destination or their next stop. Return if any transfer."""
    walks, nobody, any_transfer = riders.transfer, filled(0.0), False
    for stop in range(len(flows.has_alighting)):
        if not flows.has_alighting[stop]:
            continue
        limit, left = (
            load(labels.alighted[tile], stop, 0) + _TIE_SECONDS,
            load(flows.alighting, stop, 0),
        )
        store(flows.alighting, stop, 0, nobody)
        store(flows.alighted[tile], stop, 0, load(flows.alighted[tile], stop, 0) + left)
        flows.has_alighting[stop] = False
        arriving = if_less(load(riders.egress[tile], stop, 0), limit, left)
        flows.by_boardings[min(boardings, MOST_BOARDINGS)] += total(arriving)
        left = left - arriving
        for walk in range(np.uint32(walks.start[stop]), np.uint32(walks.start[stop + 1])):
            if not any_less(nobody, left):
                break
            other = np.uint32(walks.stop[walk])
            going = if_less(load(labels.waiting[tile], other, 0) + walks.time[walk], limit, left)
            if any_less(nobody, going):
                store(flows.waiting, other, 0, load(flows.waiting, other, 0) + going)
                flows.seconds[TRANSFER] += walks.time[walk] * total(going)
                flows.has_waiting[other] = any_transfer = True
                left = left - going
    return any_transfer


@kernel
def _load_tile(riders: Riders, supply: Supply, labels: Labels, flows: Flows, tile: int) -> None:
    """Add the trips of a solved tile to `flows`."""
    for stop in range(len(flows.waiting)):
        store(flows.alighted[tile], stop, 0, filled(0.0))
    _set_out(riders, labels, flows, tile)
    boardings, any_transfer = 0, True
    while any_transfer:
        boardings += 1
        _share_by_frequency(riders, supply, labels, flows, tile)
        _ride(supply, labels, flows, tile)
        any_transfer = _walk_on(riders, labels, flows, tile, boardings)


@kernel
def load_tiles(riders: Riders, supply: Supply, labels: Labels, flows: Flows) -> None:
    """Fill `flows` for a network whose tiles are all solved."""
    aboard, marginal = (
        flows.aboard[: position_count(supply)],
        flows.marginal[: supply.pattern_count[0]],
    )
    for sums in (aboard, marginal, flows.boarded, flows.seconds, flows.by_boardings):
        clear(sums)
    for tile in range(len(riders.trips)):
        _load_tile(riders, supply, labels, flows, tile)
