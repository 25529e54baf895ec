"""Demand that a search has never seen, made without the product's own readers or models.

It shows whether a design's gain holds away from the very points that it was designed for.
"""

from pathlib import Path

import numpy as np
import osmium
from scipy.spatial import KDTree

HEADER = "origin_lon,origin_lat,destination_lon,destination_lat,trips"


def _metres_a_degree(lonlat: np.ndarray) -> np.ndarray:
    return 111_195 * np.array([np.cos(np.radians(np.median(lonlat[:, 1]))), 1])


def _read_streets(osm: Path, highways: set[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the middles and lengths of the segments of some streets."""
    starts, ends = [], []
    for one in osmium.FileProcessor(str(osm)).with_locations():
        if one.is_way() and one.tags.get("highway") in highways:
            points = [(node.lon, node.lat) for node in one.nodes if node.location.valid()]
            starts += points[:-1]
            ends += points[1:]
    starts, ends = np.array(starts), np.array(ends)
    return (starts + ends) / 2, np.hypot(*((ends - starts) * _metres_a_degree(ends)).T)


def _write(path: Path, origins: np.ndarray, destinations: np.ndarray, trips: np.ndarray) -> Path:
    rows = np.c_[origins, destinations, trips]
    np.savetxt(path, rows, fmt="%.6f", delimiter=",", header=HEADER, comments="")
    return path


def scattered(path: Path, osm: Path, flows: Path, *, points: int = 25, seed: int = 0) -> Path:
    """Scatter flows between zone centres evenly over points on each zone's nearest streets."""
    highways = {"residential", "unclassified", "tertiary", "secondary", "primary", "living_street"}
    streets, lengths = _read_streets(osm, highways)
    table, rng = np.loadtxt(flows, delimiter=",", skiprows=1), np.random.default_rng(seed)
    centres, ends = np.unique(table[:, :4].reshape(-1, 2), axis=0, return_inverse=True)
    scale = _metres_a_degree(centres)
    zone = KDTree(centres * scale).query(streets * scale)[1]
    weights = [lengths * (zone == k) / lengths[zone == k].sum() for k in range(len(centres))]
    drawn = np.array([rng.choice(streets, points, p=chances) for chances in weights])
    origin, destination = ends.reshape(-1, 2).T
    origins = np.repeat(drawn[origin], points, axis=1).reshape(-1, 2)
    destinations = np.tile(drawn[destination], (1, points, 1)).reshape(-1, 2)
    return _write(path, origins, destinations, np.repeat(table[:, 4] / points**2, points**2))
