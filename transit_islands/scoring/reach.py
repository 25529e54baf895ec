"""Reach, or cumulative accessibility: the share of all destinations within so many minutes."""

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.scoring.networks import CityNetwork

REACH_MINUTES = 30, 45, 60


def reach_by_origin(network: CityNetwork, minutes: int) -> Floats:
    """Return each origin zone's reach. A destination counts for the trips that end there."""
    demand, times = network.city.demand, network.whole_minutes
    assert times is not None
    arriving = np.bincount(demand.destination, demand.trips, times.shape[1])
    return np.asarray((times <= minutes) @ arriving / arriving.sum())


def mean_reach(network: CityNetwork, minutes: int) -> float:
    demand = network.city.demand
    return float(np.average(reach_by_origin(network, minutes)[demand.origin], weights=demand.trips))
