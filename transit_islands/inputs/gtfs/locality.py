"""Find the part of a feed that serves an area."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.gtfs.feed import Feed
from transit_islands.inputs.gtfs.stops import FeedStopRows
from transit_islands.inputs.gtfs.trips import read_trips
from transit_islands.inputs.tables.table import Table
from transit_islands.size_limits import MAX_STOPS

Area: TypeAlias = Callable[[NDArray[np.float64]], NDArray[np.bool_]]
"""Flags the points, given as longitude and latitude, that lie in the area."""

LARGE_FEED_BYTES = 100_000_000


def local_trips(
    feed: Feed, stops: FeedStopRows, area: Area | None
) -> tuple[Table, NDArray[np.bool_]]:
    """Return a feed's trips, and flag those that call in the area.

    Of a large feed, only the routes that call there are read, from now on too.
    """
    if area is None:
        trips = read_trips(feed)
        return trips, np.ones(len(trips), bool)
    inside = stops.table.cells("stop_id").filter(area(stops.lonlat))
    calling = _distinct(feed, "stop_times", "trip_id", "stop_id", inside)
    is_large = feed.size_bytes > LARGE_FEED_BYTES or len(stops.table) > MAX_STOPS
    if is_large:
        routes = _distinct(feed, "trips", "route_id", "trip_id", calling)
        if not len(routes):
            raise InputError(
                f"{feed.path}: none of its trips calls within the map and the boundary. Give files "
                "of the same city."
            )
        for name in ("routes", "trips"):
            feed.keep_only(name, "route_id", routes)
        feed.notes.append(
            f"{feed.path}: it is large, so only the {len(routes):,} routes that call in the area "
            "are read, and only those are in an exported feed."
        )
    trips = read_trips(feed)
    for name, column in _BY_TRIP.items() if is_large else ():
        feed.keep_only(name, column, pc.unique(trips.cells(column)))
    is_local = trips.positions_in("trip_id", calling) >= 0
    return trips, is_local


_BY_TRIP = {
    "stop_times": "trip_id",
    "frequencies": "trip_id",
    "shapes": "shape_id",
    "calendar": "service_id",
    "calendar_dates": "service_id",
}


def _distinct(feed: Feed, name: str, column: str, key: str, ids: pa.Array) -> pa.Array:
    """Return the values of a column, in the rows whose key is among some ids."""
    found = [
        pc.unique(block.cells(column).filter(block.positions_in(key, ids) >= 0))
        for block in feed.blocks(name, (key, column))
    ]
    return pc.unique(pa.concat_arrays(found))
