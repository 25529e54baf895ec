"""What a feed has beyond its timetable: stations, colours, access for wheelchairs and the like."""

from collections.abc import Collection, Iterator, Mapping

import pyarrow as pa

from transit_islands.inputs.gtfs.feed import Feed
from transit_islands.inputs.gtfs.timetable import Detail, Timetable
from transit_islands.model.published_feed import referred_ids
from transit_islands.phrases import some_of

_MODELLED = {
    "agency": "agency_name agency_id agency_url agency_timezone",
    "stops": "stop_id stop_timezone",
    "routes": "route_id agency_id route_short_name route_long_name route_type",
    "trips": "trip_id route_id service_id direction_id shape_id trip_headsign block_id",
}
"""The columns that an exported feed writes anew. Every such file has the first."""
_WHOLE = {
    "transfers": "transfer_type",
    "pathways": "pathway_id",
    "levels": "level_id",
    "translations": "table_name",
    "attributions": "organization_name",
    "feed_info": "feed_publisher_name",
}
"""The files whose rows are kept whole, each with a column that it must have."""
_STOPS_ONLY_AT_STOPS = "", "1"


def read_details(feed: Feed, timetable: Timetable, stations: Collection[str]) -> Iterator[Detail]:
    """Yield the details of a timetable's agencies, stops, routes and trips, and those of the feed.

    Parameters:
        stations: The ids of the stations of its stops, and of their entrances and other parts.
    """
    ids = {
        "stops": [*timetable.stops.ids, *stations],
        "routes": [route.id for route in timetable.routes],
        "trips": [trip.trip_id for trip in timetable.trips],
    }
    for file, modelled in _MODELLED.items():
        first, *others = modelled.split()
        for cells in _rows(feed, file, first, ids.get(file)):
            key = cells.get("agency_id", "1") if file == "agency" else cells[first]
            if rest := {name: x for name, x in cells.items() if name not in (first, *others)}:
                yield Detail(file, key, rest)
    for file, column in _WHOLE.items():
        yield from (Detail(file, "", cells) for cells in _rows(feed, file, column))


def hail_and_ride_notes(feed: Feed, details: Collection[Detail]) -> list[str]:
    names = "continuous_pickup", "continuous_drop_off"
    hailed = [
        x for x in details if any(x.cells.get(y, "") not in _STOPS_ONLY_AT_STOPS for y in names)
    ]
    routes = some_of([one.key for one in hailed if one.file == "routes"])
    text = (
        f"{feed.path}: some buses also stop between their stops{f' ({routes})' if routes else ''}. "
        "Riders are taken to use only the stops."
    )
    return [text] if hailed else []


def with_new_ids(detail: Detail, new_ids: Mapping[str, Mapping[str, str]]) -> Detail:
    """Change the ids in a detail. `new_ids` has, by file, the new id for each old one."""
    cells = {
        column: new_ids.get(file, {}).get(old, old)
        for column, file, old in referred_ids(detail.cells)
    }
    key = new_ids.get(detail.file, {}).get(detail.key, detail.key)
    return Detail(detail.file, key, detail.cells | cells)


def _rows(feed: Feed, file: str, column: str, ids: list[str] | None = None) -> list[dict[str, str]]:
    with feed.doing_without():
        table = feed.table(file, (column,), None)
        if ids is not None:
            table = table.take(table.positions_in(column, pa.array(ids, pa.string())) >= 0)
        names = {x: column if x == column else y.lower() for x, y in table.headings.items()}
        rows = pa.table({names[x]: table.cells(x) for x in names}).to_pylist()
        return [{name: cell for name, cell in row.items() if cell} for row in rows]
    return []
