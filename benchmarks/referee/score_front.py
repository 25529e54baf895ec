#!/usr/bin/env python3
"""Judge a trade-off front on a Mumford instance against the best in print. Needs SciPy.

    score_front.py INSTANCE_DIR ROUTE_SETS.txt

Every route set is checked by `score_routes.py`'s rules and scored again. The hypervolume is
Hüsselmann's: both objectives are scaled to his box and clipped, with reference point (1, 1).
A published point is covered if some set costs no more and is no slower. Prints one JSON object.
The published fronts are read from the folder that TRANSIT_ISLANDS_DATA names.
"""

import json
import os
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

sys.dont_write_bytecode = True
import score_routes  # noqa: E402

FRONTS = Path(os.environ.get("TRANSIT_ISLANDS_DATA", "data"), "published", "fronts")
# Routes, fewest stops, most stops; then the box: (route minutes, mean minutes), low and high.
INSTANCES = {
    "mumford0": ((12, 2, 15), (94, 13), (700, 32)),
    "mumford1": ((15, 10, 30), (345, 19), (2000, 50)),
    "mumford2": ((56, 10, 22), (864, 22), (6000, 45)),
    "mumford3": ((60, 12, 25), (982, 24), (6600, 50)),
}

Floats = NDArray[np.float64]


def point(city: score_routes.Instance, routes: list[score_routes.Route]) -> tuple[float, float]:
    """Boarding and alighting each cost half a transfer, and one whole transfer is taken off."""
    stop = {name: number for number, name in enumerate(city.terminal)}
    arcs, node, half = [], len(stop), score_routes.TRANSFER_MINUTES / 2
    for route in routes:
        for k, name in enumerate(route):
            arcs += [(stop[name], node + k, half), (node + k, stop[name], half)]
        for k, (a, b) in enumerate(pairwise(route), node):
            arcs += [(k, k + 1, city.minutes[a, b]), (k + 1, k, city.minutes[b, a])]
        node += len(route)
    start, end, minutes = zip(*arcs, strict=False)
    best = dijkstra(csr_array((minutes, (start, end)), (node, node)), indices=range(len(stop)))
    taken = [best[stop[a], stop[b]] - 2 * half for a, b in city.trips]
    cost = sum(city.minutes[link] for route in routes for link in pairwise(route))
    return cost, float(np.average(taken, weights=list(city.trips.values())))


def hypervolume(points: Floats, low: tuple[int, int], high: tuple[int, int]) -> float:
    x, y = np.clip((points[points[:, 0].argsort()] - low) / np.subtract(high, low), 0, 1).T
    return float(np.diff(x, append=1) @ (1 - np.minimum.accumulate(y)))


def main() -> int:
    folder, sets = map(Path, sys.argv[1:])
    rules, low, high = INSTANCES[folder.name]
    city = score_routes.read_instance(folder)
    given = [routes for _, routes in score_routes.read_route_sets(sets)]
    scored = [point(city, r) for r in given if not score_routes.broken_rules(city, r, *rules)]
    ours = np.array([one for one in scored if np.isfinite(one[1])]).reshape(-1, 2)
    theirs = np.loadtxt(FRONTS / f"{folder.name}.csv", delimiter=",", skiprows=1, usecols=(0, 1))
    covered = (ours[:, None] <= theirs + 1e-4).all(axis=2).any(axis=0)
    figures = {
        "sets": len(given),
        "illegal": len(given) - len(ours),
        "hypervolume": round(hypervolume(ours, low, high), 4),
        "published_hypervolume": round(hypervolume(theirs, low, high), 4),
        "published_covered_percent": round(100 * covered.mean(), 1),
    }
    print(json.dumps(figures))
    return int(figures["illegal"] > 0)


if __name__ == "__main__":
    sys.exit(main())
