"""The block ids of one kind of day, which say which bus drives each trip."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from transit_islands.model.feed_files import cells, texts
from transit_islands.model.lines import Line
from transit_islands.outputs.gtfs.draft import Draft
from transit_islands.scheduling.schedule import Schedule

_SEATED_WAIT_SECONDS = 300
"""A reader of the feed may take a shorter wait between two lines for riders staying on board."""
_LEAVE_THE_BUS = 5


class FeedBlocks:
    """Schedules some lines' trips, and records them as they are written."""

    def __init__(self, draft: Draft, kind: str, schedule: Schedule, lines: Sequence[Line]) -> None:
        self._draft, self._kind, self._city = draft, kind, schedule.city
        self._buses = {line: buses.tolist() for line, buses in schedule.blocks(lines).items()}
        self._ids: dict[int, str] = {}
        self._trips: dict[int, list[tuple[int, int, str, str]]] = defaultdict(list)

    def assign(self, line_id: str, run: int, trip_id: str, start: int, end: int) -> str:
        """Return the block id of a trip, which is the run of its line with this number."""
        if line_id not in self._buses:
            return ""
        bus = self._buses[line_id][run]
        if bus not in self._ids:
            self._ids[bus] = self._draft.new_id("block_id", f"{self._kind}_bus_{bus + 1}")
        self._trips[bus].append((start, end, line_id, trip_id))
        return self._ids[bus]

    def assign_published(self, later: dict[str, list[int]]) -> None:
        """Give the studied day's published trips of some lines their blocks.

        A trip that stands for many, by frequencies.txt, gets none.

        Parameters:
            later: For each of those lines, the shift of each of its runs.
        """
        feed, files, rows, blocks = self._city.published, self._draft.source.files, [], []
        if not (feed and later):
            return
        row_of = {one: row for row, one in enumerate(cells(files["trips"], "trip_id").to_pylist())}
        templates, trips = set(cells(files["frequencies"], "trip_id").to_pylist()), feed.trips
        for trip, run in enumerate(self._city.published_runs.run_of_trip):
            trip_id, line_id = trips.ids[trip], feed.routes.lines[trips.route[trip]]
            if line_id in later and trip_id in row_of:
                ends = trips.departures[trip][0], trips.arrivals[trip][-1]
                times = [int(time) + later[line_id][run] for time in ends]
                rows.append(row_of[trip_id])
                blocks.append(
                    "" if trip_id in templates else self.assign(line_id, run, trip_id, *times)
                )
        self._draft.set_cells("trips", np.array(rows, np.int32), block_id=texts(blocks))

    def forbid_staying_seated(self) -> None:
        """Say that riders must leave a bus that soon goes on to another line."""
        transfers = self._draft.files["transfers"]
        ends = (cells(transfers, f"{end}_trip_id").to_pylist() for end in ("from", "to"))
        stated = set(zip(*ends, strict=True))
        rows = [
            {"from_trip_id": first, "to_trip_id": second, "transfer_type": _LEAVE_THE_BUS}
            for trips in self._trips.values()
            for (_, end, line, first), (start, _, other, second) in pairwise(sorted(trips))
            if line != other
            and start - end <= _SEATED_WAIT_SECONDS
            and (first, second) not in stated
        ]
        self._draft.files.add("transfers", rows)
