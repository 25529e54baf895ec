"""Simulated annealing on a city's network."""

import numpy as np

from evaluator.frequency.loading import WAIT
from evaluator.frequency.riders import Riders
from evaluator.jit import Floats, Ints, kernel
from transit_islands.problems.city.assignment import (
    CURRENT,
    TRIAL,
    accept_trial,
    assign_unless_slower,
    excess_losers,
)
from transit_islands.problems.city.constraints import CityArrays, allowed_seconds, fleet_of
from transit_islands.problems.city.fitness import (
    Workspace,
    coverage_shortfall,
    decode,
    overload,
    overtime,
)
from transit_islands.problems.city.moves import change_network, copy_line
from transit_islands.problems.goals import Goal
from transit_islands.problems.rng import RngState, acceptance_threshold, below

LAST, BEST = 2, 3
"""With CURRENT and TRIAL, these are the four networks that a chain keeps."""

_MOST_TRIES_PER_EVALUATION = 200  # This ends a chain whose constraints leave almost no move.
# Penalties, as shares of a typical trip: for any violation, and for each unit of these three.
_ANY_VIOLATION, _LOST_COVERAGE, _OVERLOAD, _LOSERS = 0.001, 1.0, 0.02, 1.0
_PRICE_OF_THE_FLEET = 0.2
_CHEAP_TIME, _DEAR_TIME = 0.3, 2.0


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

    The chain may violate coverage, capacity and the limits on losers for a while, with penalties in
    units of `scale`, which is the seconds of a typical trip. BEST is the best network that it
    meets, and LAST is the last feasible one. The acceptance threshold is drawn first, so that a
    move can be given up as soon as it is seen to fail.
    """
    current, trial = networks[CURRENT], networks[TRIAL]
    energy, violation, record = np.inf, np.inf, (np.inf, np.inf, np.inf)
    seconds = bus_seconds = 0.0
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
        scored += 1
        shortfall, fleet = coverage_shortfall(arrays, workspace), fleet_of(arrays.existing, trial)
        threshold = acceptance_threshold(rng_state, temperature)
        ceiling = energy + threshold if new_violation == violation else np.inf
        known = _fleet_energy(arrays, fleet, bus_seconds) + scale * _LOST_COVERAGE * shortfall
        room = ceiling - known - scale * _ANY_VIOLATION * (shortfall > 0)
        most_rise, first_tile = (
            _seconds_at(arrays, room, fleet) - seconds,
            below(rng_state, len(riders.trips)),
        )
        new_seconds = assign_unless_slower(arrays, riders, workspace, most_rise, first_tile)
        if new_seconds == np.inf:
            continue
        if not scored:  # Waiting is inversely proportional to buses, which gives one bus's worth.
            bus_seconds = workspace.flows.seconds[WAIT] / riders.total_trips / max(fleet, 1.0)
        over, losers = overload(arrays, trial, workspace), excess_losers(arrays, riders, workspace)
        penalty = _LOST_COVERAGE * shortfall + _OVERLOAD * over + _LOSERS * losers
        new_energy = _time_energy(arrays, new_seconds, fleet)
        new_energy += _fleet_energy(arrays, fleet, bus_seconds)
        new_energy += scale * (penalty + _ANY_VIOLATION * (penalty > 0))
        if new_energy > ceiling:
            continue
        energy, violation, seconds = new_energy, new_violation, new_seconds
        accept_trial(workspace)
        _copy(trial, current)
        for row in range(len(trial)):
            cycles[CURRENT, row] = workspace.cycle[row]
        total = violation + shortfall + over + losers + overtime(arrays, seconds, fleet)
        rank = total, fleet if arrays.goal == Goal.COST else 0.0, seconds
        if rank < record:
            record = rank
            _copy(current, networks[BEST])
        if not total or record[0] or not scored or temperature == np.inf:
            _copy(current, networks[LAST])
    return scored
