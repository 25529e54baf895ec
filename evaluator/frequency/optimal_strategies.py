"""Expected travel times by optimal strategies (Spiess and Florian 1989).

A rider at a stop has a set of attractive lines, and boards whichever comes first. The expected time
`u` from there solves `sum(frequency * max(0, u - riding)) = wait_factor`, over the stop's lines.

The usual algorithm settles one link at a time for one destination. This one is value iteration, in
rounds like RAPTOR's, so that it needs no heap and solves a whole tile of destinations at once. All
times start at the most that a trip counts for, and only fall.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator.frequency.riders import LANES, Riders, Rows, WalkTable
from evaluator.jit import Flags, Ints, aligned, kernel
from evaluator.records import record
from evaluator.simd import any_less, filled, if_less, least, load, store, total
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT, Supply, position_count

TOLERANCE_SECONDS = 0.05
"""A time that falls by less than this starts no further round."""


@record
class Labels(NamedTuple):
    """The expected times to the destinations, for each tile, and the scratch space to find them."""

    waiting: Rows
    """By [tile, stop, lane]: for a rider who has just come to wait there."""
    alighted: Rows
    """By stop: for a rider who has just left a bus there."""
    riding: Rows
    """By position: for a rider on the bus as it leaves."""
    by_bus: Rows
    """By origin: for a rider who sets out for a stop."""
    to_beat: Rows
    """By origin: a little over the time that its trips take, and 0 in lanes that have none."""
    must_solve: Flags
    was_reached: Flags
    # `index_network` fills the rest.
    boarding_start: Ints
    boarding: Ints
    """For each stop, the range of the positions at which riders may board there."""
    can_alight: Flags
    access: WalkTable
    transfer: WalkTable
    """The walks to stops where riders can board, and those from stops where they can alight."""


def new_labels(riders: Riders, supply: Supply) -> Labels:
    (tiles, stops, _), origins = riders.egress.shape, riders.trips.shape[1]
    positions = len(supply.visits)
    return Labels(
        waiting=aligned((tiles, stops, LANES), np.float32),
        alighted=aligned((tiles, stops, LANES), np.float32),
        riding=aligned((tiles, positions, LANES), np.float32),
        by_bus=aligned((tiles, origins, LANES), np.float32),
        to_beat=aligned((tiles, origins, LANES), np.float32),
        must_solve=np.zeros(stops, np.bool_),
        was_reached=np.zeros(stops, np.bool_),
        boarding_start=np.zeros(stops + 1, np.int32),
        boarding=np.zeros(positions, np.int32),
        can_alight=np.zeros(stops, np.bool_),
        access=_room_for(riders.access),
        transfer=_room_for(riders.feeding),
    )


def _room_for(walks: WalkTable) -> WalkTable:
    return WalkTable(np.array(walks.start), np.array(walks.stop), np.array(walks.time))


@kernel
def clear(values: NDArray[Any]) -> None:
    for index in range(len(values)):
        values[index] = 0


@kernel
def _keep_walks(walks: WalkTable, is_useful: Flags, kept: WalkTable) -> None:
    count = 0
    for place in range(len(walks.start) - 1):
        for walk in range(np.uint32(walks.start[place]), np.uint32(walks.start[place + 1])):
            kept.stop[np.uint32(count)] = walks.stop[walk]
            kept.time[np.uint32(count)] = walks.time[walk]
            count += is_useful[np.uint32(walks.stop[walk])]
        kept.start[place + 1] = count


@kernel
def index_network(riders: Riders, supply: Supply, labels: Labels) -> None:
    """Find the lines of each stop, and set aside the walks to stops that have none."""
    start, can_board = labels.boarding_start, labels.must_solve
    clear(start)
    clear(can_board)
    clear(labels.can_alight)
    for visit in supply.visits[: position_count(supply)]:
        start[visit // VISIT] += not visit & NO_BOARDING
        can_board[visit // VISIT] |= not visit & NO_BOARDING
        labels.can_alight[visit // VISIT] |= not visit & NO_ALIGHTING
    for stop in range(len(can_board)):
        start[stop + 1] += start[stop]
    for position in range(position_count(supply) - 1, -1, -1):
        if not supply.visits[position] & NO_BOARDING:
            start[supply.visits[position] // VISIT] -= 1
            labels.boarding[start[supply.visits[position] // VISIT]] = position
    _keep_walks(riders.access, can_board, labels.access)
    _keep_walks(riders.feeding, labels.can_alight, labels.transfer)


@kernel
def _ride(supply: Supply, labels: Labels, tile: int) -> None:
    """Sweep each pattern against the traffic, from the last stop where a time may have fallen."""
    visits, riding = supply.visits, labels.riding[tile]
    waiting, alighted = labels.waiting[tile], labels.alighted[tile]
    for pattern in range(supply.pattern_count[0]):
        first, last = supply.pattern_start[pattern], supply.pattern_start[pattern + 1] - 1
        while last > first and not labels.was_reached[np.uint32(visits[last]) // VISIT]:
            last -= 1
        onward = load(riding, last, 0)
        for position in range(last - 1, first - 1, -1):
            here, after = np.uint32(position), np.uint32(position + 1)
            if not visits[after] & NO_ALIGHTING:
                onward = least(load(alighted, np.uint32(visits[after]) // VISIT, 0), onward)
            onward = onward + supply.link[after]
            stop = np.uint32(visits[here]) // VISIT
            known = least(load(riding, here, 0), load(waiting, stop, 0))
            labels.must_solve[stop] |= any_less(onward + TOLERANCE_SECONDS, known)
            store(riding, here, 0, onward)
    clear(labels.was_reached)


@kernel
def solve_stop(
    positions: Ints, frequency: Rows, riding: Rows, wait_factor: float, waiting: Rows, stop: int
) -> None:
    """Lower a stop's row of `waiting` to the solution of its common-lines problem.

    It starts from the best single line, and then takes Newton's steps (Dinkelbach 1967), each of
    which drops the lines that are slower than the present expected time.
    """
    expected = load(waiting, stop, 0)
    for position in positions:
        wait = np.float32(wait_factor) / frequency[np.uint32(position)]
        expected = least(load(riding, position, 0) + wait, expected)
    falling = len(positions) > 1
    while falling:
        weighted, combined = filled(wait_factor), filled(0.0)
        for position in positions:
            onward = load(riding, position, 0)
            buses = if_less(onward, expected, filled(frequency[np.uint32(position)]))
            weighted, combined = weighted + onward * buses, combined + buses
        lower = weighted / combined
        falling = len(positions) > 2 and any_less(lower + TOLERANCE_SECONDS, expected)
        expected = least(lower, expected)
    store(waiting, stop, 0, expected)


@kernel
def _wait_and_transfer(riders: Riders, supply: Supply, labels: Labels, tile: int) -> bool:
    """Solve the stops whose lines got quicker, and offer each to the stops within a walk."""
    walks, start, any_fell = labels.transfer, labels.boarding_start, False
    waiting, alighted, riding = labels.waiting[tile], labels.alighted[tile], labels.riding[tile]
    for stop in range(len(labels.must_solve)):
        if not labels.must_solve[stop]:
            continue
        before, positions = load(waiting, stop, 0), labels.boarding[start[stop] : start[stop + 1]]
        solve_stop(positions, supply.frequency, riding, riders.wait_factor, waiting, stop)
        expected, labels.must_solve[stop] = load(waiting, stop, 0), False
        if any_less(expected + TOLERANCE_SECONDS, before):
            any_fell = True
            for walk in range(np.uint32(walks.start[stop]), np.uint32(walks.start[stop + 1])):
                other = np.uint32(walks.stop[walk])
                store(
                    alighted, other, 0, least(expected + walks.time[walk], load(alighted, other, 0))
                )
                labels.was_reached[other] = True
    return any_fell


@kernel
def walk_to_best_stop(walks: WalkTable, place: int, waiting: Rows, times: Rows, row: int) -> None:
    """Lower a row of `times` to the best walk from a place plus the expected time from there."""
    best = load(times, row, 0)
    for walk in range(np.uint32(walks.start[place]), np.uint32(walks.start[place + 1])):
        best = least(load(waiting, walks.stop[walk], 0) + walks.time[walk], best)
    store(times, row, 0, best)


@kernel
def solve_tile(riders: Riders, supply: Supply, labels: Labels, tile: int) -> float:
    """Fill `labels` for an indexed network, and return the time of all the tile's trips."""
    longest, waiting, by_bus = filled(riders.longest), labels.waiting[tile], labels.by_bus[tile]
    for stop in range(len(waiting)):
        store(waiting, stop, 0, longest)
        store(labels.alighted[tile], stop, 0, load(riders.egress[tile], stop, 0))
        labels.was_reached[stop], labels.must_solve[stop] = True, False
    for position in range(position_count(supply)):
        store(labels.riding[tile], position, 0, longest)
    falling = True
    while falling:
        _ride(supply, labels, tile)
        falling = _wait_and_transfer(riders, supply, labels, tile)
    seconds = 0.0
    for origin in range(len(by_bus)):
        store(by_bus, origin, 0, longest)
        walk_to_best_stop(labels.access, origin, waiting, by_bus, origin)
        taken = least(load(by_bus, origin, 0), load(riders.on_foot[tile], origin, 0))
        trips = load(riders.trips[tile], origin, 0)
        to_beat = if_less(filled(0.0), trips, taken + TOLERANCE_SECONDS)
        store(labels.to_beat[tile], origin, 0, to_beat)
        seconds += total(taken * trips)
    return seconds
