"""Aggregate the ends of trips into zones, which are the cells of a square grid."""

import numpy as np
from scipy.sparse import coo_array

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.demand import Demand
from transit_islands.size_limits import MAX_ZONES, require_at_most

_FINEST_METRES, _STEP_METRES = 250, 50
# The most zones at the trip end with fewer, which sets an evaluation's cost, and at the other end.
_USUAL_ZONES = 400, 2500


def cells(xy: Floats, metres: float) -> Indices:
    """Return the grid cell of each point, numbered from 0."""
    return np.unique(np.floor(xy / metres) @ [1, 1j], return_inverse=True)[1].astype(np.int32)


def assign_zones(
    origins: Floats, destinations: Floats, metres: float | None
) -> tuple[Indices, Indices, float]:
    """Return the zone of each origin and each destination, and the zones' size in metres.

    If no size is given, the zones grow until there are few enough of them.
    """
    if metres is not None:
        zones = cells(origins, metres), cells(destinations, metres)
        count = max(int(zone.max()) + 1 for zone in zones)
        require_at_most(count, MAX_ZONES, f"Zones of {metres:g} m", "raise block_metres")
        return *zones, metres
    metres = _FINEST_METRES
    while not _few_enough(zones := (cells(origins, metres), cells(destinations, metres))):
        metres += _STEP_METRES * (1 + metres // 1000)
    return *zones, float(metres)


def own_zones(origins: Floats, destinations: Floats) -> tuple[Indices, Indices, float] | None:
    """Make each distinct point a zone of its own, or return None if there are too many.

    This keeps points that are already aggregated, such as zone centroids, as they were given.
    """
    zones = cells(origins, 0.01), cells(destinations, 0.01)
    return (*zones, float(_FINEST_METRES)) if _few_enough(zones) else None


def centres(xy: Floats, zone: Indices, weights: Floats) -> Floats:
    """Return the weighted centroid of each zone that has any weight."""
    total = np.bincount(zone, weights)
    sums = np.stack([np.bincount(zone, weights * axis) for axis in xy.T], axis=1)
    return sums[total > 0] / total[total > 0, None]


def between_zones(
    trips: coo_array, origins_xy: Floats, destinations_xy: Floats, metres: float, basis: str
) -> Demand:
    """Return the demand of an OD matrix. The centroids are those of the zones that have trips."""
    trips.sum_duplicates()
    origin, destination = (
        np.unique(c, return_inverse=True)[1].astype(np.int32) for c in trips.coords
    )
    return Demand(origins_xy, destinations_xy, origin, destination, trips.data, metres, basis)


def _few_enough(zones: tuple[Indices, Indices]) -> bool:
    counts = sorted(zone.max() + 1 for zone in zones)
    return bool(counts[0] <= _USUAL_ZONES[0] and counts[1] <= _USUAL_ZONES[1])
