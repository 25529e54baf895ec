"""A city's trips, walks and lines, in the form that the evaluator takes."""

import numpy as np

from evaluator.demand import Travel, Walks
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT, StopPattern
from transit_islands.model.arrays import Floats
from transit_islands.model.city import City
from transit_islands.model.lines import Pattern
from transit_islands.model.walks import WalkLinks, straight_walks, street_links
from transit_islands.settings.design import Settings


def travel_of(city: City, settings: Settings) -> Travel:
    """Return the trips and the walks of a city, in whole seconds."""
    demand, stops_xy, pace = city.demand, city.stops.xy, 3.6 / settings.walk_kmh
    access_radius, transfer_radius = settings.access_metres, settings.transfer_metres
    walks = city.walks or straight_walks(demand, stops_xy, access_radius, transfer_radius)

    def timed(links: WalkLinks, places_xy: Floats, radius: float | None) -> Walks:
        if city.footways and radius is not None:
            links = street_links(city.footways, places_xy, stops_xy, radius)
        return Walks(len(places_xy), links.place, links.stop, np.rint(links.metres * pace))

    return Travel(
        demand.origin,
        demand.destination,
        demand.trips,
        on_foot=np.rint(walks.on_foot * pace),
        access=timed(walks.access, demand.origins_xy, access_radius),
        egress=timed(walks.egress, demand.destinations_xy, access_radius),
        transfer=timed(walks.transfer, stops_xy, transfer_radius),
    )


def stop_pattern(pattern: Pattern) -> StopPattern:
    visits = pattern.stops * VISIT + ~pattern.boards * NO_BOARDING + ~pattern.alights * NO_ALIGHTING
    return StopPattern(
        visits.astype(np.int32), np.append(0.0, pattern.link_seconds), pattern.headway_seconds
    )
