"""The tables of a GTFS feed for one date, as they are filled and packed."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.published_feed import DETAIL, PASSED_OVER
from transit_islands.outputs.gtfs_details import Details, Row
from transit_islands.outputs.tables import to_csv

PLACEHOLDER_URL = "https://example.org/"

Times: TypeAlias = Indices
"""A trip's times by [arrival or departure, visit]."""
Visits: TypeAlias = tuple[tuple[str, int, Any], ...]

_SERVICE, _LEAVE_THE_BUS = "study_day", 5
_NEEDS_QUOTES = frozenset(',"\r\n')
_COLUMNS = {
    "agency": "agency_id agency_name agency_url agency_timezone",
    "calendar_dates": "service_id date exception_type",
    "feed_info": "feed_publisher_name feed_publisher_url feed_lang feed_start_date feed_end_date",
    "stops": "stop_id stop_name stop_lat stop_lon",
    "routes": "route_id agency_id route_short_name route_long_name route_type",
    "trips": "route_id service_id trip_id direction_id shape_id trip_headsign block_id",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence pickup_type "
    "drop_off_type shape_dist_traveled",
    "shapes": "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence shape_dist_traveled",
    "attributions": "organization_name is_producer attribution_url",
}


class FeedTables:
    def __init__(self, city: City, title: str) -> None:
        self._timezone, day = city.timezone, f"{city.date:%Y%m%d}"
        self._rows: dict[str, list[Sequence[Any]]] = defaultdict(list)
        self._by_id: dict[str, dict[str, Sequence[Any]]] = defaultdict(dict)
        self._taken: dict[str, set[str]] = defaultdict(set)
        self._details = Details(city.published_details)
        self._like: dict[str, str] = {}
        self._shapes: list[bytes] = []
        self._stop_times: list[tuple[str, Times, Visits]] = []
        language, *others = self._details.languages() or ["mul"]
        self._rows["calendar_dates"] = [(_SERVICE, day, 1)]
        self._rows["feed_info"] = [
            (_one_line(title), PLACEHOLDER_URL, "mul" if others else language, day, day)
        ]
        if city.uses_osm:
            credit = "OpenStreetMap contributors", 1, "https://www.openstreetmap.org/copyright"
            self._rows["attributions"] = [credit]

    def new_id(self, kind: str, wanted: str) -> str:
        """Return an id that no other thing of this kind has."""
        while wanted in self._taken[kind]:
            wanted += "+"
        self._taken[kind].add(wanted)
        return wanted

    def reserve(self, kind: str, ids: Iterable[str]) -> None:
        self._taken[kind].update(ids)

    def add_agency(self, agency_id: str, name: str, url: str) -> None:
        url = url if url.startswith(("http://", "https://")) else PLACEHOLDER_URL
        self._by_id["agency"][agency_id] = agency_id, _one_line(name), url, self._timezone

    def add_route(self, route_id: str, agency_id: str, short: str, long: str, kind: int) -> None:
        names = _one_line(short), _one_line(long)
        self._by_id["routes"][route_id] = (
            route_id,
            agency_id,
            *(names if any(names) else (route_id, "")),
            kind,
        )

    def add_stop(self, stop_id: str, name: str, lon: float, lat: float) -> None:
        self._by_id["stops"][stop_id] = stop_id, _one_line(name) or stop_id, lat, lon

    def add_shape(self, wanted_id: str, lonlat: Floats, metres: Floats | None = None) -> str:
        """Add a shape's points, with their distances along it, and return its id."""
        shape_id, along = self.new_id("shape", wanted_id), "" if metres is None else metres
        numbers = np.arange(1, len(lonlat) + 1)
        self._shapes.append(_text(_cell(shape_id), lonlat[:, 1], lonlat[:, 0], numbers, along))
        return shape_id

    def add_trip(
        self,
        route_id: str,
        trip_id: str,
        labels: tuple[Any, str, str, str],
        times: Times,
        visits: Visits,
        like: str = "",
    ) -> None:
        """Add a trip with its direction, shape, headsign and block.

        Parameters:
            visits: Each is its stop, its `PublishedTrips.rules` and its metres along the shape.
            like: The id of the published trip whose details it has.
        """
        direction, shape_id, headsign, block = labels
        row = route_id, _SERVICE, trip_id, direction, shape_id, _one_line(headsign), block
        self._rows["trips"].append(row)
        self._like[trip_id] = like
        self._stop_times.append((trip_id, times, visits))

    def zipped(self, leaving: Iterable[tuple[str, str]]) -> bytes:
        """Pack the files with no dates, so that the same network gives the same bytes.

        Parameters:
            leaving: Pairs of trips of one bus, between which riders may not stay on board.
        """
        texts = {
            name: to_csv(head, rows).encode() if rows else b""
            for name, (head, rows) in self._with_details(leaving).items()
        }
        if self._stop_times:
            texts["stop_times"] = self._stop_times_text()
        if self._shapes:
            texts["shapes"] = b"".join([_header("shapes"), *self._shapes])
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as feed:
            for name, text in texts.items():
                if text:
                    member = zipfile.ZipInfo(f"{name}.txt")
                    member.external_attr = 0o644 << 16
                    feed.writestr(member, text, zipfile.ZIP_DEFLATED, compresslevel=3)
        return content.getvalue()

    def _stop_times_text(self) -> bytes:
        """Most trips differ only in their ids and times, so the rest of a row is written once."""
        kinds = {(visits, bool(self._like[trip])) for trip, _, visits in self._stop_times}
        keys = {rules // DETAIL for visits, is_like in kinds if is_like for _, rules, _ in visits}
        more = sorted({column for key in keys for column in self._details.of("stop_times", key)})

        def ends_of_rows(visits: Visits, is_like: bool) -> Iterator[str]:
            for number, (stop, rules, metres) in enumerate(visits, 1):
                known = self._details.of("stop_times", rules // DETAIL) if is_like else {}
                details = (known.get(x, "1" if x == "timepoint" else "") for x in more)
                off, on = divmod(rules % PASSED_OVER, 4)
                yield ",".join([_cell(stop), f"{number},{on},{off},{metres}", *map(_cell, details)])

        ends: list[str] = []
        rows_of = {}
        for kind in kinds:
            rows_of[kind] = len(ends) + np.arange(len(kind[0]))
            ends += ends_of_rows(*kind)
        trips, times, _ = zip(*self._stop_times, strict=True)
        rows = [rows_of[visits, bool(self._like[trip])] for trip, _, visits in self._stop_times]
        trip_of_row = np.repeat(np.arange(len(trips)), list(map(len, rows)))
        return _header("stop_times", more) + _text(
            pa.array(map(_cell, trips)).take(trip_of_row),
            *map(_clock, np.hstack(times)),
            pa.array(ends).take(np.concatenate(rows)),
        )

    def _with_details(
        self, leaving: Iterable[tuple[str, str]]
    ) -> dict[str, tuple[list[str], Sequence[Sequence[Any]]]]:
        """Return each file's header and rows. The stop times and the shapes have no rows here."""
        plain = {
            x: (y.split(), self._rows[x] or [*self._by_id[x].values()]) for x, y in _COLUMNS.items()
        }
        named: dict[str, list[Row]] = defaultdict(list)
        for name in ("agency", "stops", "routes", "trips", "attributions"):
            header, rows = plain[name]
            for row in rows:
                more = self._details.of(name, self._like[row[2]] if name == "trips" else row[0])
                own = dict(zip(header, row, strict=True))
                named[name].append(own | {key: more[key] for key in more if key not in own})
        self._details.complete(named)
        stated = {(row.get("from_trip_id"), row.get("to_trip_id")) for row in named["transfers"]}
        named["transfers"] += [
            {"from_trip_id": first, "to_trip_id": second, "transfer_type": _LEAVE_THE_BUS}
            for first, second in leaving
            if (first, second) not in stated
        ]
        for name, records in named.items():
            header = list(dict.fromkeys(key for record in records for key in record))
            plain[name] = header, [[record.get(key, "") for key in header] for record in records]
        return dict(plain)


def _header(name: str, more: Sequence[str] = ()) -> bytes:
    return to_csv([*_COLUMNS[name].split(), *more], ()).encode()


def _text(*columns: Any) -> bytes:
    """Join columns into the rows of a large file. Any that hold text must be quoted already."""
    rows = pc.binary_join_element_wise(*(pc.cast(one, pa.string()) for one in columns), ",")
    whole = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\r\n")
    return bytes(whole[0].as_buffer()) + b"\r\n"


def _clock(seconds: Indices) -> pa.Array:
    minutes, rest = np.divmod(seconds, 60)
    in_hours = pa.array(f"{one // 60:02}:{one % 60:02}" for one in range(minutes.max() + 1))
    in_minute = pa.array(f"{one:02}" for one in range(60))
    return pc.binary_join_element_wise(in_hours.take(minutes), in_minute.take(rest), ":")


def _cell(text: str) -> str:
    return text if _NEEDS_QUOTES.isdisjoint(text) else to_csv([text], ()).removesuffix("\r\n")


def _one_line(text: str) -> str:
    return " ".join(text.split())
