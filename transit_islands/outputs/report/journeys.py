"""What the page needs to time any trip as the timetable check does: its walks and departures."""

import zlib
from base64 import b64encode

import numpy as np
from numpy.typing import ArrayLike

from evaluator.demand import LONGEST_TRIP_SECONDS, Walks
from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Pattern
from transit_islands.model.zones import cells
from transit_islands.outputs.place_names import place_names
from transit_islands.outputs.report.marks import Data
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.timetable_check import checked_hours

_MOST_PAIRS = 1_500_000


def places_and_walks(network: CityNetwork) -> Data:
    """Return the points of the zones, and the seconds of all walks from them and between stops."""
    assert network.walking
    city, (travel, on_foot) = network.city, network.walking
    demand, origins = city.demand, _origins_that_fit(city)
    arriving = np.bincount(demand.destination, demand.trips, len(demand.destinations_xy))

    def places(xy: Floats) -> Data:
        return {"xy": xy.round().astype(int).tolist(), "names": place_names(city, xy)}

    return {
        "from": places(demand.origins_xy[origins]),
        "to": places(demand.destinations_xy) | {"shares": (arriving / arriving.sum()).tolist()},
        "walks": {
            "from": _walks(travel.access, origins),
            "to": _walks(travel.egress, np.arange(travel.egress.count)),
            "stop": _walks(travel.transfer, np.arange(travel.transfer.count)),
        },
        "onFoot": packed(np.minimum(on_foot[origins], LONGEST_TRIP_SECONDS)),
    }


def checked_trips(pattern: Pattern, city: City) -> Flags:
    """Flag the trips that are on the road at some time that a figure of the peak depends on."""
    start, end = checked_hours(city.peak_seconds)
    return np.asarray((pattern.arrivals >= start) & (pattern.departures <= end))


def packed_times(patterns: list[Pattern], city: City) -> str:
    """Each trip is its arrival and departure at each stop in turn, as steps from the last time."""
    trips = (one.trip_times[checked_trips(one, city)].swapaxes(1, 2).ravel() for one in patterns)
    return packed(np.diff(np.concatenate([[0], *trips])))


def packed(numbers: ArrayLike) -> str:
    """Return whole numbers as compressed 32-bit integers, which a browser can inflate."""
    return b64encode(zlib.compress(np.asarray(numbers).astype("<i4").tobytes(), 3)).decode()


def _walks(walks: Walks, places: np.ndarray) -> str:
    """Pack the count of each place's walks, then all their stops, and then all their seconds."""
    kept = np.isin(walks.place, places)
    counts = np.bincount(walks.place, minlength=walks.count)[places]
    return packed(np.r_[counts, walks.stop[kept], np.ceil(walks.time[kept])])


def _origins_that_fit(city: City) -> Indices:
    """In a large city, only the busiest origin zone of each larger square is kept."""
    demand, metres = city.demand, city.demand.block_metres
    kept = busiest = np.argsort(-np.bincount(demand.origin, demand.trips), kind="stable")
    while len(kept) * len(demand.destinations_xy) > _MOST_PAIRS:
        metres *= 1.2
        kept = busiest[np.unique(cells(demand.origins_xy[busiest], metres), return_index=True)[1]]
    return np.sort(kept).astype(np.int32)
