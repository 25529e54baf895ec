"""Simulated annealing on a city's network, with delayed acceptance (Christen and Fox 2005).

Each move must first pass a screen, which estimates its effect. A few moves on different lines that
have passed make a bundle, and one full assignment then accepts or rejects the bundle.
"""

import numpy as np

from evaluator.frequency.first_order import add_unserved_transfers
from evaluator.frequency.loading import WAIT
from evaluator.frequency.optimal_strategies import clear
from evaluator.frequency.riders import Riders
from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.assignment import (
    SLOWER_5,
    SLOWER_10,
    assign_unless_slower,
    excess_losers,
    slower_share,
)
from transit_islands.problems.city.constraints import CityArrays, fleet_of
from transit_islands.problems.city.energy import Prices, State, energy_of, greatest_rise
from transit_islands.problems.city.fitness import (
    Workspace,
    coverage_shortfall,
    decode,
    overload,
    overtime,
)
from transit_islands.problems.city.moves import change_network, copy_line
from transit_islands.problems.city.screening import (
    Screen,
    find_moved,
    screen_move,
)
from transit_islands.problems.goals import Goal
from transit_islands.problems.rng import RngState, acceptance_threshold, below

CURRENT, BUNDLE, MOVED, LAST, BEST = range(5)
"""The networks that a chain keeps."""

_MOST_TRIES_PER_EVALUATION = 200  # This ends a chain whose constraints leave almost no move.
_LARGEST_BUNDLE = 12.0


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for row in range(len(source)):
        copy_line(source[row], target[row])


@kernel
def _copy_with_cycles(networks: Ints, cycles: Floats, source: int, target: int) -> None:
    _copy(networks[source], networks[target])
    for row in range(cycles.shape[1]):
        cycles[target, row] = cycles[source, row]


@kernel
def _assess(
    arrays: CityArrays,
    riders: Riders,
    lines: Ints,
    state: State,
    ceiling: float,
    prices: Prices,
    solved: Workspace,
    trial: Workspace,
) -> tuple[bool, State]:
    """Assign a decoded trial in full. Return whether it is under the ceiling, and its state."""
    fleet, shortfall = (
        fleet_of(arrays.existing, lines),
        coverage_shortfall(arrays, trial.visit_count),
    )
    most_rise = greatest_rise(arrays, state, fleet, shortfall, 0.0, ceiling, prices)
    seconds = assign_unless_slower(arrays, riders, trial, solved.tile_sums, most_rise)
    if seconds == np.inf:
        return False, state
    five, ten = slower_share(riders, trial, SLOWER_5), slower_share(riders, trial, SLOWER_10)
    found = State(seconds, fleet, shortfall, overload(arrays, lines, trial), five, ten)
    return energy_of(arrays, found, prices) <= ceiling, found


@kernel
def _rank(
    arrays: CityArrays, riders: Riders, violation: float, state: State, solved: Workspace
) -> tuple[float, float, float]:
    """Return a network's whole violation, and then what the objective compares."""
    total = (
        violation + state.shortfall + state.overload + overtime(arrays, state.seconds, state.fleet)
    )
    total += excess_losers(arrays, riders, solved)
    return total, state.fleet if arrays.goal == Goal.COST else 0.0, state.seconds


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
        is_full = bundled >= int(wanted) or violation or expected.overload < state.overload
        if bundled and (is_over or is_full):
            new_violation, ceiling = decode(arrays, bundle, trial), np.inf
            if new_violation == violation:
                ceiling = energy_of(arrays, state, prices) + allowance
            is_accepted, found = False, state
            if new_violation <= violation:
                is_accepted, found = _assess(
                    arrays, riders, bundle, state, ceiling, prices, solved, trial
                )
            wanted = min(max(wanted * (1.15 if is_accepted else 0.85), 1.0), _LARGEST_BUNDLE)
            if is_accepted:
                if violation == np.inf:  # Waiting is inversely proportional to the buses.
                    waiting = trial.flows.seconds[WAIT] / riders.total_trips
                    prices = Prices(trip_seconds, waiting / max(found.fleet, 1.0))
                state, violation, solved, trial = found, new_violation, trial, solved
                rank = _rank(arrays, riders, violation, state, solved)
                _copy(bundle, networks[CURRENT])
                if not rank[0] or record[0] or temperature == np.inf:
                    _copy(bundle, networks[LAST])
                if rank < record:
                    record = rank
                    _copy(bundle, networks[BEST])
                for tile in range(len(riders.trips)):
                    add_unserved_transfers(riders, solved.labels, tile)
            _begin_bundle(networks, cycles, solved, screen)
            expected, allowance, bundled = state, 0.0, 0
        if is_over:
            return scored
        tried += 1
        _copy_with_cycles(networks, cycles, BUNDLE, MOVED)
        if not change_network(arrays, bundle, moved, cycles[MOVED], trial.path, retime, rng_state):
            continue
        if not (find_moved(arrays, bundle, moved, screen) or violation):
            continue
        scored += 1
        threshold, passes = acceptance_threshold(rng_state, temperature), True
        if not violation:
            first_tile = below(rng_state, len(riders.trips))
            passes, after = screen_move(
                arrays, riders, moved, expected, threshold, prices, solved, screen, first_tile
            )
            expected = after if passes else expected
        if passes:
            _copy_with_cycles(networks, cycles, MOVED, BUNDLE)
            for row in range(len(moved)):
                screen.is_bundled[row] |= screen.is_moved[row]
            allowance, bundled = allowance + threshold, bundled + 1
