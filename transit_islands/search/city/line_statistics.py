"""What the last assignment says of each line, which guides the moves and the screen."""

from typing import NamedTuple

import numpy as np

from evaluator.frequency.optimal_strategies import clear
from evaluator.frequency.riders import Riders
from evaluator.jit import Flags, Floats, Ints, kernel
from evaluator.records import record
from evaluator.supply import VISIT
from transit_islands.search.city.constraints import CityArrays
from transit_islands.search.city.decoding import Workspace, peak_load
from transit_islands.search.city.encoding import BACK, COUNT, MOST_WAYPOINTS, OUT, Path, trace
from transit_islands.search.city.existing import buses_of

_LINES_AT_A_STOP = 4
_LOAD_ELASTICITY = 0.6
"""A rarer line loses some riders, so the load on its buses grows as this power of its headway."""


@record
class LineStatistics(NamedTuple):
    buses: Floats
    """This and the next four have an entry for each row of the genes."""
    frequency: Floats
    """The departures in a second of all its stop patterns."""
    marginal: Floats
    """How fast the mean travel time falls with the logarithm of that."""
    load: Floats
    """The riders on its fullest bus in the peak."""
    is_fixed: Flags
    """Whether no move may change it, because another move of the same bundle has."""
    visits: Ints
    stops: Ints
    waypoint_at: Ints
    """Like those of `Path`, for each row. A line with no path has no visits."""
    lines_at: Ints
    """For each stop, some of the rows that serve it."""
    line_count: Ints


def new_statistics(workspace: Workspace) -> LineStatistics:
    rows, stops = len(workspace.cycle), workspace.labels.waiting.shape[1]
    return LineStatistics(
        buses=np.zeros(rows),
        frequency=np.zeros(rows),
        marginal=np.zeros(rows),
        load=np.zeros(rows),
        is_fixed=np.zeros(rows, np.bool_),
        visits=np.zeros((rows, 2), np.int32),
        stops=np.zeros((rows, *workspace.path.stops.shape), np.int32),
        waypoint_at=np.zeros((rows, 2, MOST_WAYPOINTS), np.int32),
        lines_at=np.zeros((stops, _LINES_AT_A_STOP), np.int32),
        line_count=np.zeros(stops, np.int32),
    )


@kernel
def expected_load(statistics: LineStatistics, row: int, headway_ratio: float) -> float:
    """Return a line's load once its headway is multiplied by this ratio."""
    return float(statistics.load[row] * headway_ratio**_LOAD_ELASTICITY)


@kernel
def _trace_lines(arrays: CityArrays, lines: Ints, path: Path, statistics: LineStatistics) -> None:
    for row in range(len(lines)):
        is_traced = lines[row, COUNT] > 0 and trace(arrays.legs, lines[row], path)
        for way in (OUT, BACK):
            statistics.visits[row, way] = path.visits[way] * is_traced
            for position in range(statistics.visits[row, way]):
                statistics.stops[row, way, position] = path.stops[way, position]
            for index in range(lines[row, COUNT]):
                statistics.waypoint_at[row, way, index] = path.waypoint_at[way, index]


@kernel
def gather_statistics(
    arrays: CityArrays, riders: Riders, lines: Ints, solved: Workspace, statistics: LineStatistics
) -> None:
    supply, peak_seconds = solved.supply, arrays.constraints.peak_seconds
    for row in range(len(lines)):
        statistics.buses[row] = buses_of(arrays.existing, lines[row]) if lines[row, COUNT] else 0.0
    _trace_lines(arrays, lines, solved.path, statistics)
    for figures in (statistics.frequency, statistics.marginal, statistics.load):
        clear(figures)
    clear(statistics.line_count)
    clear(statistics.is_fixed)
    for pattern in range(supply.pattern_count[0]):
        row, first = solved.pattern_line[pattern], supply.pattern_start[pattern]
        if row >= len(statistics.load):
            continue
        statistics.frequency[row] += supply.frequency[first]
        statistics.marginal[row] += solved.flows.marginal[pattern] / riders.total_trips
        statistics.load[row] = max(statistics.load[row], peak_load(solved, pattern, peak_seconds))
        for position in range(first, supply.pattern_start[pattern + 1]):
            stop = supply.visits[position] // VISIT
            # Each stop keeps other lines of a corridor than its neighbours do.
            count = statistics.line_count[stop]
            if count < _LINES_AT_A_STOP or (position + count) % 2:
                statistics.lines_at[stop, count % _LINES_AT_A_STOP] = row
            statistics.line_count[stop] += 1
