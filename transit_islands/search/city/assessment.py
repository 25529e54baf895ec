"""Assign the trips to a decoded network, and give up early on one that is plainly too slow.

The destinations are solved a tile at a time. Each tile is a sample of the city, so the first ones
already estimate how a trial network differs from the current one. This is a sequential test, as in
approximate Metropolis-Hastings (Korattikara, Chen and Welling 2014).
"""

from typing import NamedTuple

import numpy as np

from evaluator.frequency.loading import load_tiles
from evaluator.frequency.optimal_strategies import index_network, solve_tile
from evaluator.frequency.riders import LANES, Riders, Rows
from evaluator.jit import Ints, kernel
from evaluator.simd import any_less, filled, if_less, least, load, store, total
from transit_islands.search.city.constraints import NO_SHORTFALLS, CityArrays, shortfalls_of
from transit_islands.search.city.decoding import (
    Workspace,
    decode,
    overload,
)
from transit_islands.search.city.energy import State, violation_of
from transit_islands.search.city.existing import fleet_of

SECONDS, SLOWER_5, SLOWER_10 = range(3)
"""The sums for each destination: of the time lost on today, and of the trips that lose much."""

_STANDARD_ERRORS = 1.0
_RAMP_SECONDS = 120.0
"""A trip counts as a loser by degrees, over this span around the limit, so that a search can feel
its way down. The timetable also moves each trip's time by about this much."""


class Assessment(NamedTuple):
    line_violation: float
    """The violation of the limits on lines and fleet, which a chain never adds to."""
    violation: float
    """That of all the constraints together."""
    state: State


@kernel
def add_trips(
    on_foot: Rows,
    baseline: Rows,
    trips: Rows,
    origin: int,
    by_bus: Rows,
    row: int,
    sums: Rows,
    sign: float,
) -> None:
    """Add one origin's trips to the three sums, or take them off, given a row of their times."""
    zero, one, weights = filled(0.0), filled(1.0), load(trips, origin, 0) * sign
    lost = least(load(by_bus, row, 0), load(on_foot, origin, 0)) - load(baseline, origin, 0)
    store(sums, SECONDS, 0, load(sums, SECONDS, 0) + lost * weights)
    if any_less(filled(300.0 - _RAMP_SECONDS / 2), lost):
        for which in (SLOWER_5, SLOWER_10):
            degree = (lost - 300.0 * which) * (1 / _RAMP_SECONDS) + 0.5
            losers = if_less(zero, degree, least(degree, one) * weights)
            store(sums, which, 0, load(sums, which, 0) + losers)


@kernel
def is_plainly_over(rise: float, squares: float, done: int, tiles: int, limit: float) -> bool:
    """Judge a total from the sum and the sum of squares over the destinations of some tiles."""
    sampled = done / tiles
    error = np.sqrt(max(0.0, squares - rise**2 / (done * LANES)) * (1 - sampled))
    return bool(rise - _STANDARD_ERRORS * error > limit * sampled)


@kernel
def _assign_unless_slower(
    arrays: CityArrays, riders: Riders, trial: Workspace, current: Rows, most_rise: float
) -> float:
    """Solve and load the decoded network, and return its mean travel time.

    It returns infinity as soon as the mean seems to be more than `most_rise` above that of the
    network whose `tile_sums` are `current`.
    """
    supply, labels, tiles = trial.supply, trial.labels, len(riders.trips)
    index_network(riders, supply, labels)
    seconds = rise = squares = 0.0
    for tile in range(tiles):
        seconds += solve_tile(riders, supply, labels, tile)
        sums, by_bus = trial.tile_sums[tile], labels.by_bus[tile]
        on_foot, baseline, trips = riders.on_foot[tile], arrays.baseline[tile], riders.trips[tile]
        for which in range(len(sums)):
            store(sums, which, 0, filled(0.0))
        for origin in range(len(trips)):
            add_trips(on_foot, baseline, trips, origin, by_bus, origin, sums, 1.0)
        rises = load(sums, SECONDS, 0) - load(current[tile], SECONDS, 0)
        rise, squares = rise + total(rises), squares + total(rises * rises)
        if is_plainly_over(rise, squares, tile + 1, tiles, most_rise * riders.total_trips):
            return np.inf
    load_tiles(riders, supply, labels, trial.flows)
    return seconds / riders.total_trips


@kernel
def _slower_share(riders: Riders, workspace: Workspace, which: int) -> float:
    trips = 0.0
    for tile in range(len(riders.trips)):
        trips += total(load(workspace.tile_sums[tile], which, 0))
    return trips / riders.total_trips


@kernel
def assess(
    arrays: CityArrays,
    riders: Riders,
    lines: Ints,
    trial: Workspace,
    current: Rows,
    most_violation: float,
    most_rise: float,
) -> Assessment:
    """Decode and assign a network. Its time is infinite if it is given up for either limit.

    Parameters:
        trial: The workspace in which it is decoded and solved.
        current: The `tile_sums` of the network that it is compared with.
        most_violation: The most by which it may violate the limits on lines and fleet.
        most_rise: The most seconds by which its mean may seem to exceed that network's.
    """
    line_violation, seconds = decode(arrays, lines, trial), np.inf
    if line_violation <= most_violation:
        seconds = _assign_unless_slower(arrays, riders, trial, current, most_rise)
    if seconds == np.inf:
        return Assessment(line_violation, np.inf, State(np.inf, 0.0, NO_SHORTFALLS, 0.0, 0.0, 0.0))
    state = State(
        seconds,
        fleet_of(arrays.existing, lines),
        shortfalls_of(arrays, lines, trial.cycle, trial.service),
        overload(arrays, lines, trial),
        _slower_share(riders, trial, SLOWER_5),
        _slower_share(riders, trial, SLOWER_10),
    )
    return Assessment(line_violation, line_violation + violation_of(arrays, state), state)
