"""Who travels, and where they can walk: the side of the rider model that no design changes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.spatial import KDTree

from evaluator.jit import Floats, Ints, Times, frozen
from evaluator.simd import lane_count, never


@dataclass(frozen=True)
class Walks:
    """Ways on foot from each of `count` places to stops, sorted by place."""

    count: int
    place: Ints
    stop: Ints
    time: Floats


def walks_within(places_xy: Floats, stops_xy: Floats, metres: float, pace: float) -> Walks:
    """To every stop within `metres` as the crow flies, at `pace` seconds a metre."""
    near = KDTree(places_xy).sparse_distance_matrix(KDTree(stops_xy), metres, output_type="ndarray")
    near = np.sort(near, order=["i", "j"])
    place, stop = near["i"].astype(np.int32), near["j"].astype(np.int32)
    return Walks(len(places_xy), place, stop, np.rint(near["v"] * pace))


@dataclass(frozen=True)
class Travel:
    """Trips between zones, and the walks that join zones and stops. Times share one unit."""

    origin: Ints
    destination: Ints
    trips: Floats
    on_foot: Floats
    """Each pair's time without a bus."""
    access: Walks
    egress: Walks
    transfer: Walks
    """From stop to stop, each to itself too. They are the same both ways."""
    penalty: float

    @property
    def backward(self) -> bool:
        """Whether lanes are destinations, as they are where those are the fewer."""
        return self.egress.count < self.access.count

    @property
    def lane_and_row(self) -> tuple[Ints, Ints]:
        ends = self.origin, self.destination
        return ends[::-1] if self.backward else ends


class WalkTable(NamedTuple):
    start: Ints
    stop: Ints
    time: Times


class Riders(NamedTuple):
    """`Travel`, laid out for the sweep. Zones are lanes on one side and rows on the other."""

    enter: WalkTable
    leave: WalkTable
    transfer: WalkTable
    """With the transfer penalty added."""
    trips: NDArray[np.float32]
    """By [tile, row, lane], like `on_foot`."""
    on_foot: Times
    total_trips: float
    tick: float
    backward: bool


def riders_model(travel: Travel, dtype: DTypeLike) -> Riders:
    """In 16 bits, ticks are long enough for the longest walk to fit.

    A bus trip too long for its lane is then slower than walking, so its time never counts.
    """
    whole = np.dtype(dtype).kind == "u"
    tick = float(travel.on_foot.max() // never(dtype) + 1) if whole else 1.0

    def ticks(times: Floats) -> Times:
        return frozen(np.minimum(np.rint(times / tick), never(dtype)) if whole else times, dtype)

    def ways(walks: Walks, extra: float = 0.0) -> WalkTable:
        start = np.searchsorted(walks.place, np.arange(walks.count + 1))
        time = ticks(walks.time + extra)
        return WalkTable(frozen(start, np.int32), frozen(walks.stop, np.int32), time)

    enter, leave = (travel.access, travel.egress)[:: -1 if travel.backward else 1]
    width = lane_count(dtype)
    lane, row = travel.lane_and_row
    cell = lane // width, row, lane % width
    trips, on_foot = np.zeros((2, -(-enter.count // width), leave.count, width))
    np.add.at(trips, cell, travel.trips)
    on_foot[cell] = travel.on_foot
    return Riders(
        enter=ways(enter),
        leave=ways(leave),
        transfer=ways(travel.transfer, travel.penalty),
        trips=frozen(trips, np.float32),
        on_foot=ticks(on_foot),
        total_trips=float(travel.trips.sum()),
        tick=tick,
        backward=travel.backward,
    )
