"""A feed's stops."""

import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.gtfs.feed import Feed, first_by_id
from transit_islands.inputs.tables.reader import Table


def read_stops(feed: Feed) -> tuple[Table, list[str], NDArray[np.float64]]:
    """Return the table of stops, their names and their positions.

    A platform with no name or position takes its station's. Positions that are still missing or
    impossible become NaN.
    """
    columns = ("stop_id", "stop_lon", "stop_lat"), ("stop_name", "parent_station")
    table = first_by_id(feed.table("stops", *columns), "stop_id")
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
    return table, names, lonlat
