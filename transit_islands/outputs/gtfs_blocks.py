"""The block ids of a feed, which say which bus drives each trip."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from transit_islands.model.lines import Line
from transit_islands.outputs.gtfs_tables import FeedTables, Times
from transit_islands.scheduling.schedule import Schedule

_SEATED_WAIT_SECONDS = 300
"""A reader of the feed may take a shorter wait between two lines for riders staying on board."""


class FeedBlocks:
    """Schedules some lines' trips, and records them as they are written."""

    def __init__(self, schedule: Schedule, lines: Sequence[Line], tables: FeedTables) -> None:
        self._tables = tables
        self._buses = {line: buses.tolist() for line, buses in schedule.blocks(lines).items()}
        self._ids: dict[int, str] = {}
        self._trips: dict[int, list[tuple[int, int, str, str]]] = defaultdict(list)

    def __contains__(self, line_id: str) -> bool:
        return line_id in self._buses

    def assign(self, line_id: str, run: int, trip_id: str, times: Times) -> str:
        """Return the block id of a trip, which is the run of its line with this number."""
        bus = self._buses[line_id][run]
        if bus not in self._ids:
            self._ids[bus] = self._tables.new_id("block", f"bus_{bus + 1}")
        self._trips[bus].append((int(times[1, 0]), int(times[0, -1]), line_id, trip_id))
        return self._ids[bus]

    def quick_changes_of_line(self) -> Iterator[tuple[str, str]]:
        """Yield the pairs of trips between which the feed must say that riders leave the bus."""
        for trips in self._trips.values():
            for (_, arrival, line, first), (departure, _, other, second) in pairwise(sorted(trips)):
                if line != other and departure - arrival <= _SEATED_WAIT_SECONDS:
                    yield first, second
