"""What the page needs to show where one gets from any place, in 30 and in 45 minutes."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Indices
from transit_islands.model.city import City
from transit_islands.model.zones import cells
from transit_islands.scoring.networks import CityNetwork

SHOWN_MINUTES = 30, 45
_MOST_PAIRS = 4_000_000


def reach_data(city: City, networks: Sequence[CityNetwork]) -> dict[str, Any]:
    """For each of the minutes, a network has a bit for each place and destination."""
    demand, stops, origins = city.demand, city.stops, _origins_that_fit(city)
    nearest = KDTree(stops.xy).query(demand.origins_xy[origins])[1]
    names = [stops.names[stop] or f"Stop {stops.ids[stop]}" for stop in nearest]
    order = sorted(range(len(names)), key=lambda k: names[k].casefold())
    arriving = np.bincount(demand.destination, demand.trips, len(demand.destinations_xy))

    def bits(network: CityNetwork, minutes: int) -> str:
        assert network.whole_minutes is not None
        within = network.whole_minutes[origins[order]] <= minutes
        return b64encode(np.packbits(within).tobytes()).decode()

    return {
        "minutes": SHOWN_MINUTES,
        "names": [names[k] for k in order],
        "places": demand.origins_xy[origins[order]].round().astype(int).tolist(),
        "destinations": demand.destinations_xy.round().astype(int).tolist(),
        "shares": (arriving / arriving.sum()).round(7).tolist(),
        "within": [[bits(network, minutes) for minutes in SHOWN_MINUTES] for network in networks],
    }


def _origins_that_fit(city: City) -> Indices:
    """In a large city, only the busiest origin zone of each larger square is kept."""
    demand, metres = city.demand, city.demand.block_metres
    kept = busiest = np.argsort(-np.bincount(demand.origin, demand.trips), kind="stable")
    while len(kept) * len(demand.destinations_xy) > _MOST_PAIRS:
        metres *= 1.2
        kept = busiest[np.unique(cells(demand.origins_xy[busiest], metres), return_index=True)[1]]
    return kept.astype(np.int32)
