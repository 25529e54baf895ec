"""A network's figures for each district and each group of residents.

A district's trips are those that start in it, so the districts add up to the city. A group has its
share of each district's trips and residents.
"""

from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Flags, Floats
from transit_islands.model.city import City
from transit_islands.model.walks import straight_links
from transit_islands.scoring.assignment import COVER_METRES
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.reach import REACH_MINUTES, reach_by_origin
from transit_islands.scoring.stop_use import frequent_stops

CITY, DISTRICT, GROUP = "city", "district", "group"


class Parts(NamedTuple):
    """The whole city, its districts, the land outside them, and its groups."""

    names: list[str]
    kinds: list[str]
    of_districts: Floats
    """By [part, district], the share of the district that belongs to the part."""
    trips: Floats
    """By [part, origin]."""

    def mean(self, by_origin: Floats | Flags) -> Floats:
        return _ratio(self.trips @ by_origin, self.trips.sum(axis=1))


def parts_of(city: City) -> Parts:
    areas, groups = city.district_areas, city.resident_groups
    assert areas, "the city has no districts"
    count, named = len(areas.names) + 1, groups.names if groups else ()
    shares = [np.r_[groups.shares[k], 0] for k in range(len(named))] if groups else []
    of_districts = np.vstack([np.ones(count), np.eye(count), *shares])
    by_origin = np.bincount(city.demand.origin, city.demand.trips)
    return Parts(
        [city.name, *areas.names, "Outside the districts", *named],
        [CITY, *[DISTRICT] * count, *[GROUP] * len(named)],
        of_districts[:, :-1],
        of_districts[:, areas.of(city.demand.origins_xy)] * by_origin,
    )


def figures_by_part(network: CityNetwork, parts: Parts) -> dict[str, Floats]:
    """Return each figure for each part. It is NaN for one that has no trips, or no residents."""
    city, use = network.city, network.stop_use
    areas, homes = city.district_areas, city.district_homes
    assert use and areas and homes, "the network has no figures by district"
    cover = straight_links(city.demand.origins_xy, city.stops.xy, COVER_METRES)

    def covered(stops: Flags) -> Floats:
        return parts.mean(np.bincount(cover.place, stops[cover.stop], parts.trips.shape[1]) > 0)

    residents = parts.of_districts * np.nan_to_num(areas.residents, nan=1)
    near_a_bus = residents @ homes.covered(use.served, len(areas.names))
    return {
        "resident_coverage": _ratio(near_a_bus, residents.sum(axis=1)),
        "coverage": covered(use.served),
        "frequent_coverage": covered(frequent_stops(len(use.served), network.plan.lines)),
        "minutes": parts.mean(network.block_minutes),
        **{f"reach_{x}": parts.mean(reach_by_origin(network, x)) for x in REACH_MINUTES},
    }


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0))
