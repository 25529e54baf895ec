"""A city's trips, the places that modelled trips run between, and its counted boardings."""

from dataclasses import dataclass, replace

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Demand:
    """Peak trips between zones. A zone's centroid is the centre of its trips' ends."""

    origins_xy: Floats
    destinations_xy: Floats
    origin: Indices
    destination: Indices
    trips: Floats
    block_metres: float
    basis: str
    """Where the trips come from, in words fit for a report."""


@dataclass(frozen=True, eq=False)
class SearchPoints:
    """Another draw of the points that stand for zones, so that a search never sees the check's.

    It has a point for each of the demand's origins, and then for each destination.
    """

    xy: Floats

    def in_place_of(self, demand: Demand) -> Demand:
        origins, destinations = np.split(self.xy, [len(demand.origins_xy)])
        return replace(demand, origins_xy=origins, destinations_xy=destinations)


@dataclass(frozen=True, eq=False)
class PeriodTrips:
    """The trips that the user has given for the other periods of the studied day."""

    periods: tuple[str, ...]
    origins_xy: Floats
    destinations_xy: Floats
    trips: Floats

    def of(self, period: str) -> Flags:
        return np.asarray(np.array(self.periods) == period)


@dataclass(frozen=True, eq=False)
class Places:
    """Homes and destinations, as far as the map or a table of places gives them."""

    xy: Floats
    kinds: tuple[str, ...]
    sizes: Floats


@dataclass(frozen=True, eq=False)
class Counts:
    """The boardings that were counted on some of the existing bus lines. They change no score."""

    line_ids: tuple[str, ...]
    boardings: Floats


@dataclass(frozen=True, eq=False)
class StopCounts:
    """The riders who were counted at some places, over all lines."""

    xy: Floats
    stop: Indices
    """It is -1 where the city has no stop."""
    boardings: Floats
    alightings: Floats
    """They are NaN if they were not counted."""
    peak_share: Floats
    """The share of them that travel in the peak. It is 1 if only the peak was counted."""

    def by_stop(self, stop_count: int) -> Floats:
        """Return the boardings at each stop, or NaN where there is no count."""
        found = np.full(stop_count + 1, np.nan)
        found[self.stop] = self.boardings
        return found[:-1]
