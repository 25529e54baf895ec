"""The stops within a walk of each resident and place, whatever trips the demand gives them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.walks import WalkFinder, WalkLinks

FARTHEST_METRES = 700
_MOST_POINTS = 6000
_HOSPITAL_SIZE = 500


class Points(NamedTuple):
    xy: Floats
    weight: Floats
    walks: WalkLinks

    def nearest(self, stops: Flags) -> Floats:
        """Return each point's walk to the nearest of some stops, which may be infinite."""
        metres, some = np.full(len(self.weight), np.inf), stops[self.walks.stop]
        np.minimum.at(metres, self.walks.place[some], self.walks.metres[some])
        return metres


class Catchments:
    """A city with no homes on record takes its stops for them, and has no other places."""

    def __init__(self, city: City) -> None:
        self._city, self._kinds = city, np.array(city.places.kinds, str)
        self._finder = WalkFinder(city.footways, city.stops.xy, city.entrances)

    @cached_property
    def residents(self) -> Points:
        """Those who live near today's lines. A map may reach far beyond them."""
        is_home = self._kinds == "community"
        served = np.unique(np.concatenate([x.stops for y in self._city.lines for x in y.patterns]))
        homes = (
            self._of_places(is_home) if is_home.any() else self.of_stops(served.astype(np.int32))
        )
        is_near = np.isfinite(homes.nearest(np.isin(range(len(self._city.stops.ids)), served)))
        return homes._replace(weight=homes.weight * is_near)

    @cached_property
    def destinations(self) -> Points:
        return self._of_places(~np.isin(self._kinds, ("community", "street")))

    @cached_property
    def schools_and_hospitals(self) -> Points:
        is_hospital = (self._kinds == "health") & (self._city.places.sizes >= _HOSPITAL_SIZE)
        found = self._of_places(is_hospital | (self._kinds == "school"))
        return found._replace(weight=np.ones(len(found.weight)))

    def of_stops(self, stops: Indices) -> Points:
        """Return some stops as points, each with the walks to the stops around it."""
        walks = self._finder.walks(self._city.demand, stored=self._city.walks).transfer
        kept = np.isin(walks.place, stops) & (walks.metres <= FARTHEST_METRES)
        place = np.searchsorted(stops, walks.place[kept]).astype(np.int32)
        walks = WalkLinks(place, walks.stop[kept], walks.metres[kept])
        return Points(self._city.stops.xy[stops], np.ones(len(stops)), walks)

    def _of_places(self, chosen: Flags) -> Points:
        """Where places are very many, an even sample by their sizes stands for them."""
        xy, weight = self._city.places.xy[chosen], self._city.places.sizes[chosen]
        if len(xy) > _MOST_POINTS:
            marks = (np.arange(_MOST_POINTS) + 0.5) * weight.sum() / _MOST_POINTS
            drawn, times = np.unique(np.searchsorted(np.cumsum(weight), marks), return_counts=True)
            xy, weight = xy[drawn], times.astype(float)
        return Points(xy, weight, self._finder.within(xy, FARTHEST_METRES))
