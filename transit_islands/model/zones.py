"""Gather the ends of trips into blocks of a metric grid."""

import numpy as np
from scipy.sparse import coo_array

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.demand import Demand
from transit_islands.size_limits import MAX_ZONES, require_at_most

_FINEST_METRES, _STEP_METRES = 250, 50
_USUAL_ZONES = 400, 2500  # on the side with fewer, which sets the cost of a score, and the other


def cells(xy: Floats, metres: float) -> Indices:
    """The block of each point, numbered from 0."""
    return np.unique(np.floor(xy / metres) @ [1, 1j], return_inverse=True)[1].astype(np.int32)


def assign_zones(
    origins: Floats, destinations: Floats, metres: float | None
) -> tuple[Indices, Indices, float]:
    """The block of each origin and each destination, and the blocks' size."""
    if metres is not None:
        zones = cells(origins, metres), cells(destinations, metres)
        count = max(int(zone.max()) + 1 for zone in zones)
        require_at_most(count, MAX_ZONES, f"Blocks of {metres:g} m", "raise block_metres")
        return *zones, metres
    metres = _FINEST_METRES
    while not _few_enough(zones := (cells(origins, metres), cells(destinations, metres))):
        metres += _STEP_METRES * (1 + metres // 1000)
    return *zones, float(metres)


def own_zones(origins: Floats, destinations: Floats) -> tuple[Indices, Indices, float] | None:
    """Points that are few already, such as the centres of zones, each stay a block."""
    zones = cells(origins, 0.01), cells(destinations, 0.01)
    return (*zones, float(_FINEST_METRES)) if _few_enough(zones) else None


def centres(xy: Floats, zone: Indices, weights: Floats) -> Floats:
    """The weighted centre of each block that has any weight."""
    total = np.bincount(zone, weights)
    sums = np.stack([np.bincount(zone, weights * axis) for axis in xy.T], axis=1)
    return sums[total > 0] / total[total > 0, None]


def between_zones(
    trips: coo_array, origins_xy: Floats, destinations_xy: Floats, metres: float, basis: str
) -> Demand:
    """Demand from a matrix of blocks. The centres are those of the blocks that have trips."""
    trips.sum_duplicates()
    origin, destination = (
        np.unique(c, return_inverse=True)[1].astype(np.int32) for c in trips.coords
    )
    return Demand(origins_xy, destinations_xy, origin, destination, trips.data, metres, basis)


def _few_enough(zones: tuple[Indices, Indices]) -> bool:
    counts = sorted(zone.max() + 1 for zone in zones)
    return bool(counts[0] <= _USUAL_ZONES[0] and counts[1] <= _USUAL_ZONES[1])
