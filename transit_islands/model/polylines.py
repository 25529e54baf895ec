"""Measuring along polylines, in metres."""

import numpy as np
from numpy.typing import NDArray

from transit_islands.model.arrays import Floats


def step_metres(xy: Floats) -> Floats:
    return np.hypot(*np.diff(xy, axis=0).T)  # type: ignore[no-any-return]


def metres_along(xy: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(step_metres(xy))])


def unit(vectors: Floats) -> Floats:
    """Scale vectors to length 1. A zero vector stays zero."""
    length: Floats = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.maximum(length, 1e-9)


def cross(a: Floats, b: Floats) -> Floats:
    """Return the 2D cross product, which is positive where `b` points to the left of `a`."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def interpolate(xy: Floats, along: Floats, at: Floats) -> Floats:
    return np.stack([np.interp(at, along, xy[:, 0]), np.interp(at, along, xy[:, 1])], axis=-1)


def resample(xy: Floats, spacing_metres: float) -> tuple[Floats, Floats, Floats]:
    """Return evenly spaced points from end to end: their positions, headings and metres along."""
    along = metres_along(xy)
    at = np.linspace(0, along[-1], int(min(along[-1] / spacing_metres, 50_000)) + 2)
    points = interpolate(xy, along, at)
    return points, unit(np.gradient(points, axis=0)), at


def match_in_order(stops_xy: Floats, points: Floats) -> NDArray[np.intp]:
    """Match stops to points in order, with the least total distance, by dynamic programming.

    The nearest point will not do: a loop passes the same place twice.
    """
    total = np.zeros((len(stops_xy) + 1, len(points)))
    for k, stop in enumerate(stops_xy):
        total[k + 1] = np.minimum.accumulate(total[k]) + np.hypot(*(points - stop).T)
    matched, last = np.zeros(len(stops_xy), np.intp), len(points) - 1
    for k in reversed(range(len(stops_xy))):
        matched[k] = last = int(total[k + 1, : last + 1].argmin())
    return matched


def posed(xy: Floats, heading: Floats, turn_metres: float) -> Floats:
    """Return points for a k-d tree in which a radian of heading counts as `turn_metres`."""
    return np.hstack([xy, turn_metres * heading])
