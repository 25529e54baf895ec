"""Simulated annealing on a city's network."""

import numpy as np

from evaluator.demand import Riders
from evaluator.jit import Floats, Ints, kernel
from evaluator.supply import find_sections
from transit_islands.problems.city.constraints import CityArrays, allowed_seconds, fleet_of
from transit_islands.problems.city.fitness import (
    Workspace,
    coverage_shortfall,
    lay_out,
    mean_seconds,
    overload,
    overtime,
)
from transit_islands.problems.city.moves import change_network, copy_line
from transit_islands.problems.rng import RngState, acceptance_threshold

CURRENT, TRIAL, LAST, BEST = range(4)

_GIVE_UP_AFTER = 200  # tries a score, where the rules leave next to no legal move
# What a broken guard costs, in mean trips: for any breach, and for each unit of it.
_ANY_BREACH, _LOST_COVER, _OVERLOAD = 0.001, 1.0, 0.02
_SAVING_A_FLEET = 0.2


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for row in range(len(source)):
        copy_line(source[row], target[row])


@kernel
def _energy(arrays: CityArrays, seconds: float, fleet: float) -> float:
    """What annealing lowers, in seconds.

    To minimise the fleet, buses have a price. Time is cheap while the mean trip is under
    its limit and dear once it is over, which holds the search at that edge.
    """
    target = allowed_seconds(arrays.constraints, fleet)
    if target == np.inf:
        return seconds
    price = _SAVING_A_FLEET * arrays.constraints.mean_seconds / arrays.constraints.fleet
    return float(price * fleet + (seconds - target) * (2.0 if seconds > target else 0.3))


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
    """Walk on from `networks[CURRENT]`. Returns the number of scores made.

    The walk may break a guard for a while, at a price in units of `scale`, a typical trip's
    seconds. BEST is the best network that it meets, and LAST the last within the guards. Cheap
    checks come first, and riders are put on buses only for a move that is otherwise taken.
    """
    current, trial = networks[CURRENT], networks[TRIAL]
    energy, broken, record = np.inf, np.inf, (np.inf, np.inf, np.inf)
    guarded = arrays.constraints.capacity < np.inf
    scored, tried = -1, 0  # the first score is that of the start
    while scored < evaluations and tried <= _GIVE_UP_AFTER * evaluations:
        tried += 1
        _copy(current, trial)
        for row in range(len(trial)):
            cycles[TRIAL, row] = cycles[CURRENT, row]
        if scored >= 0 and not change_network(
            arrays, current, trial, cycles[TRIAL], workspace.path, retime, rng_state
        ):
            continue
        new_broken = lay_out(arrays, riders, trial, workspace)
        if new_broken > broken:
            continue
        shortfall = coverage_shortfall(arrays, workspace)
        scored += 1
        find_sections(workspace.supply)
        seconds, fleet = mean_seconds(riders, workspace, False), fleet_of(arrays.existing, trial)
        new_energy = _energy(arrays, seconds, fleet) + scale * _LOST_COVER * shortfall
        ceiling = (
            energy + acceptance_threshold(rng_state, temperature)
            if new_broken == broken
            else np.inf
        )
        if new_energy + scale * _ANY_BREACH * (shortfall > 0) > ceiling:
            continue
        over = 0.0
        if guarded:
            mean_seconds(riders, workspace, True)
            over = overload(arrays, riders, workspace)
        new_energy += scale * (_OVERLOAD * over + _ANY_BREACH * (shortfall + over > 0))
        if new_energy > ceiling:
            continue
        energy, broken = new_energy, new_broken
        _copy(trial, current)
        for row in range(len(trial)):
            cycles[CURRENT, row] = workspace.cycle[row]
        violation = broken + shortfall + over + overtime(arrays, seconds, fleet)
        rank = violation, fleet if arrays.constraints.mean_seconds < np.inf else 0.0, seconds
        if rank < record:
            record = rank
            _copy(current, networks[BEST])
        if not violation or record[0] or not scored or temperature == np.inf:
            _copy(current, networks[LAST])
    return scored
