"""The default demand: a production-constrained gravity model from homes, for four purposes.

A zone's trips for a purpose go to each destination in proportion to its size times the deterrence
`d * exp(-d / decay)`, which is Tanner's function. Its first factor stands for the short trips that
are walked. The shares, decays and trip rate are round figures for a morning peak, and are not
fitted to any city.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

from transit_islands.model.arrays import Floats
from transit_islands.model.demand import Demand, Places
from transit_islands.model.zones import assign_zones, between_zones, centres

TRIPS_A_RESIDENT = 0.05
_NEAREST_METRES = 50.0
_NEGLIGIBLE_SHARE = 1e-4
"""A pair with less than this share of its origin's trips is left out, and the others scaled up."""


class Purpose(NamedTuple):
    share: float
    decay_metres: float
    kinds: tuple[str, ...]
    """The kinds of place that draw its trips."""


PURPOSES = {
    "work": Purpose(0.50, 2500, ("office", "estate", "shop", "health", "street")),
    "education": Purpose(0.25, 1500, ("school", "street")),
    "shops": Purpose(0.15, 1500, ("shop", "street")),
    "health": Purpose(0.10, 2500, ("health", "street")),
}


def gravity_demand(places: Places, block_metres: float | None, source: str) -> Demand:
    """Return the demand between zones. A purpose with no place gives its share to the others."""
    kinds = np.array(places.kinds)
    is_home = kinds == "community"
    homes, residents, goals = places.xy[is_home], places.sizes[is_home], places.xy[~is_home]
    sizes = {
        name: drawn / drawn.sum()
        for name, purpose in PURPOSES.items()
        if (drawn := (places.sizes * np.isin(kinds, purpose.kinds))[~is_home]).any()
    }
    whole = sum(PURPOSES[name].share for name in sizes)
    shares = {name: PURPOSES[name].share / whole for name in sizes}

    home_zone, goal_zone, metres = assign_zones(homes, goals, block_metres)
    origins = centres(homes, home_zone, residents)
    destinations = centres(goals, goal_zone, np.sum([shares[x] * sizes[x] for x in sizes], axis=0))
    apart = np.maximum(cdist(origins, destinations), _NEAREST_METRES)
    choice = np.zeros_like(apart)
    for name, size in sizes.items():
        by_zone = np.asarray(np.bincount(goal_zone, size), float)
        choice += shares[name] * _choice(apart, by_zone, PURPOSES[name])
    choice[choice < _NEGLIGIBLE_SHARE] = 0
    sent = TRIPS_A_RESIDENT * np.bincount(home_zone, residents) / choice.sum(axis=1)
    trips = choice * sent[:, None]

    mix = ", ".join(f"{share:.0%} to {name}" for name, share in shares.items())
    basis = (
        f"Modelled from {source} by a gravity model: {TRIPS_A_RESIDENT:g} trips for each of "
        f"{residents.sum():,.0f} residents, with {mix}."
    )
    return between_zones(coo_array(trips), origins, destinations[trips.any(axis=0)], metres, basis)


def _choice(apart: Floats, sizes: Floats, purpose: Purpose) -> Floats:
    """Return the share of each origin's trips that goes to each destination."""
    # Distances count from the nearest destination, so that a remote origin's pulls are not all 0.
    beyond = np.maximum(apart - apart[:, sizes > 0].min(axis=1, keepdims=True), 0)
    pull = sizes * apart * np.exp(-beyond / purpose.decay_metres)
    return np.asarray(pull / pull.sum(axis=1, keepdims=True))
