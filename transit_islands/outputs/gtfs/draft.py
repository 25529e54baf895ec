"""A feed while it is edited, and the feed that the editing begins from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from transit_islands.model.arrays import Flags, Indices
from transit_islands.model.city import City
from transit_islands.model.feed_files import (
    PLACEHOLDER_URL,
    FeedFiles,
    cells,
    clock_texts,
    renamed,
    texts,
    with_cells,
)
from transit_islands.model.published_feed import PASSED_OVER, PublishedFeed
from transit_islands.model.published_week import ONE_DAY_SERVICE, PublishedWeek


@dataclass(frozen=True, eq=False)
class Source:
    """Each trip's stop times are in consecutive rows, in order."""

    files: FeedFiles
    line_of_route: Mapping[str, str] = field(default_factory=dict)
    outside_stops: tuple[str, ...] = ()

    @classmethod
    def empty(cls, city: City, title: str) -> Self:
        files = FeedFiles()
        files.add("agency", [_agency("1", title, "", city)])
        return cls(files)

    @cached_property
    def lines(self) -> np.ndarray:
        """The id of each trip's line."""
        routes = cells(self.files["trips"], "route_id")
        return np.array(renamed(routes, self.line_of_route).to_pylist(), object)

    @cached_property
    def trip_of_visit(self) -> Indices:
        ids = (cells(self.files[name], "trip_id") for name in ("stop_times", "trips"))
        return np.array(pc.index_in(*ids), np.int32)

    @cached_property
    def first_visits(self) -> Indices:
        """The first row of each trip's stop times, or 0 if it has none."""
        firsts = np.zeros(len(self.lines), np.int32)
        trips, rows = np.unique(self.trip_of_visit, return_index=True)
        firsts[trips] = rows
        return firsts


@lru_cache(maxsize=1)
def source_of(city: City, week: PublishedWeek | None) -> Source | None:
    if week:
        routes = week.route_lines
        return Source(
            week.files, dict(zip(routes.routes, routes.lines, strict=True)), week.outside.ids
        )
    return _of_one_day(city, city.published) if city.published else None


class Draft:
    """Its trips and their stop times are those of its source, in the same rows, and then others.

    Attributes:
        is_withdrawn: Flags the source's trips that are to be left out when it is finished.
        dates: For each service that was added, flags on the exported dates.
    """

    def __init__(self, source: Source) -> None:
        self.source, self.files = source, source.files.copy()
        self.is_withdrawn = np.zeros(len(source.lines), bool)
        self.dates: dict[str, Flags] = {}
        self._taken: dict[str, set[str]] = {}

    def new_id(self, kind: str, wanted: str) -> str:
        """Return an id that no other thing of this kind has."""
        if kind not in self._taken:
            self._taken[kind] = self.source.files.ids(kind)
        while wanted in self._taken[kind]:
            wanted += "+"
        self._taken[kind].add(wanted)
        return wanted

    def new_service(self, wanted: str, dates: Flags) -> str:
        self.dates[service := self.new_id("service_id", wanted)] = dates
        return service

    def set_cells(self, name: str, rows: np.ndarray, **columns: pa.Array) -> None:
        """Give some rows of a file new cells, which are in the order of those rows."""
        table = self.files[name]
        at = np.full(len(table), -1)
        at[rows] = np.arange(len(rows))
        if len(rows):
            spread = {column: new.take(at.clip(0)) for column, new in columns.items()}
            self.files.tables[name] = with_cells(table, at >= 0, **spread)

    def copy_rows(self, name: str, column: str, old: list[str], new: list[str]) -> Indices:
        """Repeat a file's rows that have some ids under others. Return which id each row got."""
        rows_of: dict[str, list[int]] = {one: [] for one in old}
        table = self.files[name]
        found = np.flatnonzero(np.array(pc.is_in(cells(table, column), texts(rows_of)), bool))
        for row, one in zip(
            found.tolist(), cells(table, column).take(found).to_pylist(), strict=True
        ):
            rows_of[one].append(row)
        which = np.repeat(np.arange(len(old), dtype=np.int32), [len(rows_of[one]) for one in old])
        if len(which):
            rows = table.take([row for one in old for row in rows_of[one]])
            self.files.add(name, with_cells(rows, **{column: texts(new).take(which)}))
        return which


def _agency(agency_id: str, name: str, url: str, city: City) -> dict[str, str]:
    return {
        "agency_id": agency_id,
        "agency_name": name or city.name,
        "agency_url": url if url.startswith(("http://", "https://")) else PLACEHOLDER_URL,
        "agency_timezone": city.timezone,
    }


def _of_one_day(city: City, feed: PublishedFeed) -> Source:
    """Write out all that a city knows of its feed, if that is only the trips of its date."""
    agencies, routes, stops, trips = feed.agencies, feed.routes, feed.stops, feed.trips
    shape_ids = texts([*(f"shape_{k}" for k in range(len(feed.shapes.microdegrees))), ""])
    trip, rules = trips.stops.row_of_value, trips.rules.values % PASSED_OVER
    shape, lonlat = (
        feed.shapes.microdegrees.row_of_value[::2],
        feed.shapes.microdegrees.values / 1e6,
    )
    names = zip(routes.short_names, routes.long_names, routes.ids, strict=True)
    columns = {
        "stops": {
            "stop_id": stops.ids,
            "stop_name": [name or one for name, one in zip(stops.names, stops.ids, strict=True)],
            "stop_lat": stops.lonlat[:, 1],
            "stop_lon": stops.lonlat[:, 0],
        },
        "routes": {
            "route_id": routes.ids,
            "agency_id": texts(agencies.ids).take(routes.agency),
            "route_short_name": [short if short or long else one for short, long, one in names],
            "route_long_name": routes.long_names,
            "route_type": routes.route_type,
        },
        "trips": {
            "route_id": texts(routes.ids).take(trips.route),
            "service_id": [ONE_DAY_SERVICE] * len(trips.ids),
            "trip_id": trips.ids,
            "direction_id": texts(["0", "1", ""]).take(trips.direction % 3),
            "shape_id": shape_ids.take(trips.shape % len(shape_ids)),
            "trip_headsign": trips.headsigns,
            "block_id": trips.blocks,
        },
        "stop_times": {
            "trip_id": texts(trips.ids).take(trip),
            "arrival_time": clock_texts(trips.arrivals.values),
            "departure_time": clock_texts(trips.departures.values),
            "stop_id": texts(stops.ids).take(trips.stops.values),
            "stop_sequence": np.arange(len(trip)) - trips.stops.starts[trip] + 1,
            "pickup_type": rules % 4,
            "drop_off_type": rules // 4,
        },
        "shapes": {
            "shape_id": shape_ids.take(shape),
            "shape_pt_lat": lonlat[1::2],
            "shape_pt_lon": lonlat[::2],
            "shape_pt_sequence": np.arange(len(shape))
            - feed.shapes.microdegrees.starts[shape] // 2
            + 1,
        },
    }
    files = FeedFiles()
    files.add(
        "agency",
        [_agency(*x, city) for x in zip(agencies.ids, agencies.names, agencies.urls, strict=True)],
    )
    for name, own in columns.items():
        files.add(name, as_text(own))
    is_served = np.isin(range(len(stops.ids)), trips.stops.values[trips.rules.values < PASSED_OVER])
    outside = np.array(stops.ids)[is_served & ~np.isin(stops.ids, city.stops.ids)]
    return Source(files, dict(zip(routes.ids, routes.lines, strict=True)), tuple(outside.tolist()))


def as_text(columns: Mapping[str, object]) -> pa.Table:
    table = pa.table(dict(columns))
    return table.cast(pa.schema([(name, pa.string()) for name in table.column_names]))
