"""Demand that a search has never seen, made without the product's own readers or models.

It shows whether a design's gain holds away from the very points that it was designed for.
"""

from pathlib import Path

import numpy as np
import osmium
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

HEADER = "origin_lon,origin_lat,destination_lon,destination_lat,trips"
_GOAL_AMENITIES = {"school", "college", "university", "hospital"}


def _metres_a_degree(lonlat: np.ndarray) -> np.ndarray:
    return 111_195 * np.array([np.cos(np.radians(np.median(lonlat[:, 1]))), 1])


def _read_map(osm: Path, highways: set[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the middles and lengths of the segments of some streets, and the destinations."""
    starts, ends, goals = [], [], []
    for one in osmium.FileProcessor(str(osm)).with_locations():
        if one.is_relation():
            continue
        nodes = [one] if one.is_node() else one.nodes
        is_goal = (
            one.tags.get("amenity") in _GOAL_AMENITIES or "office" in one.tags or "shop" in one.tags
        )
        if is_goal or (one.is_way() and one.tags.get("highway") in highways):
            points = [(node.lon, node.lat) for node in nodes if node.location.valid()]
            goals += points[:1] if is_goal else []
            starts += [] if is_goal else points[:-1]
            ends += [] if is_goal else points[1:]
    starts, ends = np.array(starts), np.array(ends)
    return (
        (starts + ends) / 2,
        np.hypot(*((ends - starts) * _metres_a_degree(ends)).T),
        np.array(goals),
    )


def _write(path: Path, origins: np.ndarray, destinations: np.ndarray, trips: np.ndarray) -> Path:
    rows = np.c_[origins, destinations, trips]
    np.savetxt(path, rows, fmt="%.6f", delimiter=",", header=HEADER, comments="")
    return path


def redrawn(
    path: Path, osm: Path, like: Path, *, seed: int, cell_metres: float, decay_metres: float
) -> Path:
    """Draw 20,000 trips of over 1 km by a gravity model, in the area that `like` covers.

    They run from residential streets to schools, offices, shops and hospitals.
    """
    streets, lengths, goals = _read_map(osm, {"residential"})
    scale, known = _metres_a_degree(streets), np.loadtxt(like, delimiter=",", skiprows=1)
    covered = KDTree(known[:, :4].reshape(-1, 2) * scale)

    def cells(lonlat: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        kept = covered.query(lonlat * scale)[0] < 500
        corners, cell = np.unique(lonlat[kept] * scale // cell_metres, axis=0, return_inverse=True)
        return (corners + 0.5) * cell_metres, np.bincount(cell.ravel(), weights[kept])

    (homes, residents), (places, draws) = cells(streets, lengths), cells(goals, np.ones(len(goals)))
    apart = cdist(homes, places)
    pull = residents[:, None] * draws * np.exp(-apart / decay_metres) * (apart > 1000)
    trips = np.random.default_rng(seed).multinomial(20_000, (pull / pull.sum()).ravel())
    home, place = np.nonzero(trips.reshape(pull.shape))
    return _write(path, homes[home] / scale, places[place] / scale, trips[trips > 0])


def scattered(path: Path, osm: Path, flows: Path, *, points: int = 25, seed: int = 0) -> Path:
    """Scatter flows between zone centres evenly over points on each zone's nearest streets."""
    highways = {"residential", "unclassified", "tertiary", "secondary", "primary", "living_street"}
    streets, lengths, _ = _read_map(osm, highways)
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
