"""Demand and walks, weighted and laid out for the assignment.

The destinations are dealt out to tiles in turn, so that each tile is a sample of the whole city.
Each destination of a tile has one lane of a vector.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evaluator.demand import LONGEST_TRIP_SECONDS, Travel, Walks
from evaluator.jit import Ints, frozen
from evaluator.records import record
from evaluator.simd import lane_count

Rows: TypeAlias = NDArray[np.float32]
"""A table whose last axis is the lanes of a tile."""

LANES = lane_count(np.float32)


class Weights(NamedTuple):
    """What a second of walking and of waiting counts for, and the seconds that a transfer adds."""

    walk: float = 1.0
    wait: float = 1.0
    transfer_penalty: float = 0.0


@record
class WalkTable(NamedTuple):
    """The walks of place `k` are those from `start[k]` up to `start[k + 1]`."""

    start: Ints
    stop: Ints
    time: NDArray[np.float32]


@record
class Riders(NamedTuple):
    access: WalkTable
    transfer: WalkTable
    """Its times include the transfer penalty."""
    feeding: WalkTable
    """The same transfers, by the stop where they end."""
    catchment: WalkTable
    """The access walks by stop, with the origin in place of the stop."""
    egress: Rows
    """By [tile, stop, lane]. It is `longest` where the stop is out of reach."""
    trips: Rows
    """By [tile, origin, lane], as is `on_foot`."""
    on_foot: Rows
    total_trips: float
    wait_factor: float
    """The weighted wait as a share of the combined headway."""
    longest: float
    """The most that a trip counts for."""


def lay_out(travel: Travel, weights: Weights) -> Riders:
    longest = LONGEST_TRIP_SECONDS * max(1.0, weights.walk, weights.wait)

    def table(walks: Walks, extra: float) -> WalkTable:
        start = np.searchsorted(walks.place, np.arange(walks.count + 1))
        time = frozen(walks.time * weights.walk + extra, np.float32)
        return WalkTable(frozen(start, np.int32), frozen(walks.stop, np.int32), time)

    tiles, leaving = _tile_count(travel), travel.egress
    egress = np.full((tiles, travel.transfer.count, LANES), longest, np.float32)
    egress[leaving.place % tiles, leaving.stop, leaving.place // tiles] = (
        leaving.time * weights.walk
    )
    trips, on_foot = np.zeros((2, tiles, travel.access.count, LANES))
    np.add.at(trips, cells(travel), travel.trips)
    on_foot[cells(travel)] = travel.on_foot * weights.walk
    stops = travel.transfer.count
    return Riders(
        access=table(travel.access, 0.0),
        transfer=table(travel.transfer, weights.transfer_penalty),
        feeding=table(travel.transfer.reversed(stops), weights.transfer_penalty),
        catchment=table(travel.access.reversed(stops), 0.0),
        egress=frozen(np.minimum(egress, longest), np.float32),
        trips=frozen(trips, np.float32),
        on_foot=frozen(np.minimum(on_foot, longest), np.float32),
        total_trips=float(travel.trips.sum()),
        wait_factor=0.5 * weights.wait,
        longest=float(longest),
    )


def cells(travel: Travel) -> tuple[Ints, Ints, Ints]:
    """Return the tile, the origin and the lane of each OD pair."""
    tiles = _tile_count(travel)
    return travel.destination % tiles, travel.origin, travel.destination // tiles


def _tile_count(travel: Travel) -> int:
    return -(-travel.egress.count // LANES)
