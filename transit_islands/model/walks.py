"""The walks of a city: to and from its stops, between them, and all the way."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.demand import Demand
from transit_islands.model.footways import DETOUR, Anchors, Footways
from transit_islands.model.transfers import Entrances

LONGEST_WALK_METRES = 1200
"""The longest walk to, from or between stops along the streets. It takes a quarter of an hour."""
STRAIGHT_ACCESS_METRES, STRAIGHT_TRANSFER_METRES = 800.0, 300.0

USUAL_SECONDS_PER_METRE = 3.6 / 4.8
"""The pace at which a feed's walking times and lengths are turned into each other."""

_ALL_THE_WAY_METRES = 14_000
_OUT_OF_REACH_METRES = 1_000_000
_MOST_DETOUR = 3.0
"""Where a radius chooses the stops, the walk to one may be this many times the radius."""


@dataclass(frozen=True, eq=False)
class WalkLinks:
    """Walks between places and stops, sorted by place and then by stop."""

    place: Indices
    stop: Indices
    metres: Indices

    def taking(self, kept: Flags) -> "WalkLinks":
        return WalkLinks(self.place[kept], self.stop[kept], self.metres[kept])


@dataclass(frozen=True, eq=False)
class Walks:
    access: WalkLinks
    egress: WalkLinks
    transfer: WalkLinks
    """Its places are stops too, and it includes the walk from each stop to itself."""
    on_foot: Indices
    """The metres of each OD pair of the demand."""


def straight_links(places_xy: Floats, stops_xy: Floats, radius: float) -> WalkLinks:
    """Return the walks to all stops within a radius, as the straight line times `DETOUR`."""
    near = KDTree(places_xy).sparse_distance_matrix(KDTree(stops_xy), radius, output_type="ndarray")
    near = np.sort(near, order=["i", "j"])
    return WalkLinks(
        near["i"].astype(np.int32), near["j"].astype(np.int32), _whole(near["v"] * DETOUR)
    )


@dataclass(frozen=True, eq=False)
class WalkFinder:
    """Finds walks to stops along the footways, or in straight lines if there are none."""

    footways: Footways | None
    stops_xy: Floats
    entrances: Entrances | None = None

    def walks(
        self,
        demand: Demand,
        access_radius: float | None = None,
        transfer_radius: float | None = None,
        stored: Walks | None = None,
    ) -> Walks:
        """Return all the walks of a city. `stored` ones are used unless a radius is given."""
        if stored and access_radius is None:
            access, egress = stored.access, stored.egress
        else:
            ends = demand.origins_xy, demand.destinations_xy
            access, egress = (self.from_places(xy, access_radius) for xy in ends)
        if stored and transfer_radius is None:
            transfer = stored.transfer
        else:
            transfer = self._transfers(transfer_radius)
        on_foot = stored.on_foot if stored else _all_the_way(self.footways, demand)
        return Walks(access, egress, transfer, on_foot)

    def from_places(self, xy: Floats, radius: float | None = None) -> WalkLinks:
        """Return the walks of up to the usual length, or those to the stops within a radius."""
        if self.footways:
            return self._along_streets(self.footways.anchor(xy), xy, radius)
        doors, radius = self._doors, STRAIGHT_ACCESS_METRES if radius is None else radius
        links = straight_links(xy, doors.xy, radius)
        return _shortest(
            links.place, doors.stop[links.stop], links.metres + doors.metres[links.stop]
        )

    def within(self, xy: Floats, metres: float) -> WalkLinks:
        """Return the walks of up to some length from many points. It searches from the stops."""
        if not len(xy):
            return WalkLinks(*np.zeros((3, 0), np.int32))
        if not self.footways:
            return self.from_places(xy, metres / DETOUR)
        parts = []
        for first, found in self.footways.walks(self._anchors, self.footways.anchor(xy), metres):
            stop, place = np.nonzero(np.isfinite(found))
            parts.append(np.array([place, first + stop, _whole(found[stop, place])], np.int32))
        return _shortest(*np.hstack(parts))

    def _transfers(self, radius: float | None) -> WalkLinks:
        if self.footways:
            links = self._along_streets(self._anchors, self.stops_xy, radius)
            place, stop, metres = links.place, links.stop, links.metres.astype(float)
        else:
            doors, radius = self._doors, STRAIGHT_TRANSFER_METRES if radius is None else radius
            links = straight_links(doors.xy, doors.xy, radius)
            place, stop = doors.stop[links.place], doors.stop[links.stop]
            metres = links.metres + doors.metres[links.place] + doors.metres[links.stop]
        every = np.arange(len(self.stops_xy), dtype=np.int32)
        return _shortest(np.r_[place, every], np.r_[stop, every], np.r_[metres, 0 * every])

    def _along_streets(self, sources: Anchors, xy: Floats, radius: float | None) -> WalkLinks:
        assert self.footways
        limit, parts = max(LONGEST_WALK_METRES, _MOST_DETOUR * (radius or 0)), []
        for first, metres in self.footways.walks(sources, self._anchors, limit):
            row, stop = np.nonzero(np.isfinite(metres))
            if radius is not None:
                is_near = np.hypot(*(xy[first + row] - self.stops_xy[stop]).T) <= radius
                row, stop = row[is_near], stop[is_near]
            parts.append(np.array([first + row, stop, _whole(metres[row, stop])], np.int32))
        return WalkLinks(*np.hstack(parts))

    @cached_property
    def _doors(self) -> Entrances:
        return Entrances.at_the_stops(self.stops_xy, self.entrances)

    @cached_property
    def _anchors(self) -> Anchors:
        assert self.footways
        doors = self._doors
        found = self.footways.anchor(doors.xy, doors.off_ground_metres)
        found = found._replace(point=doors.stop[found.point], inside=doors.metres[found.point])
        order = np.argsort(found.point, kind="stable")
        return Anchors._make(column[order] for column in found)


def _shortest(place: Indices, stop: Indices, metres: Floats) -> WalkLinks:
    """Keep the shortest walk of each pair."""
    order = np.argsort(metres, kind="stable")
    kept = order[np.unique(place[order].astype(np.int64) << 32 | stop[order], return_index=True)[1]]
    return WalkLinks(place[kept], stop[kept], _whole(metres[kept]))


def _all_the_way(footways: Footways | None, demand: Demand) -> Indices:
    if footways is None:
        apart = demand.origins_xy[demand.origin] - demand.destinations_xy[demand.destination]
        return _whole(np.hypot(*apart.T) * DETOUR)
    ends: list[tuple[Anchors, Indices]] = [
        (footways.anchor(demand.origins_xy), demand.origin),
        (footways.anchor(demand.destinations_xy), demand.destination),
    ]
    (sources, source), (targets, target) = sorted(ends, key=lambda end: end[0].point[-1])
    on_foot = np.zeros(len(source))
    for first, metres in footways.walks(sources, targets, _ALL_THE_WAY_METRES):
        pairs = np.flatnonzero((source >= first) & (source < first + len(metres)))
        on_foot[pairs] = metres[source[pairs] - first, target[pairs]]
    return _whole(on_foot)


def _whole(metres: Floats) -> Indices:
    # The small shift makes a walk round alike in both directions, whose sums differ in order.
    return np.rint(np.minimum(metres, _OUT_OF_REACH_METRES) + 1e-4).astype(np.int32)


def walk_matrix(footways: Footways | None, demand: Demand, limit: float) -> Floats:
    """Return the metres by [origin, destination], for the pairs that have no trips.

    A walk along the streets is infinite if it is beyond the limit. That of an OD pair may be too.
    """
    origins, destinations = demand.origins_xy, demand.destinations_xy
    metres = cdist(origins, destinations)
    is_wanted = metres <= limit
    is_wanted[demand.origin, demand.destination] = False
    metres = np.full(metres.shape, np.inf) if footways else metres * DETOUR
    if footways and len(rows := np.flatnonzero(is_wanted.any(axis=1))):
        ends = footways.anchor(origins[rows]), footways.anchor(destinations)
        for first, found in footways.walks(*ends, limit):
            metres[rows[first : first + len(found)]] = found
    return np.asarray(metres)
