"""The literature's measure on an instance: in-vehicle time plus a penalty for each transfer.

It is a round-based shortest-path search, like RAPTOR, for many origins at once.

`table[stop, origin]` is the quickest time from `origin`, with the transfer penalty paid at every
boarding, the first too. Times so defined add up along a trip, which is what lets `add_route`
extend a finished table instead of working it out again.

A route is a row of integers: its number of stops, then the stops.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from evaluator.jit import Floats, Ints, Times, aligned, frozen, kernel
from evaluator.simd import (
    ROW_BYTES,
    any_less,
    filled,
    lane_count,
    least,
    load,
    never,
    plus,
    store,
    total,
    unreached,
    weigh,
)


class BenchmarkModel(NamedTuple):
    ticks: Times
    trips: NDArray[np.float32]
    """By [destination, origin], padded to whole rows of lanes."""
    penalty: int
    minutes_per_tick: float
    total_trips: float


def benchmark_model(link_minutes: Floats, trips: Floats, transfer_minutes: float) -> BenchmarkModel:
    """Choose the narrowest lanes that hold any sensible trip.

    A trip too long for its lane counts as the lane's largest value, which is still far worse
    than any trip in a network worth keeping.
    """
    linked = np.isfinite(link_minutes)
    direct = shortest_path(csgraph_from_dense(link_minutes, null_value=np.inf))
    longest = direct[np.isfinite(direct)].max() + 3 * transfer_minutes
    times = np.append(link_minutes[linked], transfer_minutes)
    whole = bool((times == times.round()).all())
    dtype = np.uint8 if whole and 3 * longest <= never(np.uint8) else np.uint16
    fits = whole and 3 * longest <= never(dtype)
    minutes_per_tick = 1.0 if fits else 8 * longest / never(dtype)
    padding = -len(trips) % lane_count(dtype)
    return BenchmarkModel(
        ticks=frozen(np.minimum(link_minutes / minutes_per_tick, never(dtype)).round(), dtype),
        trips=frozen(np.pad(trips.T, ((0, 0), (0, padding))), np.float32),
        penalty=round(transfer_minutes / minutes_per_tick),
        minutes_per_tick=float(minutes_per_tick),
        total_trips=float(trips.sum()),
    )


def new_tables(model: BenchmarkModel, count: int) -> Times:
    return aligned((count, *model.trips.shape), model.ticks.dtype)


@kernel
def _ride(model: BenchmarkModel, route: Ints, table: Times, lane: int) -> bool:
    """Sweep a route out and back, carrying a row of on-board times. Return if any time fell."""
    count = np.int64(route[0])
    improved = False
    for first, last, step in ((1, count, 1), (count, 1, -1)):
        stop = np.uint32(route[first])
        aboard = plus(load(table, stop, lane), model.penalty)
        for position in range(first + step, last + step, step):
            previous, stop = stop, np.uint32(route[np.uint32(position)])
            aboard = plus(aboard, model.ticks[previous, stop])
            known = load(table, stop, lane)
            improved |= any_less(aboard, known)
            store(table, stop, lane, least(aboard, known))
            aboard = least(aboard, plus(known, model.penalty))
    return improved


@kernel
def fill_table(model: BenchmarkModel, routes: Ints, table: Times) -> None:
    """Work out every trip's time, sweeping routes in turn until each has nothing to add."""
    stops, width = len(table), ROW_BYTES // table.itemsize
    for lane in range(0, stops, width):
        for stop in range(stops):
            store(table, stop, lane, unreached(table))
        for stop in range(lane, min(lane + width, stops)):
            table[stop, stop] = 0
        line, idle = 0, 0
        while idle < len(routes):
            improved = routes[line, 0] > 1 and _ride(model, routes[line], table, lane)
            idle = 1 if improved else idle + 1
            line = line + 1 if line + 1 < len(routes) else 0


@kernel
def add_route(model: BenchmarkModel, route: Ints, before: Times, after: Times) -> None:
    """Fill `after` with the times of the network in `before` plus one more route.

    A trip that gains leaves the new route at one of its stops, and goes on as it could before.
    """
    stops, width = len(before), ROW_BYTES // before.itemsize
    for lane in range(0, stops, width):
        for stop in range(stops):
            store(after, stop, lane, load(before, stop, lane))
        while route[0] > 1 and _ride(model, route, after, lane):
            # Two stops at a time share each load.
            for one in range(0, stops, 2):
                two = min(one + 1, stops - 1)
                onward_one, onward_two = before[one], before[two]
                best_one, best_two = load(after, one, lane), load(after, two, lane)
                for position in range(1, route[0] + 1):
                    transfer = np.uint32(route[position])
                    there = load(after, transfer, lane)
                    best_one = least(best_one, plus(there, onward_one[transfer]))
                    best_two = least(best_two, plus(there, onward_two[transfer]))
                store(after, one, lane, best_one)
                store(after, two, lane, best_two)


@kernel
def mean_minutes(model: BenchmarkModel, table: Times) -> float:
    sums = filled(0.0)
    for stop in range(len(table)):
        for lane in range(0, len(table), ROW_BYTES // table.itemsize):
            sums = weigh(sums, load(table, stop, lane), model.trips, stop, lane)
    ticks: float = total(sums) / model.total_trips - model.penalty
    return ticks * model.minutes_per_tick
