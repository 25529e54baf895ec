"""What an annealing chain on a city minimises: travel time, with prices on buses and violations."""

from typing import NamedTuple

import numpy as np

from evaluator.jit import kernel
from transit_islands.search.city.constraints import (
    SHORTFALL_WEIGHTS,
    WEIGHTS,
    CityArrays,
    Shortfalls,
    allowed_seconds,
    total_shortfall,
)

_OVERLOAD, _SLOWER_5, _SLOWER_10 = (WEIGHTS[x] for x in ("overload", "slower_5", "slower_10"))
_ANY_VIOLATION = 0.001
"""The price of violating the capacity or a limit on service at all, as a share of a trip."""
_PRICE_OF_THE_FLEET = 0.2
_CHEAP_TIME, _DEAR_TIME = 0.3, 2.0


class State(NamedTuple):
    """What a network's energy depends on."""

    seconds: float
    fleet: float
    shortfalls: Shortfalls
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

    Where time is minimised, a spare bus is worth about what a bus saves in waiting. That leaves a
    bus or two in hand for the moves that need one, since allowed headways take buses in lumps.
    """
    constraints = arrays.constraints
    if arrays.minimises_cost:
        return _PRICE_OF_THE_FLEET * constraints.mean_seconds / constraints.fleet * fleet
    spare, width = max(0.0, constraints.fleet - fleet), constraints.fleet / 150
    return float(bus_seconds * (width * np.exp(-spare / width) - 0.6 * spare))


@kernel
def _time_energy(arrays: CityArrays, seconds: float, fleet: float) -> float:
    """Under the cost objective, time is cheap below its limit and dear above, to hold it there."""
    if not arrays.minimises_cost:
        return seconds
    excess = seconds - allowed_seconds(arrays.constraints, fleet)
    return excess * (_DEAR_TIME if excess > 0 else _CHEAP_TIME)


@kernel
def _seconds_at(arrays: CityArrays, energy: float, fleet: float) -> float:
    """Invert `_time_energy`."""
    if not arrays.minimises_cost:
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
def violation_of(arrays: CityArrays, state: State) -> float:
    """Return the total violation of the limits that a chain may cross."""
    constraints = arrays.constraints
    violation = total_shortfall(state.shortfalls) + _OVERLOAD.violation * state.overload
    violation += _SLOWER_5.violation * max(0.0, state.slower_5 - constraints.slower_shares[0])
    violation += _SLOWER_10.violation * max(0.0, state.slower_10 - constraints.slower_shares[1])
    overtime = state.seconds / allowed_seconds(constraints, state.fleet) - 1
    return float(violation + max(0.0, overtime))


@kernel
def energy_of(arrays: CityArrays, state: State, prices: Prices) -> float:
    """Return what the chain minimises, in seconds."""
    limits, penalty = arrays.constraints.slower_shares, 0.0
    for which in range(len(state.shortfalls)):
        penalty += SHORTFALL_WEIGHTS[which].price * state.shortfalls[which]
    penalty += _OVERLOAD.price * state.overload
    penalty += _ANY_VIOLATION * (total_shortfall(state.shortfalls) + state.overload > 0)
    penalty += _SLOWER_5.price * _losers_energy(state.slower_5, limits[0])
    penalty += _SLOWER_10.price * _losers_energy(state.slower_10, limits[1])
    energy = _time_energy(arrays, state.seconds, state.fleet)
    energy += _fleet_energy(arrays, state.fleet, prices.bus_seconds)
    return float(energy + prices.trip_seconds * penalty)


@kernel
def greatest_rise(
    arrays: CityArrays,
    state: State,
    fleet: float,
    shortfalls: Shortfalls,
    over: float,
    ceiling: float,
    prices: Prices,
) -> float:
    """Return how far the mean may rise under a ceiling on energy, if the losers fall a little."""
    limits = arrays.constraints.slower_shares
    five, ten = min(state.slower_5, limits[0]), min(state.slower_10, limits[1])
    hoped = State(state.seconds, fleet, shortfalls, over, 0.98 * five, 0.98 * ten)
    room = ceiling - energy_of(arrays, hoped, prices) + _time_energy(arrays, state.seconds, fleet)
    return _seconds_at(arrays, room, fleet) - state.seconds
