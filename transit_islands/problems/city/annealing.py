"""Simulated annealing on a city's network, with delayed acceptance (Christen and Fox 2005).

Each move must first pass a screen, which estimates its effect. A few moves on different lines that
have passed make a bundle, and one full assignment then accepts or rejects the bundle.
"""

from typing import NamedTuple

import numpy as np

from evaluator.frequency.first_order import add_unserved_transfers
from evaluator.frequency.loading import WAIT
from evaluator.frequency.optimal_strategies import clear
from evaluator.frequency.riders import Riders
from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.assignment import (
    SECONDS,
    SLOWER_5,
    SLOWER_10,
    assign_unless_slower,
    excess_losers,
    slower_share,
)
from transit_islands.problems.city.constraints import CityArrays, allowed_seconds, fleet_of
from transit_islands.problems.city.encoding import WIDTH
from transit_islands.problems.city.fitness import (
    Workspace,
    count_violation,
    coverage_shortfall,
    decode,
    is_repeat,
    overload,
    overtime,
)
from transit_islands.problems.city.moves import change_network, copy_line
from transit_islands.problems.city.screening import (
    Screen,
    add_move,
    count_visits,
    estimate_unless_slower,
)
from transit_islands.problems.goals import Goal
from transit_islands.problems.rng import RngState, acceptance_threshold, below

CURRENT, BUNDLE, MOVED, LAST, BEST = range(5)
"""The networks that a chain keeps."""
MOST_MOVED_LINES = 4

_MOST_TRIES_PER_EVALUATION = 200  # This ends a chain whose constraints leave almost no move.
_LARGEST_BUNDLE = 12.0
# Penalties, as shares of a typical trip: for any violation, and for each unit of these three.
_ANY_VIOLATION, _LOST_COVERAGE, _OVERLOAD, _LOSERS = 0.001, 1.0, 0.02, 1.5
_PRICE_OF_THE_FLEET = 0.2
_CHEAP_TIME, _DEAR_TIME = 0.3, 2.0


class State(NamedTuple):
    """What a network's energy depends on."""

    seconds: float
    fleet: float
    shortfall: float
    overload: float
    slower_5: float
    slower_10: float


class Prices(NamedTuple):
    trip_seconds: float
    bus_seconds: float
    """What one more bus would save in waiting."""


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for row in range(len(source)):
        copy_line(source[row], target[row])


@kernel
def _fleet_energy(arrays: CityArrays, fleet: float, bus_seconds: float) -> float:
    """Return the price of a fleet, in seconds of mean travel time.

    Where the goal is time, a spare bus is worth about what a bus saves in waiting. That leaves a
    bus or two in hand for the moves that need one, since allowed headways take buses in lumps.
    """
    constraints = arrays.constraints
    if arrays.goal == Goal.COST:
        return _PRICE_OF_THE_FLEET * constraints.mean_seconds / constraints.fleet * fleet
    spare, width = max(0.0, constraints.fleet - fleet), constraints.fleet / 150
    return float(bus_seconds * (width * np.exp(-spare / width) - 0.6 * spare))


@kernel
def _time_energy(arrays: CityArrays, seconds: float, fleet: float) -> float:
    """Where the goal is cost, time is cheap under its limit and dear over it, to hold it there."""
    if arrays.goal != Goal.COST:
        return seconds
    excess = seconds - allowed_seconds(arrays.constraints, fleet)
    return excess * (_DEAR_TIME if excess > 0 else _CHEAP_TIME)


@kernel
def _seconds_at(arrays: CityArrays, energy: float, fleet: float) -> float:
    """Invert `_time_energy`."""
    if arrays.goal != Goal.COST:
        return energy
    excess = energy / (_DEAR_TIME if energy > 0 else _CHEAP_TIME)
    return allowed_seconds(arrays.constraints, fleet) + excess


@kernel
def _losers_energy(share: float, limit: float) -> float:
    """The price of a loser rises towards the limit, so that a chain seldom has to cross it."""
    width = max(0.05 * limit, 1e-9)
    if limit == np.inf:
        return 0.0
    return float(width * np.exp(min(share - limit, 0.0) / width) + max(share - limit, 0.0))


@kernel
def _energy(arrays: CityArrays, state: State, prices: Prices) -> float:
    """Return what the chain minimises, in seconds."""
    limits, breaks = arrays.constraints.slower_shares, state.shortfall + state.overload > 0
    losers = _losers_energy(state.slower_5, limits[0]) + 2 * _losers_energy(
        state.slower_10, limits[1]
    )
    penalty = _LOST_COVERAGE * state.shortfall + _OVERLOAD * state.overload + _LOSERS * losers
    energy = _time_energy(arrays, state.seconds, state.fleet)
    energy += _fleet_energy(arrays, state.fleet, prices.bus_seconds)
    return float(energy + prices.trip_seconds * (penalty + _ANY_VIOLATION * breaks))


@kernel
def _most_rise(
    arrays: CityArrays,
    state: State,
    fleet: float,
    shortfall: float,
    over: float,
    ceiling: float,
    prices: Prices,
) -> float:
    """Return how far the mean may rise under a ceiling on energy, if the losers fall a little."""
    limits = arrays.constraints.slower_shares
    five, ten = min(state.slower_5, limits[0]), min(state.slower_10, limits[1])
    hoped = State(state.seconds, fleet, shortfall, over, 0.98 * five, 0.98 * ten)
    room = ceiling - _energy(arrays, hoped, prices) + _time_energy(arrays, state.seconds, fleet)
    return _seconds_at(arrays, room, fleet) - state.seconds


@kernel
def _find_moved(arrays: CityArrays, bundle: Ints, moved: Ints, screen: Screen) -> bool:
    """Mark the rows that a move changed, and return whether it can join the bundle."""
    count, can_join = 0, not count_violation(arrays, moved)
    for row in range(len(moved)):
        differs = False
        for column in range(WIDTH):
            differs |= moved[row, column] != bundle[row, column]
        screen.is_moved[row], count = differs, count + differs
        if differs and (screen.is_bundled[row] or is_repeat(moved, row, len(moved))):
            can_join = False
    return can_join and 0 < count <= MOST_MOVED_LINES


@kernel
def _screened(
    arrays: CityArrays,
    riders: Riders,
    moved: Ints,
    state: State,
    threshold: float,
    prices: Prices,
    solved: Workspace,
    screen: Screen,
    first_tile: int,
) -> tuple[bool, State]:
    """Return whether a move passes the screen, and the state that is then expected."""
    first_added, ceiling = (
        solved.supply.pattern_count[0],
        _energy(arrays, state, prices) + threshold,
    )
    add_move(arrays, moved, solved, screen)
    count_visits(solved, screen, first_added, 1)
    fleet, shortfall = (
        fleet_of(arrays.existing, moved),
        coverage_shortfall(arrays, screen.visit_count),
    )
    # The screen knows nothing of loads, so it hopes that a move cures the lines that it changes.
    over = state.overload
    for row in range(len(moved)):
        over -= solved.overload[row] * screen.is_moved[row]
    over = over if over > 1e-12 else 0.0
    most_rise = _most_rise(arrays, state, fleet, shortfall, over, ceiling, prices)
    passes = estimate_unless_slower(
        arrays, riders, solved, screen, first_added, most_rise, first_tile
    )
    expected = State(
        state.seconds + screen.estimate[SECONDS],
        fleet,
        shortfall,
        over,
        state.slower_5 + screen.estimate[SLOWER_5],
        state.slower_10 + screen.estimate[SLOWER_10],
    )
    passes = passes and _energy(arrays, expected, prices) <= ceiling
    if not passes:
        count_visits(solved, screen, first_added, -1)
    solved.supply.pattern_count[0] = first_added
    return passes, expected


@kernel
def _begin_bundle(networks: Ints, cycles: Floats, solved: Workspace, screen: Screen) -> None:
    _copy(networks[CURRENT], networks[BUNDLE])
    clear(screen.is_bundled)
    for row in range(len(solved.cycle)):
        cycles[BUNDLE, row] = solved.cycle[row]
    for stop in range(len(solved.visit_count)):
        screen.visit_count[stop] = solved.visit_count[stop]


@kernel
def anneal_lines(
    arrays: CityArrays,
    riders: Riders,
    networks: Ints,
    cycles: Floats,
    temperature: float,
    evaluations: int,
    trip_seconds: float,
    retime: bool,
    solved: Workspace,
    trial: Workspace,
    screen: Screen,
    rng_state: RngState,
) -> int:
    """Run a chain from `networks[CURRENT]`, and return the number of moves that it evaluated.

    The chain may violate coverage, capacity and the limits on losers for a while, at a price. BEST
    is the best network that it meets, and LAST is the last feasible one. Bundles grow or shrink so
    that about half are accepted. A chain that violates the limits on lines or fleet takes moves
    one at a time.
    """
    bundle, moved = networks[BUNDLE], networks[MOVED]
    state = expected = State(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    prices, record = Prices(trip_seconds, 0.0), (np.inf, np.inf, np.inf)
    violation, allowance, wanted = np.inf, np.inf, 3.0
    scored, tried, bundled = 0, 0, 1  # The first bundle is the start itself.
    while True:
        is_over = scored == evaluations or tried > _MOST_TRIES_PER_EVALUATION * evaluations
        if bundled and (
            is_over or bundled >= int(wanted) or violation or expected.overload < state.overload
        ):
            new_violation = decode(arrays, bundle, trial)
            fleet = fleet_of(arrays.existing, bundle)
            shortfall = coverage_shortfall(arrays, trial.visit_count)
            ceiling = _energy(arrays, state, prices) + allowance
            ceiling = ceiling if new_violation == violation else np.inf
            most_rise, seconds = (
                _most_rise(arrays, state, fleet, shortfall, 0.0, ceiling, prices),
                np.inf,
            )
            if new_violation <= violation:
                seconds = assign_unless_slower(arrays, riders, trial, solved.tile_sums, most_rise)
            found = State(
                seconds,
                fleet,
                shortfall,
                overload(arrays, bundle, trial),
                slower_share(riders, trial, SLOWER_5),
                slower_share(riders, trial, SLOWER_10),
            )
            if seconds < np.inf and _energy(arrays, found, prices) <= ceiling:
                if violation == np.inf:  # Waiting is inversely proportional to the buses.
                    waiting = trial.flows.seconds[WAIT] / riders.total_trips
                    prices = Prices(trip_seconds, waiting / max(fleet, 1.0))
                total = (
                    new_violation + shortfall + found.overload + overtime(arrays, seconds, fleet)
                )
                total += excess_losers(arrays, riders, trial)
                rank = total, fleet if arrays.goal == Goal.COST else 0.0, seconds
                _copy(bundle, networks[CURRENT])
                if not total or record[0] or temperature == np.inf:
                    _copy(bundle, networks[LAST])
                if rank < record:
                    record = rank
                    _copy(bundle, networks[BEST])
                state, violation, solved, trial = found, new_violation, trial, solved
                for tile in range(len(riders.trips)):
                    add_unserved_transfers(riders, solved.labels, tile)
                wanted = min(wanted * 1.15, _LARGEST_BUNDLE)
            else:
                wanted = max(wanted * 0.85, 1.0)
            _begin_bundle(networks, cycles, solved, screen)
            expected, allowance, bundled = state, 0.0, 0
        if is_over:
            return scored
        tried += 1
        _copy(bundle, moved)
        for row in range(len(moved)):
            cycles[MOVED, row] = cycles[BUNDLE, row]
        if not change_network(arrays, bundle, moved, cycles[MOVED], trial.path, retime, rng_state):
            continue
        if not (_find_moved(arrays, bundle, moved, screen) or violation):
            continue
        scored += 1
        threshold, passes = acceptance_threshold(rng_state, temperature), True
        if not violation:
            first_tile = below(rng_state, len(riders.trips))
            passes, after = _screened(
                arrays, riders, moved, expected, threshold, prices, solved, screen, first_tile
            )
            expected = after if passes else expected
        if passes:
            _copy(moved, bundle)
            for row in range(len(moved)):
                cycles[BUNDLE, row] = cycles[MOVED, row]
                screen.is_bundled[row] |= screen.is_moved[row]
            allowance, bundled = allowance + threshold, bundled + 1
