"""What an annealing chain on a city minimises: travel time, with prices on buses and violations."""

from typing import NamedTuple

import numpy as np

from evaluator.jit import kernel
from transit_islands.problems.city.constraints import CityArrays, allowed_seconds
from transit_islands.problems.goals import Goal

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
    if limit == np.inf:
        return 0.0
    width = max(0.05 * limit, 1e-9)
    return float(width * np.exp(min(share - limit, 0.0) / width) + max(share - limit, 0.0))


@kernel
def energy_of(arrays: CityArrays, state: State, prices: Prices) -> float:
    """Return what the chain minimises, in seconds."""
    limits, breaks = arrays.constraints.slower_shares, state.shortfall + state.overload > 0
    losers = _losers_energy(state.slower_5, limits[0])
    losers += 2 * _losers_energy(state.slower_10, limits[1])
    penalty = _LOST_COVERAGE * state.shortfall + _OVERLOAD * state.overload + _LOSERS * losers
    energy = _time_energy(arrays, state.seconds, state.fleet)
    energy += _fleet_energy(arrays, state.fleet, prices.bus_seconds)
    return float(energy + prices.trip_seconds * (penalty + _ANY_VIOLATION * breaks))


@kernel
def greatest_rise(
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
    room = ceiling - energy_of(arrays, hoped, prices) + _time_energy(arrays, state.seconds, fleet)
    return _seconds_at(arrays, room, fleet) - state.seconds
