"""Estimate the effect of changing a few stop patterns, from the network as it was last solved.

The expected times are solved again only at the stops of those patterns, with all that lies beyond
held fixed. The riders who now walk to such a stop, from their origin or from another bus, then
choose their stop again. This is one step of policy improvement, weighted by the present flows. It
misses the riders who would change an earlier part of their trip, so it is a little pessimistic.
"""

from typing import Any, NamedTuple

import numpy as np

from evaluator.frequency.loading import Flows
from evaluator.frequency.optimal_strategies import Labels, solve_stop, walk_to_best_stop
from evaluator.frequency.riders import LANES, Riders, Rows, WalkTable
from evaluator.jit import Flags, Ints, aligned, kernel
from evaluator.records import record
from evaluator.simd import any_less, filled, if_less, least, load, store
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT, Supply

_NOTICED_SECONDS = 1.0


@record
class Members(NamedTuple):
    """A set of small integers, which is quick to list and to empty."""

    size: Ints
    values: Ints
    holds: Flags


@record
class Change(NamedTuple):
    """Patterns that are withdrawn, and patterns that are added at the end of the supply."""

    is_withdrawn: Flags
    """By position."""
    stops: Members
    """The stops of all those patterns."""
    boarding_start: Ints
    boarding: Ints
    """For each of `stops`, the range of positions at which riders may board after the change."""
    last_added: Ints
    added_before: Ints
    """The added positions of each stop as a linked list, by stop and by position. It ends in -1."""
    earlier: Rows
    """For each of `stops`, its expected times before the change."""
    # `estimate_tile` fills the rest.
    origins: Members
    by_bus: Rows
    """For each of `origins`, its times after the change."""
    feeders: Members
    transfer_seconds: Rows
    """Its first row is the change in the total time of the riders who alight at `feeders`."""


def _new_members(count: int) -> Members:
    return Members(np.zeros(1, np.int32), np.zeros(count + 1, np.int32), np.zeros(count, np.bool_))


def new_change(labels: Labels) -> Change:
    stops, positions, origins = (x.shape[1] for x in (labels.waiting, labels.riding, labels.by_bus))
    return Change(
        is_withdrawn=np.zeros(positions, np.bool_),
        stops=_new_members(stops),
        boarding_start=np.zeros(stops + 1, np.int32),
        boarding=np.zeros(positions, np.int32),
        last_added=np.full(stops, -1, np.int32),
        added_before=np.zeros(positions, np.int32),
        earlier=aligned((stops, LANES), np.float32),
        origins=_new_members(origins),
        by_bus=aligned((origins, LANES), np.float32),
        feeders=_new_members(stops),
        transfer_seconds=aligned((2, LANES), np.float32),
    )


@kernel
def _add(members: Members, value: int) -> None:
    members.values[np.uint32(members.size[0])] = value
    members.size[0] += not members.holds[np.uint32(value)]
    members.holds[np.uint32(value)] = True


@kernel
def _add_within_a_walk(members: Members, walks: WalkTable, stop: int) -> None:
    for walk in range(np.uint32(walks.start[stop]), np.uint32(walks.start[stop + 1])):
        _add(members, walks.stop[walk])


@kernel
def _add_users(origins: Members, walks: WalkTable, stop: int, onward: Any, to_beat: Rows) -> None:
    """Add the origins with a trip for which this stop, at these onward times, is the best."""
    for walk in range(np.uint32(walks.start[stop]), np.uint32(walks.start[stop + 1])):
        origin = np.uint32(walks.stop[walk])
        if not origins.holds[origin] and any_less(
            onward + walks.time[walk], load(to_beat, origin, 0)
        ):
            _add(origins, walks.stop[walk])


@kernel
def _empty(members: Members) -> None:
    for value in members.values[: members.size[0]]:
        members.holds[value] = False
    members.size[0] = 0


@kernel
def index_change(supply: Supply, labels: Labels, change: Change, first_added: int) -> None:
    """Find the stops that change, and their lines. `first_added` is the first added pattern."""
    visits, added = supply.visits, supply.pattern_start[first_added]
    _empty(change.stops)
    for pattern in range(supply.pattern_count[0]):
        first, end = supply.pattern_start[pattern], supply.pattern_start[pattern + 1]
        for position in range(first, end if first >= added or change.is_withdrawn[first] else 0):
            stop = visits[position] // VISIT
            _add(change.stops, stop)
            if first >= added and not visits[position] & NO_BOARDING:
                change.added_before[position] = change.last_added[stop]
                change.last_added[stop] = position
    count = 0
    for number, stop in enumerate(change.stops.values[: change.stops.size[0]]):
        for old in labels.boarding[labels.boarding_start[stop] : labels.boarding_start[stop + 1]]:
            change.boarding[count] = old
            count += not change.is_withdrawn[old]
        while change.last_added[stop] >= 0:
            change.boarding[count] = change.last_added[stop]
            change.last_added[stop], count = change.added_before[change.boarding[count]], count + 1
        change.boarding_start[number + 1] = count


@kernel
def _ride_added(
    supply: Supply, labels: Labels, first_added: int, tile: int, longest: float
) -> None:
    visits, riding, alighted = supply.visits, labels.riding[tile], labels.alighted[tile]
    for pattern in range(first_added, supply.pattern_count[0]):
        onward = filled(longest)
        for after in range(
            supply.pattern_start[pattern + 1] - 1, supply.pattern_start[pattern], -1
        ):
            if not visits[after] & NO_ALIGHTING:
                onward = least(load(alighted, visits[after] // VISIT, 0), onward)
            onward = onward + supply.link[after]
            store(riding, after - 1, 0, onward)


@kernel
def add_unserved_transfers(riders: Riders, labels: Labels, tile: int) -> None:
    """Give the stops where no bus lets riders off the times that they would have if one did."""
    waiting, alighted = labels.waiting[tile], labels.alighted[tile]
    for stop in range(len(alighted)):
        if not labels.can_alight[stop]:
            walk_to_best_stop(riders.transfer, stop, waiting, alighted, stop)


@kernel
def estimate_tile(
    riders: Riders,
    supply: Supply,
    labels: Labels,
    flows: Flows,
    change: Change,
    first_added: int,
    tile: int,
) -> None:
    """Estimate an indexed change for one tile. The solved network's labels are left intact."""
    waiting, riding, longest = labels.waiting[tile], labels.riding[tile], filled(riders.longest)
    stops, start = change.stops.values[: change.stops.size[0]], change.boarding_start
    _ride_added(supply, labels, first_added, tile, riders.longest)
    _empty(change.origins)
    _empty(change.feeders)
    for number, stop in enumerate(stops):
        before, positions = (
            load(waiting, stop, 0),
            change.boarding[start[number] : start[number + 1]],
        )
        store(change.earlier, number, 0, before)
        store(waiting, stop, 0, longest)
        solve_stop(positions, supply.frequency, riding, riders.wait_factor, waiting, stop)
        after = load(waiting, stop, 0)
        sooner = least(before, after)
        later = before + after - sooner
        if any_less(sooner + _NOTICED_SECONDS, later):
            # The lanes that do not change get a time that nobody would choose.
            sooner = sooner + if_less(later, sooner + _NOTICED_SECONDS, longest)
            _add_users(change.origins, riders.catchment, stop, sooner, labels.to_beat[tile])
            _add_within_a_walk(change.feeders, labels.transfer, stop)
    for number, origin in enumerate(change.origins.values[: change.origins.size[0]]):
        store(change.by_bus, number, 0, longest)
        walk_to_best_stop(riders.access, origin, waiting, change.by_bus, number)
    seconds = nobody = filled(0.0)
    for stop in change.feeders.values[: change.feeders.size[0]]:
        alighting = load(flows.alighted[tile], stop, 0)
        if any_less(nobody, alighting):
            store(change.transfer_seconds, 1, 0, load(riders.egress[tile], stop, 0))
            walk_to_best_stop(riders.transfer, stop, waiting, change.transfer_seconds, 1)
            later = load(change.transfer_seconds, 1, 0) - load(labels.alighted[tile], stop, 0)
            seconds = seconds + later * alighting
    store(change.transfer_seconds, 0, 0, seconds)
    for number, stop in enumerate(stops):
        store(waiting, stop, 0, load(change.earlier, number, 0))
