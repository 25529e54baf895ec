"""Assign the trips to a decoded network, and give up early on one that is plainly too slow.

The destinations are solved a tile at a time. Each tile is a sample of the city, so the first ones
already estimate how a trial network differs from the current one. This is a sequential test, as in
approximate Metropolis-Hastings (Korattikara, Chen and Welling 2014).
"""

import numpy as np

from evaluator.frequency.loading import clear_flows, load_tile
from evaluator.frequency.optimal_strategies import index_network, solve_tile
from evaluator.frequency.riders import LANES, Riders
from evaluator.jit import Ints, kernel
from evaluator.simd import filled, if_less, least, load, store, total
from transit_islands.problems.city.constraints import CityArrays, fleet_of
from transit_islands.problems.city.fitness import (
    Workspace,
    coverage_shortfall,
    decode,
    overload,
    overtime,
)

CURRENT, TRIAL = range(2)
CHANGE, SLOWER_5, SLOWER_10 = range(3)
"""The sums for each destination: of the change in time, and of the trips that lose much."""

_STANDARD_ERRORS = 1.0
_RAMP_SECONDS = 120.0
"""A trip counts as a loser by degrees, over this span around the limit, so that a search can feel
its way down. The timetable also moves each trip's time by about this much."""


@kernel
def _sum_tile(arrays: CityArrays, riders: Riders, workspace: Workspace, tile: int) -> None:
    zero, one = filled(0.0), filled(1.0)
    change, slower_5, slower_10 = zero, zero, zero
    for origin in range(len(workspace.labels.by_bus)):
        trips = load(riders.trips[tile], origin, 0)
        taken = least(
            load(workspace.labels.by_bus, origin, 0), load(riders.on_foot[tile], origin, 0)
        )
        lost = taken - load(arrays.baseline[tile], origin, 0)
        five = (lost - 300.0) * (1 / _RAMP_SECONDS) + 0.5
        ten = five - 300.0 / _RAMP_SECONDS
        change = change + lost * trips
        slower_5 = slower_5 + if_less(zero, five, least(five, one) * trips)
        slower_10 = slower_10 + if_less(zero, ten, least(ten, one) * trips)
    sums = workspace.tile_sums[TRIAL, tile]
    store(sums, CHANGE, 0, change)
    store(sums, SLOWER_5, 0, slower_5)
    store(sums, SLOWER_10, 0, slower_10)


@kernel
def assign_unless_slower(
    arrays: CityArrays, riders: Riders, workspace: Workspace, most_rise: float, first_tile: int
) -> float:
    """Load the decoded network, and return its mean travel time.

    It returns infinity as soon as the mean seems to be more than `most_rise` above the current
    network's. Tiles are loaded only while the network is expected to pass.
    """
    supply, labels, tiles = workspace.supply, workspace.labels, len(riders.trips)
    index_network(riders, supply, labels)
    clear_flows(supply, workspace.flows)
    rise = squares = 0.0
    for done in range(1, tiles + 1):
        tile = (first_tile + done) % tiles
        workspace.tile_seconds[tile] = solve_tile(riders, supply, labels, tile)
        _sum_tile(arrays, riders, workspace, tile)
        before, after = workspace.tile_sums[CURRENT, tile], workspace.tile_sums[TRIAL, tile]
        rises = load(after, CHANGE, 0) - load(before, CHANGE, 0)
        rise, squares = rise + total(rises), squares + total(rises * rises)
        sampled = done / tiles
        error = np.sqrt(max(0.0, squares - rise**2 / (done * LANES)) * (1 - sampled))
        limit = most_rise * sampled * riders.total_trips
        if rise - _STANDARD_ERRORS * error > limit:
            return np.inf
        workspace.is_loaded[tile] = rise <= limit
        if workspace.is_loaded[tile]:
            load_tile(riders, supply, labels, workspace.flows, tile)
    seconds = 0.0
    for tile in range(tiles):
        seconds += workspace.tile_seconds[tile]
        if not workspace.is_loaded[tile]:
            solve_tile(riders, supply, labels, tile)
            load_tile(riders, supply, labels, workspace.flows, tile)
    return seconds / riders.total_trips


@kernel
def accept_trial(workspace: Workspace) -> None:
    for tile in range(len(workspace.is_loaded)):
        sums = load(workspace.tile_sums[TRIAL, tile], CHANGE, 0)
        store(workspace.tile_sums[CURRENT, tile], CHANGE, 0, sums)


@kernel
def slower_share(riders: Riders, workspace: Workspace, which: int) -> float:
    trips = 0.0
    for tile in range(len(riders.trips)):
        trips += total(load(workspace.tile_sums[TRIAL, tile], which, 0))
    return trips / riders.total_trips


@kernel
def excess_losers(arrays: CityArrays, riders: Riders, workspace: Workspace) -> float:
    """Return the shares of trips by which the assigned network has too many that lose much time."""
    five, ten = arrays.constraints.slower_shares[0], arrays.constraints.slower_shares[1]
    excess = max(0.0, slower_share(riders, workspace, SLOWER_5) - five)
    return float(excess + 2 * max(0.0, slower_share(riders, workspace, SLOWER_10) - ten))


@kernel
def score_network(
    arrays: CityArrays, riders: Riders, lines: Ints, workspace: Workspace
) -> tuple[float, float]:
    """Return the constraint violation and the mean travel time in seconds."""
    violation = decode(arrays, lines, workspace) + coverage_shortfall(arrays, workspace)
    seconds = assign_unless_slower(arrays, riders, workspace, np.inf, 0)
    violation += overload(arrays, lines, workspace) + excess_losers(arrays, riders, workspace)
    return violation + overtime(arrays, seconds, fleet_of(arrays.existing, lines)), seconds
