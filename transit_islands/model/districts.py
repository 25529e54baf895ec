"""The districts for which a city's figures are reported, and the groups that live in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from transit_islands.model.arrays import Floats, Indices, Ragged


@dataclass(frozen=True, eq=False)
class DistrictAreas:
    names: tuple[str, ...]
    outlines: tuple[str, ...]
    """Each one's polygon in metres, as hexadecimal WKB."""
    residents: Floats

    @cached_property
    def polygons(self) -> np.ndarray:
        return np.asarray(shapely.from_wkb(self.outlines))

    def of(self, xy: Floats) -> Indices:
        """Return the first district that holds each point. Any other gets the number after them."""
        found = np.full(len(xy), len(self.names), np.int32)
        point, district = shapely.STRtree(self.polygons).query(shapely.points(xy), "intersects")
        np.minimum.at(found, point, district)
        return found


@dataclass(frozen=True, eq=False)
class ResidentGroups:
    names: tuple[str, ...]
    shares: Ragged
    """For each group, its share of the residents of each district."""


@dataclass(frozen=True, eq=False)
class DistrictHomes:
    """A sample of the homes of every district, however small, for measuring its coverage."""

    district: Indices
    weight: Floats
    """Each point's share of its district."""
    near_stops: Ragged
    """The stops that cover it."""

    def covered(self, is_served: np.ndarray, districts: int) -> Floats:
        near = self.near_stops
        has_stop = np.bincount(near.row_of_value, is_served[near.values], len(near)) > 0
        return np.asarray(np.bincount(self.district, self.weight * has_stop, districts), float)
