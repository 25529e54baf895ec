"""The stops within a walk of each resident and place, whatever trips the demand gives them."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.demand import Places
from transit_islands.model.walks import WalkFinder, WalkLinks

FARTHEST_METRES = 700
_MOST_POINTS = 6000
"""A city stores the walks of its samples, so another way to sample needs a new format."""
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
        self._city, kinds = city, np.array(city.places.kinds, str)
        self._homes = _sample(city.places, kinds == "community")
        self._destinations = _sample(city.places, ~np.isin(kinds, ("community", "street")))
        self._key_places = _sample(city.places, is_hospital(city.places) | (kinds == "school"))
        self._finder = WalkFinder(city.footways, city.stops.xy, city.entrances)

    @cached_property
    def residents(self) -> Points:
        """Those who live near today's lines. A map may reach far beyond them."""
        served = np.unique(np.concatenate([x.stops for y in self._city.lines for x in y.patterns]))
        homes = self._of_places(*self._homes)
        homes = homes if len(homes.xy) else self.of_stops(served.astype(np.int32))
        is_near = np.isfinite(homes.nearest(np.isin(range(len(self._city.stops.ids)), served)))
        return homes._replace(weight=homes.weight * is_near)

    @cached_property
    def destinations(self) -> Points:
        return self._of_places(*self._destinations)

    @cached_property
    def schools_and_hospitals(self) -> Points:
        found = self._of_places(*self._key_places)
        return found._replace(weight=np.ones(len(found.weight)))

    @cached_property
    def counted(self) -> Points:
        """The places where boardings were counted, each weighted by its count."""
        counts = self._city.stop_counts
        xy, weight = (counts.xy, counts.boardings) if counts else (np.zeros((0, 2)), np.zeros(0))
        return Points(xy, weight, self._finder.within(xy, FARTHEST_METRES))

    @cached_property
    def place_walks(self) -> WalkLinks:
        """The walks from all those of the city's places that are in a sample."""
        if self._city.place_walks:
            return self._city.place_walks
        places = np.unique(np.r_[self._homes[0], self._destinations[0], self._key_places[0]])
        walks = self._finder.within(self._city.places.xy[places], FARTHEST_METRES)
        return WalkLinks(places[walks.place], walks.stop, walks.metres)

    def of_stops(self, stops: Indices) -> Points:
        """Return some stops as points, each with the walks to the stops around it."""
        walks = self._finder.walks(self._city.demand, stored=self._city.walks).transfer
        walks = _walks_of(stops, walks.taking(walks.metres <= FARTHEST_METRES))
        return Points(self._city.stops.xy[stops], np.ones(len(stops)), walks)

    def _of_places(self, places: Indices, weight: Floats) -> Points:
        return Points(self._city.places.xy[places], weight, _walks_of(places, self.place_walks))


def is_hospital(places: Places) -> Flags:
    return np.asarray((np.array(places.kinds, str) == "health") & (places.sizes >= _HOSPITAL_SIZE))


def _sample(places: Places, chosen: Flags) -> tuple[Indices, Floats]:
    """Return some places with their weights. If they are very many, an even sample by size."""
    some, weight = np.flatnonzero(chosen).astype(np.int32), places.sizes[chosen]
    if len(some) <= _MOST_POINTS:
        return some, weight
    marks = (np.arange(_MOST_POINTS) + 0.5) * weight.sum() / _MOST_POINTS
    drawn, times = np.unique(np.searchsorted(np.cumsum(weight), marks), return_counts=True)
    return some[drawn], times.astype(float)


def _walks_of(places: Indices, walks: WalkLinks) -> WalkLinks:
    """Return the walks of some places, which are in rising order and are numbered anew."""
    walks = walks.taking(np.isin(walks.place, places))
    return replace(walks, place=np.searchsorted(places, walks.place).astype(np.int32))
