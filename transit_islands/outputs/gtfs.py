"""A network as a GTFS feed for the city's date, with shapes and explicit trips."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from transit_islands.model.city import City
from transit_islands.model.lines import Pattern
from transit_islands.model.networks import CityNetwork
from transit_islands.model.shapes import Shape, shape
from transit_islands.outputs.tables import to_csv

_SERVICE = "study_day"
_COLUMNS = {
    "agency": "agency_id agency_name agency_url agency_timezone",
    "calendar_dates": "service_id date exception_type",
    "stops": "stop_id stop_name stop_lat stop_lon",
    "routes": "route_id agency_id route_short_name route_long_name route_type",
    "trips": "route_id service_id trip_id direction_id shape_id",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence pickup_type "
    "drop_off_type shape_dist_traveled",
    "shapes": "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence shape_dist_traveled",
    "attributions": "organization_name is_producer attribution_url",
}
_SHORT_NAME_LETTERS = 12


def feed_zip(city: City, network: CityNetwork, title: str = "proposed network") -> bytes:
    rows: dict[str, list[Sequence[Any]]] = defaultdict(list)
    agency = _one_line(f"{city.name} ({title})")
    rows["agency"] = [(1, agency, "https://example.org/", city.timezone)]
    rows["calendar_dates"] = [(_SERVICE, f"{city.date:%Y%m%d}", 1)]
    if city.uses_osm:
        credit = "OpenStreetMap contributors", 1, "https://www.openstreetmap.org/copyright"
        rows["attributions"] = [credit]
    lines = network.timetable
    for line in lines:
        name = _one_line(line.name or line.id)
        names = (name, "") if len(name) <= _SHORT_NAME_LETTERS else ("", name)
        rows["routes"].append((line.id, 1, *names, line.route_type))
        for number, pattern in enumerate(line.patterns, 1):
            shape_id, way = f"{line.id}_{number}", shape(city, line, pattern)
            points = zip(way.lonlat.round(6).tolist(), way.metres.round(2).tolist(), strict=True)
            rows["shapes"] += [(shape_id, y, x, k, m) for k, ((x, y), m) in enumerate(points, 1)]
            visits = _visits(city, pattern, way)
            for trip, start in enumerate(pattern.departures.tolist(), 1):
                trip_id = f"{shape_id}_{trip}"
                rows["trips"].append((line.id, _SERVICE, trip_id, pattern.direction % 2, shape_id))
                for after, *visit in visits:
                    clock = _clock(start + after)
                    rows["stop_times"].append((trip_id, clock, clock, *visit))
    stops = city.stops
    for stop in np.unique(np.concatenate([p.stops for line in lines for p in line.patterns])):
        name = _one_line(stops.names[stop] or stops.ids[stop])
        rows["stops"].append((stops.ids[stop], name, *stops.lonlat[stop, ::-1].tolist()))
    return _zipped({f"{name}.txt": to_csv(_COLUMNS[name].split(), rows[name]) for name in rows})


def _visits(city: City, pattern: Pattern, way: Shape) -> list[tuple[Any, ...]]:
    """Return each visit's seconds from the start, and its stop_times columns from stop_id on."""
    # Two stops may share a point of the shape, and their distances must still grow.
    metres = way.stop_metres.round(2)
    grows = np.diff(metres, prepend=-1) > 0
    return list(
        zip(
            np.cumsum([0, *pattern.link_seconds]).tolist(),
            [city.stops.ids[stop] for stop in pattern.stops],
            range(1, len(metres) + 1),
            (~pattern.boards).astype(int).tolist(),
            (~pattern.alights).astype(int).tolist(),
            [along if known else "" for along, known in zip(metres.tolist(), grows, strict=True)],
            strict=True,
        )
    )


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _zipped(files: dict[str, str]) -> bytes:
    """Pack the files with no dates, so that the same network gives the same bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as feed:
        for name, text in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            feed.writestr(member, text, zipfile.ZIP_DEFLATED)
    return content.getvalue()
