"""The tables of a GTFS feed for one date, as they are filled and packed."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from transit_islands.model.city import City
from transit_islands.outputs.tables import to_csv

PLACEHOLDER_URL = "https://example.org/"

_SERVICE = "study_day"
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
        self._rows["calendar_dates"] = [(_SERVICE, day, 1)]
        self._rows["feed_info"] = [(_one_line(title), PLACEHOLDER_URL, "mul", day, day)]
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

    def add_shape(self, wanted_id: str, points: Iterable[Sequence[Any]]) -> str:
        """Add points of (longitude, latitude, metres along), and return the shape's id."""
        shape_id = self.new_id("shape", wanted_id)
        self._rows["shapes"] += [(shape_id, y, x, k, m) for k, (x, y, m) in enumerate(points, 1)]
        return shape_id

    def add_trip(
        self,
        route_id: str,
        trip_id: str,
        labels: tuple[Any, str, str, str],
        visits: Iterable[tuple[int, int, str, int, int, Any]],
    ) -> None:
        """Add a trip with its direction, shape, headsign and block.

        A visit is its arrival, departure, stop, pick-up type, drop-off type and metres along.
        """
        direction, shape_id, headsign, block = labels
        row = route_id, _SERVICE, trip_id, direction, shape_id, _one_line(headsign), block
        self._rows["trips"].append(row)
        self._rows["stop_times"] += [
            (trip_id, _clock(arrival), _clock(departure), stop, number, on, off, metres)
            for number, (arrival, departure, stop, on, off, metres) in enumerate(visits, 1)
        ]

    def zipped(self) -> bytes:
        """Pack the files with no dates, so that the same network gives the same bytes."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as feed:
            for name, columns in _COLUMNS.items():
                if rows := self._rows[name] or list(self._by_id[name].values()):
                    member = zipfile.ZipInfo(f"{name}.txt")
                    member.external_attr = 0o644 << 16
                    text = to_csv(columns.split(), rows)
                    feed.writestr(member, text, zipfile.ZIP_DEFLATED, compresslevel=3)
        return content.getvalue()


@cache
def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _one_line(text: str) -> str:
    return " ".join(text.split())
