"""The projection between longitude and latitude and local metres."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pyproj import Proj


@dataclass(frozen=True)
class Projection:
    """A transverse Mercator centred on the city: x is metres east and y metres north."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: NDArray[np.float64]) -> "Projection":
        lon, lat = np.quantile(lonlat, 0.5, axis=0, method="lower").round(3)
        return cls(float(lon), float(lat))

    def to_xy(self, lonlat: NDArray[np.float64]) -> NDArray[np.float64]:
        xy = np.stack(self._proj(lonlat[..., 0], lonlat[..., 1]), axis=-1)
        # The far side of the globe projects to infinity, which k-d trees refuse.
        return np.asarray(np.nan_to_num(xy, posinf=2e7, neginf=-2e7))

    def to_lonlat(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.stack(self._proj(xy[..., 0], xy[..., 1], inverse=True), axis=-1)

    @cached_property
    def _proj(self) -> Proj:
        return Proj(proj="tmerc", lon_0=self.lon, lat_0=self.lat, ellps="WGS84")
