"""Simulated annealing on a city's network."""

import numpy as np

from evaluator.frequency.riders import Riders
from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.constraints import CityArrays, allowed_seconds, fleet_of
from transit_islands.problems.city.fitness import (
    Workspace,
    coverage_shortfall,
    decode,
    mean_seconds,
    overload,
    overtime,
)
from transit_islands.problems.city.moves import change_network, copy_line
from transit_islands.problems.goals import Goal
from transit_islands.problems.rng import RngState, acceptance_threshold

CURRENT, TRIAL, LAST, BEST = range(4)

_MOST_TRIES_PER_EVALUATION = 200  # This ends a chain whose constraints leave almost no move.
# Penalties, as shares of a typical trip: for any violation, and for each unit of these two.
_ANY_VIOLATION, _LOST_COVERAGE, _OVERLOAD = 0.001, 1.0, 0.02
_PRICE_OF_THE_FLEET = 0.2


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for row in range(len(source)):
        copy_line(source[row], target[row])


@kernel
def _energy(arrays: CityArrays, seconds: float, fleet: float) -> float:
    """Return what the chain minimises, in seconds.

    Where the goal is cost, buses have a price. Travel time is cheap while it is under its limit
    and dear once it is over, which holds the chain at that limit.
    """
    if arrays.goal != Goal.COST:
        return seconds
    excess = seconds - allowed_seconds(arrays.constraints, fleet)
    price = _PRICE_OF_THE_FLEET * arrays.constraints.mean_seconds / arrays.constraints.fleet
    return float(price * fleet + excess * (2.0 if excess > 0 else 0.3))


@kernel
def anneal_lines(
    arrays: CityArrays,
    riders: Riders,
    networks: Ints,
    cycles: Floats,
    temperature: float,
    evaluations: int,
    scale: float,
    retime: bool,
    workspace: Workspace,
    rng_state: RngState,
) -> int:
    """Run a Metropolis chain from `networks[CURRENT]`, and return the number of evaluations.

    The chain may violate coverage and capacity for a while, with penalties in units of `scale`,
    which is the seconds of a typical trip. BEST is the best network that it meets, and LAST is the
    last feasible one. Cheap checks come first, and the buses are loaded only for a move that would
    otherwise be accepted.
    """
    current, trial = networks[CURRENT], networks[TRIAL]
    energy, violation, record = np.inf, np.inf, (np.inf, np.inf, np.inf)
    has_capacity = arrays.constraints.capacity < np.inf
    scored, tried = -1, 0  # The first evaluation is that of the start.
    while scored < evaluations and tried <= _MOST_TRIES_PER_EVALUATION * evaluations:
        tried += 1
        _copy(current, trial)
        for row in range(len(trial)):
            cycles[TRIAL, row] = cycles[CURRENT, row]
        if scored >= 0 and not change_network(
            arrays, current, trial, cycles[TRIAL], workspace.path, retime, rng_state
        ):
            continue
        new_violation = decode(arrays, trial, workspace)
        if new_violation > violation:
            continue
        shortfall = coverage_shortfall(arrays, workspace)
        scored += 1
        seconds, fleet = mean_seconds(riders, workspace, False), fleet_of(arrays.existing, trial)
        new_energy = _energy(arrays, seconds, fleet) + scale * _LOST_COVERAGE * shortfall
        ceiling = (
            energy + acceptance_threshold(rng_state, temperature)
            if new_violation == violation
            else np.inf
        )
        if new_energy + scale * _ANY_VIOLATION * (shortfall > 0) > ceiling:
            continue
        over = 0.0
        if has_capacity:
            mean_seconds(riders, workspace, True)
            over = overload(arrays, workspace)
        new_energy += scale * (_OVERLOAD * over + _ANY_VIOLATION * (shortfall + over > 0))
        if new_energy > ceiling:
            continue
        energy, violation = new_energy, new_violation
        _copy(trial, current)
        for row in range(len(trial)):
            cycles[CURRENT, row] = workspace.cycle[row]
        total = violation + shortfall + over + overtime(arrays, seconds, fleet)
        rank = total, fleet if arrays.goal == Goal.COST else 0.0, seconds
        if rank < record:
            record = rank
            _copy(current, networks[BEST])
        if not total or record[0] or not scored or temperature == np.inf:
            _copy(current, networks[LAST])
    return scored
