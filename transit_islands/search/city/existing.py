"""The lines from which a search starts, as the arrays that its kernels read.

They are the existing lines, unless a start is given.
"""

from typing import NamedTuple

from evaluator.jit import Flags, Floats, Ints, kernel
from evaluator.records import record
from transit_islands.search.city.encoding import BUSES, COUNT, EXISTING, UNCHANGED


@record
class ExistingLines(NamedTuple):
    """The existing lines. Each is a range of stop patterns, and each pattern a range of visits."""

    line_start: Ints
    pattern_start: Ints
    visits: Ints
    link_seconds: Floats
    retimed_seconds: Floats
    headway_seconds: Floats
    in_rotation: Flags
    """Whether a pattern is one of those that its line keeps when it is re-timed."""
    # The rest have an entry for each line.
    buses: Floats
    """Existing lines share buses, so this is seldom a whole number."""
    retimed_buses: Floats
    """What it would need at today's headways, with the times that it has when it is re-timed."""
    cycle_seconds: Floats
    """The cycle time of the line when it is re-timed, or 0 if it cannot be."""
    same_buses: Ints
    """The whole buses with which re-timing would change nothing, or -1."""
    capacity: Floats
    """The load that it may have while it is unchanged."""
    rows: Ints
    """The line as genes, with the waypoints from which a move would start."""
    kept: Flags
    """Whether the line is in every network, unchanged. Such a line is not in the genes."""
    usable: Flags
    """Whether the line may be in the genes."""
    is_bus: Flags
    todays_number: Ints
    """Its place among the city's own lines, or -1 if a start has changed it."""


@record
class KnownRoutes(NamedTuple):
    """`City.route_seconds`, by first stop. Each route is a range of `stops` and `seconds`."""

    of_first_stop: Ints
    """For each stop, the range of the routes that start there."""
    start: Ints
    stops: Ints
    seconds: Floats
    """The time from the stop before."""


@kernel
def keep_known_times(routes: KnownRoutes, stops: Ints, seconds: Floats) -> None:
    """If some stops are one of today's routes, give them that route's times."""
    for route in range(routes.of_first_stop[stops[0]], routes.of_first_stop[stops[0] + 1]):
        first, same = routes.start[route], 0
        if routes.start[route + 1] - first == len(stops):
            while same < len(stops) and routes.stops[first + same] == stops[same]:
                same += 1
        for position in range(len(stops) if same == len(stops) else 0):
            seconds[position] = routes.seconds[first + position]


@kernel
def buses_of(existing: ExistingLines, line: Ints) -> float:
    return float(existing.buses[line[EXISTING]] if line[BUSES] == UNCHANGED else line[BUSES])


@kernel
def fleet_of(existing: ExistingLines, lines: Ints) -> float:
    fleet = 0.0
    for kept in range(len(existing.kept)):
        fleet += existing.buses[kept] * existing.kept[kept]
    for line in lines:
        fleet += buses_of(existing, line) if line[COUNT] else 0.0
    return fleet


@kernel
def count_lines(existing: ExistingLines, lines: Ints) -> tuple[int, int]:
    """Count the lines in use, and the changes: lines withdrawn or added, whichever is more."""
    count = unchanged = before = 0
    for line in lines:
        count += line[COUNT] > 0
        unchanged += line[COUNT] > 0 and line[BUSES] == UNCHANGED
    for line in range(len(existing.kept)):
        before += not existing.kept[line]
    return count, max(before, count) - unchanged
