"""Write the lines that a design has changed. Their ids follow from what they are, so are stable."""

import zlib
from collections import Counter
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from transit_islands.model.arrays import Indices
from transit_islands.model.city import City
from transit_islands.model.feed_files import among, cells, clock_texts, texts, with_cells
from transit_islands.model.lines import Line, Pattern, seconds
from transit_islands.model.shapes import Shape, shape
from transit_islands.outputs.gtfs.blocks import FeedBlocks
from transit_islands.outputs.gtfs.draft import Draft, Source, as_text
from transit_islands.phrases import clock

_SHORT_NAME_LETTERS = 12


class _Template(NamedTuple):
    """What all the trips of a pattern have in common."""

    trip: dict[str, Any]
    visits: pa.Table


class NewLines:
    """A line on a published route's stops keeps the headsigns and other details of its trips."""

    def __init__(self, draft: Draft, city: City) -> None:
        self._draft, self._city, self._stops = draft, city, draft.files.ids("stop_id")
        self._published = {row["route_id"]: row for row in draft.source.files["routes"].to_pylist()}
        self._published_shapes = draft.files.ids("shape_id")
        self._route_ids: dict[str, str] = {}
        self._templates: dict[tuple[str, bytes, bytes, bytes], _Template] = {}
        self._shape_ids: dict[tuple[str, bytes], str] = {}
        self._trips: list[dict[str, Any]] = []
        self._timed: list[tuple[pa.Table, Indices]] = []

    def add(self, line: Line, kind: str, service: str, blocks: FeedBlocks) -> None:
        if line.id not in self._route_ids:
            self._route_ids[line.id] = self._add_route(line)
        route_id, runs = self._route_ids[line.id], count()
        for pattern in (one for one in line.patterns if len(one.departures)):
            template = self._template(line, pattern, route_id)
            for start, end in zip(
                pattern.departures.tolist(), pattern.arrivals.tolist(), strict=True
            ):
                wanted = f"{route_id}_{kind}_{pattern.direction}_{clock(start).replace(':', '')}"
                trip_id = self._draft.new_id("trip_id", wanted)
                block = blocks.assign(line.id, next(runs), trip_id, start, end)
                self._trips.append(
                    template.trip | {"service_id": service, "trip_id": trip_id, "block_id": block}
                )
            self._timed.append((template.visits, pattern.trip_times))

    def write(self) -> None:
        """Put the trips that have been added into the feed. That is far quicker all at once."""
        if not self._timed:
            return
        tables, times = zip(*self._timed, strict=True)
        firsts = np.cumsum([0, *map(len, tables)])
        rows = [
            np.tile(at + np.arange(x.shape[2]), len(x))
            for at, x in zip(firsts, times, strict=False)
        ]
        visits = pa.concat_tables(tables, promote_options="default").take(np.concatenate(rows))
        lengths = np.repeat([x.shape[2] for x in times], list(map(len, times)))
        ids = texts(x["trip_id"] for x in self._trips).take(np.repeat(range(len(lengths)), lengths))
        arrivals, departures = (
            clock_texts(np.hstack([x[:, k].ravel() for x in times])) for k in (0, 1)
        )
        visits = with_cells(visits, trip_id=ids, arrival_time=arrivals, departure_time=departures)
        self._draft.files.add("stop_times", visits)
        self._draft.files.add("trips", self._trips)

    @property
    def has_own_shapes(self) -> bool:
        return bool(self._shape_ids)

    def _add_route(self, line: Line) -> str:
        """A line that takes another way keeps its number and colour, but not its long name."""
        files, name, old = self._draft.files, line.name or line.id, self._published.get(line.id)
        route_id = line.id if old else self._draft.new_id("route_id", line.id)
        names = (
            (name, self._from_its_ends(line)) if len(name) <= _SHORT_NAME_LETTERS else ("", name)
        )
        own = {"route_short_name": names[0], "route_long_name": names[1]}
        if old is None:
            like = self._busiest_route
            own |= {x: like[x] for x in ("agency_id", "network_id") if like.get(x)}
            files.add("routes", [{"route_id": route_id, **own, "route_type": line.route_type}])
            for file in ("fare_rules", "route_networks"):
                self._draft.copy_rows(file, "route_id", [like.get("route_id", "")], [route_id])
        elif name not in map(old.get, own) or (
            self._is_rerouted(line) and old.get("route_short_name")
        ):
            is_it = among(files["routes"], "route_id", [route_id])
            files.tables["routes"] = with_cells(files["routes"], is_it, **own)
        return route_id

    def _is_rerouted(self, line: Line) -> bool:
        known = (x for day in (self._city.whole_day, *self._city.other_days.values()) for x in day)
        ways = {one.stops.tobytes() for old in known if old.id == line.id for one in old.patterns}
        return not ways.issuperset(one.stops.tobytes() for one in line.patterns)

    @property
    def _busiest_route(self) -> dict[str, Any]:
        """A new line has the agency and the fares of the fleet's line with the most trips."""
        trips = Counter(
            {x.id: sum(len(y.departures) for y in x.patterns) for x in self._city.lines if x.is_bus}
        )
        known = (self._published[x] for x, _ in trips.most_common() if x in self._published)
        return next(
            known, {"agency_id": cells(self._draft.files["agency"], "agency_id")[0].as_py()}
        )

    def _from_its_ends(self, line: Line) -> str:
        """A loop is named after its start and the stop that is farthest from there."""
        first = min(one.direction for one in line.patterns)
        outward = (one for one in line.patterns if one.direction == first)
        stops = max(outward, key=lambda one: len(one.departures) * seconds(one)).stops
        start, end = map(self._city.stops.name_or_id, stops[[0, -1]])
        if start == end:
            xy = self._city.stops.xy[stops]
            end = self._city.stops.name_or_id(stops[np.hypot(*(xy - xy[0]).T).argmax()])
        return f"{start} - {end}"

    def _template(self, line: Line, pattern: Pattern, route_id: str) -> _Template:
        key = route_id, pattern.stops.tobytes(), pattern.boards.tobytes(), pattern.alights.tobytes()
        if key not in self._templates:
            stop_ids = [self._city.stops.ids[stop] for stop in pattern.stops]
            trip, visits = self._published_trip(line, stop_ids) or self._plain_trip(pattern)
            for column, allowed in (
                ("pickup_type", pattern.boards),
                ("drop_off_type", pattern.alights),
            ):
                differs = among(visits, column, ["1"]) == allowed
                differs[-1 if column == "pickup_type" else 0] = False
                visits = with_cells(visits, differs, **{column: texts(np.where(allowed, "0", "1"))})
            trip["route_id"], trip["direction_id"] = route_id, pattern.direction % 2
            trip["trip_headsign"] = (
                trip.get("trip_headsign") or self._city.stops.names[pattern.stops[-1]]
            )
            alteration = self._city.alteration
            may_be_diverted = alteration and line.id in alteration.redrawn_lines
            if may_be_diverted or trip.get("shape_id") not in self._published_shapes:
                path = shape(self._city, line, pattern)
                trip["shape_id"] = self._shape_id(route_id, stop_ids, path)
                visits = with_cells(visits, shape_dist_traveled=_metres_along(path))
            if "timepoint" in self._draft.files["stop_times"].column_names:
                visits = with_cells(visits, among(visits, "timepoint", [""]), timepoint="1")
            self._templates[key] = _Template(trip, visits)
        return self._templates[key]

    def _published_trip(self, line: Line, stop_ids: list[str]) -> _Template | None:
        source = self._draft.source
        if not (found := _trips_by_stops(source).get((line.id, "\n".join(stop_ids)))):
            return None
        trip = found[len(found) // 2]
        row = source.files["trips"].slice(trip, 1).to_pylist()[0]
        visits = source.files["stop_times"].slice(source.first_visits[trip], len(stop_ids))
        return _Template({x: y for x, y in row.items() if x != "trip_short_name"}, visits)

    def _plain_trip(self, pattern: Pattern) -> _Template:
        stops, files = self._city.stops, self._draft.files
        for stop in (x for x in pattern.stops.tolist() if stops.ids[x] not in self._stops):
            place = dict(zip(("stop_lon", "stop_lat"), stops.lonlat[stop].tolist(), strict=True))
            files.add(
                "stops",
                [{"stop_id": stops.ids[stop], "stop_name": stops.name_or_id(stop), **place}],
            )
            self._stops.add(stops.ids[stop])
        visits = {
            "stop_id": [stops.ids[stop] for stop in pattern.stops],
            "stop_sequence": np.arange(1, len(pattern.stops) + 1),
            "pickup_type": 1 - pattern.boards,
            "drop_off_type": 1 - pattern.alights,
        }
        return _Template({}, as_text(visits))

    def _shape_id(self, route_id: str, stop_ids: list[str], path: Shape) -> str:
        key = route_id, "\n".join(stop_ids).encode()
        if key not in self._shape_ids:
            shape_id = self._draft.new_id("shape_id", f"{route_id}_{zlib.crc32(key[1]):08x}")
            points = {
                "shape_id": pa.repeat(shape_id, len(path.metres)),
                "shape_pt_lat": path.lonlat[:, 1].round(6),
                "shape_pt_lon": path.lonlat[:, 0].round(6),
                "shape_pt_sequence": np.arange(1, len(path.metres) + 1),
                "shape_dist_traveled": path.metres.round(2),
            }
            self._draft.files.add("shapes", as_text(points))
            self._shape_ids[key] = shape_id
        return self._shape_ids[key]


@lru_cache(maxsize=1)
def _trips_by_stops(source: Source) -> dict[tuple[str, str], list[int]]:
    """Return the published trips by their line, and by their stops' ids on lines of their own."""
    found: dict[tuple[str, str], list[int]] = {}
    if len(source.lines):
        firsts = np.flatnonzero(np.diff(source.trip_of_visit, prepend=-1))
        order, stops = source.trip_of_visit[firsts], cells(source.files["stop_times"], "stop_id")
        visits = pa.ListArray.from_arrays(np.r_[firsts, len(stops)], stops)
        for trip, ids in zip(order.tolist(), pc.binary_join(visits, "\n").to_pylist(), strict=True):
            found.setdefault((source.lines[trip], ids), []).append(trip)
    return found


def _metres_along(path: Shape) -> pa.Array:
    """Two stops may share a point of the shape. Distances must grow, so the second has none."""
    metres = path.stop_metres.round(2)
    return pc.if_else(np.diff(metres, prepend=-1) > 0, pc.cast(metres, pa.string()), "")
