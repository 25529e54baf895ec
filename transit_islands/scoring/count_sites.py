"""Counted boardings by site, which is a stop with those around it.

A day's riders board on one side of a street and come home on the other, and a model cannot tell
one bay from the next. So counts and models are compared by site.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City
from transit_islands.scoring.needs import stop_service

_SITE_METRES, _MOST_SITES = 120.0, 1500
_FEWEST_POINTS = 3


class CountSites:
    """Its arrays have an entry for each site.

    Attributes:
        buses: The buses an hour in the peak.
        calls_a_day: The buses in the whole day, if there is a timetable.
        boardings: The counts as they were given, or NaN where there is none.
        in_peak: Two rows, with the riders who are taken to board and to alight in the peak.
    """

    def __init__(self, city: City) -> None:
        counts, buses = city.stop_counts, stop_service(city, city.lines)
        assert counts, "the city has no counts by stop"
        self.of_stop = _sites(city.stops.xy, buses)
        self.xy = np.column_stack(
            [self.of(axis) / self.of(1 + 0 * axis) for axis in city.stops.xy.T]
        )
        self.buses, is_at_a_stop = self.of(buses), counts.stop >= 0
        calls = np.zeros(len(buses))
        for one in (x for line in city.whole_day for x in line.patterns):
            np.add.at(calls, one.stops[:-1], len(one.departures))
        self.calls_a_day = self.of(calls)
        site = self.of_stop[counts.stop[is_at_a_stop]]
        is_counted = np.bincount(site, minlength=len(self.xy)) > 0
        self.boardings, alightings = (
            np.where(is_counted, np.bincount(site, one[is_at_a_stop], len(self.xy)), np.nan)
            for one in (counts.boardings, counts.alightings)
        )
        self.is_of_a_day = bool(counts.peak_share[0] < 1)
        self.in_peak = np.array([self.boardings, alightings])
        if self.is_of_a_day:
            either = np.where(np.isnan(alightings), self.boardings, self.in_peak.mean(axis=0))
            self.in_peak = counts.peak_share[0] * np.array([either, either])

    def of(self, by_stop: Floats) -> Floats:
        return np.asarray(np.bincount(self.of_stop, by_stop), float)

    def modelled(self, boardings: Floats, alightings: Floats) -> Floats:
        """Return what stands for `in_peak`, given the modelled riders at each stop."""
        found = np.array([self.of(boardings), self.of(alightings)])
        return np.asarray(found.mean(axis=0) + 0 * found) if self.is_of_a_day else found

    @cached_property
    def is_compared(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.boardings) & (self.buses > 0))

    def agreement(self, expected: Floats, among: np.ndarray) -> float:
        """Correlate the square roots of the counts and of some figures, so no hub rules them."""
        return correlation(np.sqrt(self.in_peak[0, among]), np.sqrt(expected[among]))


def correlation(a: Floats, b: Floats) -> float:
    """Return Pearson's coefficient, or NaN where it would say nothing."""
    is_telling = len(a) >= _FEWEST_POINTS and np.ptp(a) > 0 and np.ptp(b) > 0
    return float(np.corrcoef(a, b)[0, 1]) if is_telling else np.nan


def _sites(xy: Floats, buses: Floats) -> Indices:
    """The busiest stop takes those around it, and so on. In a large city the sites are larger."""
    tree, metres = KDTree(xy), _SITE_METRES
    while True:
        site, count = np.full(len(xy), -1, np.int32), 0
        for stop in np.argsort(-buses, kind="stable").tolist():
            if site[stop] < 0:
                near = np.array(tree.query_ball_point(xy[stop], metres))
                site[near[site[near] < 0]], count = count, count + 1
        if count <= _MOST_SITES:
            return site
        metres *= 1.25
