"""Find which run of an existing line each published trip is.

A run is one bus driving one stop pattern. It is usually one published trip, but where routes run
through into each other it is two. A line's runs are numbered pattern by pattern.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from transit_islands.model.lines import THROUGH, Line
from transit_islands.model.published_feed import PublishedFeed


class PublishedRuns(NamedTuple):
    whole_lines: frozenset[str]
    """The ids of the bus lines whose published trips are all runs from end to end. Any other line
    leaves the area, where its riders and its buses are unknown."""
    run_of_trip: Sequence[int]
    """For each published trip of those lines, the number of its run."""


def published_runs(
    feed: PublishedFeed, stop_ids: Sequence[str], lines: Sequence[Line]
) -> PublishedRuns:
    """Match by the stop and the time at both ends, which preparing a city never alters."""
    runs: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for line in (one for one in lines if one.is_bus):
        ends = (
            ((stop_ids[one.stops[0]], departure), (stop_ids[one.stops[-1]], arrival))
            for one in line.patterns
            for departure, arrival in zip(
                one.departures.tolist(), one.arrivals.tolist(), strict=True
            )
        )
        for run, (start, end) in enumerate(ends):
            runs[line.id, start, end].append(run)
            if THROUGH in line.name:
                runs[line.id, start, None].append(run)
                runs[line.id, None, end].append(run)
    trips, found = feed.trips, []
    whole = {line.id for line in lines if line.is_bus}
    first, last = trips.stops.starts[:-1], trips.stops.starts[1:] - 1
    for route, origin, departure, destination, arrival in zip(
        trips.route.tolist(),
        trips.stops.values[first].tolist(),
        trips.departures.values[first].tolist(),
        trips.stops.values[last].tolist(),
        trips.arrivals.values[last].tolist(),
        strict=True,
    ):
        line_id = feed.routes.lines[route]
        start, end = (feed.stops.ids[origin], departure), (feed.stops.ids[destination], arrival)
        left = runs[line_id, start, end] or runs[line_id, start, None] or runs[line_id, None, end]
        if not left:
            whole.discard(line_id)
        found.append(left.pop() if left else -1)
    return PublishedRuns(frozenset(whole), found)
