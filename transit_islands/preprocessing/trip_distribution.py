"""The paper's trip distribution: schools and offices draw trips from homes in rings around them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.spatial.distance import cdist

from transit_islands.errors import InputError
from transit_islands.model.arrays import Floats
from transit_islands.model.demand import Demand, Places
from transit_islands.model.zones import assign_zones, between_zones, centres

MAX_PAIRS = 2_000_000_000
_PAIRS_AT_ONCE = 2_000_000

Rings = Sequence[tuple[float, float]]
"""Outer radius in kilometres and share of trips, from the innermost ring out."""


def ring_shares(metres: Floats, weights: Floats, rings: Rings) -> Floats:
    """Return the share of each destination's (column's) trips that each home (row) sends.

    An empty ring's share goes to the others. A column is all 0 if no home is in reach.
    """
    radii, shares = np.array(rings).T
    ring_of = np.searchsorted(radii * 1000, metres)
    drawn = np.zeros_like(metres)
    for ring, share in enumerate(shares):
        within = (ring_of == ring) * weights[:, None]
        drawn += share * within / np.maximum(within.sum(axis=0), 1e-12)
    whole: Floats = drawn / np.maximum(drawn.sum(axis=0), 1e-12)
    return whole


def modelled_demand(
    places: Places, rings: Rings, by_population: bool, block_metres: float | None, basis: str
) -> tuple[Demand, int]:
    """Return the demand between zones, and the number of destinations with no home in reach."""
    is_home = np.array(places.kinds) == "community"
    homes, goals, sizes = places.xy[is_home], places.xy[~is_home], places.sizes[~is_home]
    if len(homes) * len(goals) > MAX_PAIRS:
        raise InputError(
            f"{len(homes):,} homes and {len(goals):,} destinations make over {MAX_PAIRS:,} pairs. "
            "Give --places on a coarser grid, or a smaller --boundary."
        )
    weights = places.sizes[is_home] if by_population else np.ones(len(homes))
    home_zone, goal_zone, metres = assign_zones(homes, goals, block_metres)
    to_zone = csr_array((np.ones(len(homes)), (home_zone, np.arange(len(homes)))))
    trips = np.zeros((goal_zone.max() + 1, home_zone.max() + 1))
    sent, drawn = np.zeros(len(homes)), np.zeros(len(goals))
    for some in np.array_split(
        np.arange(len(goals)), len(homes) * len(goals) // _PAIRS_AT_ONCE + 1
    ):
        flows = ring_shares(cdist(homes, goals[some]), weights, rings) * sizes[some]
        np.add.at(trips, goal_zone[some], (to_zone @ flows).T)
        sent += flows.sum(axis=1)
        drawn[some] = flows.sum(axis=0)
    ends = centres(homes, home_zone, sent), centres(goals, goal_zone, drawn)
    return between_zones(coo_array(trips.T), *ends, metres, basis), int((drawn == 0).sum())
