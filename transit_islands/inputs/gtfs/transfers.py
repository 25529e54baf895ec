"""How riders change between a feed's stops: by its stations, its pathways and its transfers."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import permutations, product

import networkx as nx
import numpy as np

from transit_islands.inputs.coordinates import in_metres
from transit_islands.inputs.gtfs.feed import Feed
from transit_islands.inputs.gtfs.stops import FeedStopRows
from transit_islands.inputs.gtfs.timetable import Entrance, Transfer
from transit_islands.inputs.tables.table import Table
from transit_islands.model.footways import DETOUR
from transit_islands.model.walks import USUAL_SECONDS_PER_METRE

_TIMED, _MINIMUM_TIME, _FORBIDDEN, _IN_SEAT, _NOT_IN_SEAT = range(1, 6)
_STATION, _ENTRANCE = "1", "2"
_NARROWING = "from_route_id", "to_route_id", "from_trip_id", "to_trip_id"
_LARGEST_STATION_METRES = 400.0


def in_seat_transfers(feed: Feed) -> dict[str, list[tuple[str, bool]]]:
    """Return, by trip id, the trips to which its riders may stay on board or may not."""
    found = defaultdict(list)
    with feed.doing_without():
        kinds = _kinds(table := _transfers(feed))
        for row in np.flatnonzero(kinds >= _IN_SEAT).tolist():
            first, second = (table.cells(f"{end}_trip_id")[row].as_py() for end in ("from", "to"))
            found[first].append((second, bool(kinds[row] == _IN_SEAT)))
    return found


class Interchanges:
    """The changes between those stops of a feed that are served.

    Parameters:
        served: The ids of those stops.
    """

    def __init__(self, feed: Feed, stops: FeedStopRows, served: Collection[str]) -> None:
        self._feed, self._served = feed, served
        ids, kinds = stops.table.text("stop_id"), stops.table.text("location_type")
        parents = stops.table.text("parent_station")
        self._lonlat = dict(zip(ids, stops.lonlat, strict=True))
        self._kind, self._parent = (dict(zip(ids, x, strict=True)) for x in (kinds, parents))
        self._of_station: dict[str, list[str]] = defaultdict(list)
        for stop, parent in zip(ids, parents, strict=True):
            if parent and stop in served:
                self._of_station[parent].append(stop)
        self._pathways = nx.DiGraph()
        with feed.doing_without():
            self._pathways = self._pathway_graph()

    def transfers(self) -> list[Transfer]:
        """Return the changes in rising order of precedence, so that a later one overrules."""
        within = (
            Transfer(a, b, self._walk(a, b), False, is_in_station=True)
            for stops in self._of_station.values()
            for a, b in permutations(stops, 2)
            if self._metres(a, b) <= _LARGEST_STATION_METRES
        )
        by_pathway = (
            Transfer(a, b, seconds, True, is_in_station=True)
            for a in self._pathways
            if a in self._served
            for b, seconds in self._by_pathways(a)
        )
        found = [*within, *by_pathway]
        with self._feed.doing_without():
            found += self._stated()
        return found

    def entrances(self) -> list[Entrance]:
        """Return the ways into each stop that pathways join to an entrance of its station."""
        doors = (x for x in self._pathways if self._kind[x] == _ENTRANCE)
        return [
            Entrance(stop, self._lonlat[door], seconds)
            for door in doors
            for stop, seconds in self._by_pathways(door)
            if not np.isnan(self._lonlat[door]).any()
        ]

    def _stated(self) -> Iterator[Transfer]:
        table = _transfers(self._feed)
        table = table.take(_kinds(table) < _IN_SEAT)
        ends = list(zip(table.text("from_stop_id"), table.text("to_stop_id"), strict=True))
        is_known = np.array([a in self._kind and b in self._kind for a, b in ends], bool)
        table.note(~is_known, "left out for a stop that is not in stops.txt")
        is_narrow = np.any([np.array(table.text(name), str) != "" for name in _NARROWING], axis=0)
        table.note(is_narrow & is_known, "not applied, as they hold only for some routes or trips")
        kinds, least = _kinds(table), table.numbers("min_transfer_time")
        # A row for a station holds for all its stops, unless they have rows of their own.
        rows = np.flatnonzero(is_known & ~is_narrow).tolist()
        for row in sorted(rows, key=lambda row: sum(self._kind[x] != _STATION for x in ends[row])):
            for a, b in product(*(self._of_station.get(x) or [x] for x in ends[row])):
                if a not in self._served or b not in self._served:
                    continue
                if kinds[row] == _FORBIDDEN:
                    yield Transfer(a, b, math.inf, True)
                elif kinds[row] == _MINIMUM_TIME and least[row] >= 0:
                    yield Transfer(a, b, least[row], True)
                elif self._metres(a, b) <= _LARGEST_STATION_METRES:
                    # At a timed transfer, the second bus waits for the riders of the first.
                    yield Transfer(a, b, 0 if kinds[row] == _TIMED else self._walk(a, b), False)

    def _pathway_graph(self) -> nx.DiGraph:
        ends = "from_stop_id", "to_stop_id"
        table = self._feed.table("pathways", ends, ("is_bidirectional", "traversal_time", "length"))
        is_known = [[stop in self._kind for stop in table.text(end)] for end in ends]
        table = table.without(~np.all(is_known, axis=0), "a stop that is not in stops.txt")
        seconds = table.numbers("traversal_time")
        seconds = np.where(seconds >= 0, seconds, table.numbers("length") * USUAL_SECONDS_PER_METRE)
        graph = nx.DiGraph()
        rows = zip(*map(table.text, (*ends, "is_bidirectional")), seconds, strict=True)
        for a, b, both_ways, given in sorted(rows, key=lambda row: -np.nan_to_num(row[-1])):
            time = given if given >= 0 else np.nan_to_num(self._walk(a, b))
            graph.add_edges_from([(a, b), (b, a)][: 1 + (both_ways != "0")], weight=time)
        for area in [x for x in graph if self._parent[x] in self._served]:  # It is on a platform.
            graph.add_edges_from([(area, self._parent[area]), (self._parent[area], area)], weight=0)
        return graph

    def _by_pathways(self, start: str) -> Iterator[tuple[str, float]]:
        reached = nx.single_source_dijkstra_path_length(self._pathways, start).items()
        return ((x, float(seconds)) for x, seconds in reached if x in self._served and x != start)

    def _walk(self, a: str, b: str) -> float:
        return self._metres(a, b) * DETOUR * USUAL_SECONDS_PER_METRE

    def _metres(self, a: str, b: str) -> float:
        return math.hypot(*in_metres(self._lonlat[a] - self._lonlat[b], self._lonlat[a][1]))


def _transfers(feed: Feed) -> Table:
    optional = "from_stop_id", "to_stop_id", "min_transfer_time", *_NARROWING
    return feed.table("transfers", ("transfer_type",), optional)


def _kinds(table: Table) -> np.ndarray:
    return table.parsed("transfer_type", lambda cell: float(cell or 0), "a number from 0 to 5")
