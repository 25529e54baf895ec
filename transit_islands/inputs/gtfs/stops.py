"""A feed's stops."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.gtfs.feed import Feed, first_by_id
from transit_islands.inputs.tables.table import Table


class FeedStopRows(NamedTuple):
    """Every row of stops.txt. A position that is missing or impossible is NaN."""

    table: Table
    names: list[str]
    lonlat: NDArray[np.float64]
    timezones: list[str]


def read_stops(feed: Feed) -> FeedStopRows:
    """Read the stops. A platform takes from its station whatever it lacks."""
    optional = "stop_name", "parent_station", "stop_timezone", "location_type"
    table = first_by_id(
        feed.table("stops", ("stop_id", "stop_lon", "stop_lat"), optional), "stop_id"
    )
    lonlat = table.coordinates("stop_lon", "stop_lat")
    # Exporters write 0, 0 for a position that they do not have.
    unplaced = ~(np.abs(lonlat) <= (180, 90)).all(axis=1) | (lonlat == 0).all(axis=1)
    lonlat[unplaced] = np.nan
    parent = table.positions_in("parent_station", table.cells("stop_id"))
    inherits = unplaced & (parent >= 0)
    lonlat[inherits] = lonlat[parent[inherits]]
    table.note(inherits & ~np.isnan(lonlat[:, 0]), "placed at the parent station")
    own = table.text("stop_name")
    names = [name or (own[at] if at >= 0 else "") for name, at in zip(own, parent, strict=True)]
    zones = table.text("stop_timezone")
    zones = [(zones[at] if at >= 0 else "") or zone for zone, at in zip(zones, parent, strict=True)]
    return FeedStopRows(table, names, lonlat, zones)
