"""Pareto dominance among several objectives, all of which are minimised."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def crowded_order(objectives: Floats, violations: Floats) -> NDArray[np.intp]:
    """Order solutions as NSGA-II does (Deb et al. 2002), with the best first.

    That is by violation, then by non-dominated rank, and then with the least crowded first.
    """
    import moocore  # Only a search with several objectives needs it.

    rank, room = np.zeros(len(objectives), int), np.zeros(len(objectives))
    if len(feasible := np.flatnonzero(violations == 0)):
        rank[feasible] = moocore.pareto_rank(objectives[feasible])
        room[feasible] = _crowding_distances(objectives[feasible], rank[feasible])
    return np.lexsort((objectives[:, 0], -room, rank, violations))


def _crowding_distances(objectives: Floats, rank: NDArray[np.intp]) -> Floats:
    """Sum the gaps between each solution's neighbours of its own rank. The ends get infinity."""
    room = np.zeros(len(rank))
    for values in objectives.T:
        order = np.lexsort((values, rank))
        values, ranks = values[order], rank[order]
        first, last = np.searchsorted(ranks, ranks), np.searchsorted(ranks, ranks, "right") - 1
        gaps = np.full(len(rank), np.inf)
        spans = np.maximum(values[last] - values[first], 1e-12)
        gaps[1:-1] = (values[2:] - values[:-2]) / spans[1:-1]
        gaps[first] = gaps[last] = np.inf
        room[order] += gaps
    return room


def non_dominated(objectives: Floats) -> NDArray[np.intp]:
    """Return the rows that no other dominates. Of equal rows, only the first is kept."""
    import moocore

    return np.flatnonzero(moocore.is_nondominated(objectives))


def hypervolume(objectives: Floats, reference: Floats) -> float:
    """Return the volume that some points dominate, up to a reference point."""
    import moocore

    return float(moocore.hypervolume(objectives, ref=reference)) if len(objectives) else 0.0
