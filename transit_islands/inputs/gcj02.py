"""GCJ-02, the offset coordinates of Chinese map services. PROJ does not have it."""

import numpy as np
from numpy.typing import NDArray

# The Krasovsky 1940 ellipsoid.
_AXIS_METRES = 6_378_245.0
_ECCENTRICITY_SQUARED = 0.006693421622965943
_CHINA = np.array([[72.004, 0.8293], [137.8347, 55.8271]])


def gcj02_to_wgs84(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Remove the GCJ-02 offset by fixed-point iteration.

    The offset has no closed-form inverse, but it varies so slowly that a few steps are enough.
    """
    lonlat = points
    for _ in range(4):
        lonlat = points - offset_degrees(lonlat)
    return lonlat


def offset_degrees(lonlat: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the offset that GCJ-02 adds to a WGS 84 position, which is zero outside China."""
    inside = ((lonlat >= _CHINA[0]) & (lonlat <= _CHINA[1])).all(axis=1)
    x, y = (lonlat[inside] - (105.0, 35.0)).T
    shared = 0.1 * x * y + _waves(x, (20, 1 / 6), (20, 1 / 2))
    east = 300 + x + 2 * y + 0.1 * x * x + 0.1 * np.sqrt(np.abs(x)) + shared
    east += _waves(x, (20, 1), (40, 3), (150, 12), (300, 30))
    north = -100 + 2 * x + 3 * y + 0.2 * y * y + 0.2 * np.sqrt(np.abs(x)) + shared
    north += _waves(y, (20, 1), (40, 3), (160, 12), (320, 30))

    latitude = np.radians(lonlat[inside, 1])
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    parallel_radius = _AXIS_METRES / np.sqrt(flattening) * np.cos(latitude)
    meridian_radius = _AXIS_METRES * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
    offset = np.zeros_like(lonlat)
    offset[inside] = np.degrees(np.column_stack([east / parallel_radius, north / meridian_radius]))
    return offset


def _waves(degrees: NDArray[np.float64], *terms: tuple[float, float]) -> NDArray[np.float64]:
    waves = [height * np.sin(np.pi * degrees / half_period) for height, half_period in terms]
    return np.asarray(np.sum(waves, axis=0) * 2 / 3)
