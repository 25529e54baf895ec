"""Find how a city's riders get to its stops, and from one stop to another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from transit_islands.inputs.gtfs import Timetable
from transit_islands.inputs.gtfs.timetable import Transfer
from transit_islands.inputs.osm.reader import StreetMap
from transit_islands.model.city import City
from transit_islands.model.footways import DETOUR, SEARCH_METRES
from transit_islands.model.transfers import Entrances, TransferRules
from transit_islands.model.walks import LONGEST_WALK_METRES, USUAL_SECONDS_PER_METRE, WalkFinder
from transit_islands.preprocessing.walking import build_footways

_LEVEL_METRES = 30.0
"""A stop whose level is not known is on a bridge if that is this much nearer than the ground."""


def with_walks(
    city: City, street_map: StreetMap | None, timetable: Timetable | None
) -> tuple[City, str]:
    """Return the city with its footways, walks and rules for transfers, and a note on the walks."""
    demand, stops_xy = city.demand, city.stops.xy
    zones_xy = np.r_[demand.origins_xy, demand.destinations_xy]
    if street_map:
        footways = build_footways(street_map, city.projection, stops_xy, zones_xy)
        city = replace(city, footways=footways)
    city = replace(
        city,
        transfer_rules=_transfer_rules(city.stops.ids, timetable.transfers if timetable else ()),
        entrances=_entrances(city, timetable),
        streets=replace(city.streets, off_ground=None),
    )
    if not city.footways:
        cause = "The map has no way to walk on" if street_map else "There is no map"
        return city, (
            f"{cause}, so a walk is taken as {DETOUR} times the straight line, whatever lies "
            "between its ends."
        )
    city = replace(city, walks=WalkFinder(city.footways, stops_xy, city.entrances).walks(demand))
    return city, (
        f"Walks follow the map's streets and footways. {share_with_no_stop(city):.1%} of trips "
        f"have an end with no stop within a walk of {LONGEST_WALK_METRES:,} m."
    )


def share_with_no_stop(city: City) -> float:
    demand, finder = city.demand, WalkFinder(city.footways, city.stops.xy, city.entrances)
    walks = finder.walks(demand, stored=city.walks)
    is_far = ~np.isin(demand.origin, walks.access.place)
    is_far |= ~np.isin(demand.destination, walks.egress.place)
    return float(np.average(is_far, weights=demand.trips))


def _transfer_rules(stop_ids: Sequence[str], transfers: Sequence[Transfer]) -> TransferRules | None:
    """Return the rules among some stops. Of those for one pair, the last counts."""
    number = {stop: k for k, stop in enumerate(stop_ids)}
    known = (x for x in transfers if x.from_stop in number and x.to_stop in number)
    if not (rules := {(number[x.from_stop], number[x.to_stop]): x for x in known}):
        return None
    first, second = np.array(list(rules), np.int32).T.copy()
    seconds = np.array([one.seconds for one in rules.values()], float)
    return TransferRules(first, second, seconds, np.array([x.is_binding for x in rules.values()]))


def _entrances(city: City, timetable: Timetable | None) -> Entrances:
    """Return the ways into each stop.

    A stop is entered where it stands, on the level of its street, and by way of the other stops of
    its station. One that is off the streets, and has pathways from entrances, has only those.
    """
    xy, positions = city.stops.xy, city.stop_positions
    level = np.full(len(xy), _LEVEL_METRES)
    if city.streets.off_ground is not None:
        is_aloft = city.streets.off_ground[positions.arc]
        level[positions.stop] = np.where(is_aloft, -_LEVEL_METRES, SEARCH_METRES)
    number = {stop: k for k, stop in enumerate(city.stops.ids)}
    doors = [x for x in (timetable.entrances if timetable else ()) if x.stop in number]
    only_by_doors = {number[door.stop] for door in doors} - set(positions.stop.tolist())
    within = {
        (number[x.to_stop], number[x.from_stop]): x.seconds
        for x in (timetable.transfers if timetable else ())
        if x.is_in_station and x.from_stop in number and x.to_stop in number
    }
    rows = [
        (stop, *xy[via], seconds, level[via])
        for (stop, via), seconds in ({(k, k): 0.0 for k in range(len(xy))} | within).items()
        if only_by_doors.isdisjoint((stop, via))
    ]
    for door in doors:
        position = city.projection.to_xy(door.lonlat[None])[0]
        rows.append((number[door.stop], *position, door.seconds, _LEVEL_METRES))
    stop, x, y, seconds, levels = np.array(rows).T.copy()
    return Entrances(stop.astype(np.int32), np.c_[x, y], seconds / USUAL_SECONDS_PER_METRE, levels)
