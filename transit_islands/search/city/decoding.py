"""From the genes of a city's network to its stop patterns and its constraint violations."""

from typing import NamedTuple

import numpy as np

from evaluator.frequency.loading import Flows, new_flows
from evaluator.frequency.optimal_strategies import Labels, clear, new_labels
from evaluator.frequency.riders import LANES, Riders, Rows
from evaluator.jit import Floats, Ints, aligned, kernel
from evaluator.records import record
from evaluator.supply import VISIT, Supply, add_pattern, new_supply
from transit_islands.search.city.constraints import SLACK, CityArrays, traced_cycle
from transit_islands.search.city.encoding import (
    BACK,
    BUSES,
    COUNT,
    EXISTING,
    NEW_LINE,
    OUT,
    UNCHANGED,
    Path,
    new_path,
)
from transit_islands.search.city.existing import count_lines, fleet_of
from transit_islands.search.city.headways import bus_limits, headway_of
from transit_islands.search.city.needs import service_of

MOST_MOVED_LINES = 4


@record
class Workspace(NamedTuple):
    """One network as it is decoded and assigned. It is used again, so scoring allocates nothing."""

    path: Path
    supply: Supply
    labels: Labels
    flows: Flows
    visits: Ints
    service: Ints
    """For each stop, the sum of `service_of` over the network's visits to it.

    It goes on as `scoring.needs.week_service` does.
    """
    pattern_today: Ints
    """For each stop pattern, the `todays_number` of its line if that is unchanged, or else -1."""
    pattern_line: Ints
    """For each stop pattern, its row of the genes. Kept lines are numbered after those rows."""
    cycle: Floats
    """The cycle time of each row of the genes."""
    overload: Floats
    """For each row, the shares by which its buses exceed their capacity."""
    tile_sums: Rows
    """By [tile, sum, lane]."""


def new_workspace(arrays: CityArrays, riders: Riders) -> Workspace:
    """Make room for the largest network that is allowed, and for the lines of one more move."""
    existing, constraints = arrays.existing, arrays.constraints
    stops, tiles = len(arrays.nearby), len(riders.trips)
    longest = max(constraints.most_stops + 1, np.diff(existing.pattern_start).max(initial=0))
    patterns = 2 * constraints.most_lines + len(existing.headway_seconds)
    patterns += MOST_MOVED_LINES * max(2, np.diff(existing.line_start).max(initial=0))
    supply = new_supply(patterns, patterns * longest)
    labels = new_labels(riders, supply)
    return Workspace(
        path=new_path(stops, longest),
        supply=supply,
        labels=labels,
        flows=new_flows(labels),
        visits=np.zeros(longest, np.int32),
        service=np.zeros(2 * stops + arrays.todays_lines, np.int32),
        pattern_today=np.zeros(patterns, np.int32),
        pattern_line=np.zeros(patterns, np.int32),
        cycle=np.zeros(constraints.most_lines),
        overload=np.zeros(constraints.most_lines),
        tile_sums=aligned((tiles, 3, LANES), np.float32),
    )


@kernel
def _add_existing(
    arrays: CityArrays, workspace: Workspace, line: int, buses: int, owner: int
) -> None:
    """Add an existing line. Re-timed, it keeps its rotation, or with any headway allowed, all."""
    existing, constraints = arrays.existing, arrays.constraints
    today = existing.todays_number[line] if buses == UNCHANGED else -1
    stretch = 1.0 if buses == UNCHANGED else existing.retimed_buses[line] / buses
    seconds = existing.link_seconds if buses == UNCHANGED else existing.retimed_seconds
    for pattern in range(existing.line_start[line], existing.line_start[line + 1]):
        headway = np.ceil(existing.headway_seconds[pattern] * stretch)
        if buses != UNCHANGED and len(constraints.headways):
            if not existing.in_rotation[pattern]:
                continue
            headway = headway_of(constraints, existing.cycle_seconds[line], buses)
        first, end = existing.pattern_start[pattern], existing.pattern_start[pattern + 1]
        workspace.pattern_line[workspace.supply.pattern_count[0]] = owner
        workspace.pattern_today[workspace.supply.pattern_count[0]] = today
        for position in range(first, end):
            workspace.visits[position - first] = existing.visits[position]
        links = workspace.path.seconds[OUT]
        for position in range(first, end):
            links[position - first] = seconds[position]
        add_pattern(workspace.supply, workspace.visits[: end - first], links, headway)


@kernel
def add_line(arrays: CityArrays, line: Ints, row: int, workspace: Workspace) -> float:
    """Add a line's stop patterns to the supply, and return its cycle time like `traced_cycle`."""
    path, supply = workspace.path, workspace.supply
    cycle = traced_cycle(arrays, line, path)
    if line[EXISTING] != NEW_LINE:
        _add_existing(arrays, workspace, line[EXISTING], line[BUSES], row)
        return cycle
    for direction in (OUT, BACK):
        visits = workspace.visits[: path.visits[direction]]
        for position in range(len(visits)):
            visits[position] = path.stops[direction, position] * VISIT
        if len(visits) > 1:
            workspace.pattern_line[supply.pattern_count[0]] = row
            workspace.pattern_today[supply.pattern_count[0]] = -1
            headway = headway_of(arrays.constraints, cycle, line[BUSES])
            add_pattern(supply, visits, path.seconds[direction], headway)
    return cycle


@kernel
def is_repeat(lines: Ints, row: int, among: int) -> bool:
    """Return whether a row is an existing line that one of the first rows is too."""
    found = False
    for other in range(among if lines[row, EXISTING] != NEW_LINE else 0):
        is_same = lines[other, COUNT] > 0 and lines[other, EXISTING] == lines[row, EXISTING]
        found |= is_same and other != row
    return found


@kernel
def count_violation(arrays: CityArrays, lines: Ints) -> float:
    """Return the violation of the limits on the numbers of lines, changes and buses."""
    constraints, (count, changes) = arrays.constraints, count_lines(arrays.existing, lines)
    violation = max(0, constraints.fewest_lines - count, count - constraints.most_lines)
    violation += max(0, changes - constraints.most_changes)
    return violation + max(0.0, fleet_of(arrays.existing, lines) - constraints.fleet - SLACK)


@kernel
def decode(arrays: CityArrays, lines: Ints, workspace: Workspace) -> float:
    """Fill the workspace's supply, and return the violation of the limits on lines and fleet."""
    supply, violation = workspace.supply, count_violation(arrays, lines)
    supply.pattern_count[0] = 0
    for row in range(len(lines)):
        line = lines[row]
        if line[COUNT] and is_repeat(lines, row, row):
            workspace.cycle[row] = arrays.existing.cycle_seconds[line[EXISTING]]
            violation += 1
        elif line[COUNT]:
            cycle = workspace.cycle[row] = add_line(arrays, line, row, workspace)
            fewest, most = bus_limits(arrays.constraints, cycle)
            has_headway = line[BUSES] == UNCHANGED or fewest <= line[BUSES] <= most
            violation += cycle < 0 or not has_headway
    for kept in range(len(arrays.existing.kept)):
        if arrays.existing.kept[kept]:
            _add_existing(arrays, workspace, kept, UNCHANGED, len(lines) + kept)
    clear(workspace.service)
    for pattern in range(supply.pattern_count[0]):
        count_service(workspace, pattern, workspace.service, 1)
    return violation


@kernel
def count_service(workspace: Workspace, pattern: int, service: Ints, sign: int) -> None:
    """Add a stop pattern to a `Workspace.service`, or with a `sign` of -1 take it out."""
    supply, today = workspace.supply, workspace.pattern_today[pattern]
    stops = workspace.labels.waiting.shape[1]
    if today >= 0:
        service[2 * stops + today] += sign
    for position in range(supply.pattern_start[pattern], supply.pattern_start[pattern + 1]):
        stop, change = supply.visits[position] // VISIT, sign * service_of(supply, position)
        service[stop] += change
        if today < 0:
            service[stops + stop] += change


@kernel
def peak_load(workspace: Workspace, pattern: int, peak_seconds: float) -> float:
    """Return the riders on each bus of a loaded stop pattern, on its busiest link."""
    supply, aboard = workspace.supply, 0.0
    first = supply.pattern_start[pattern]
    for position in range(first, supply.pattern_start[pattern + 1]):
        aboard = max(aboard, workspace.flows.aboard[position])
    return float(aboard / (supply.frequency[first] * peak_seconds))


@kernel
def overload(arrays: CityArrays, lines: Ints, workspace: Workspace) -> float:
    """Sum the shares by which buses exceed their capacity. The network must have been loaded."""
    supply, over = workspace.supply, 0.0
    clear(workspace.overload)
    for pattern in range(supply.pattern_count[0]):
        row, capacity = workspace.pattern_line[pattern], arrays.constraints.capacity
        if row >= len(lines):
            capacity = arrays.existing.capacity[row - len(lines)]
        elif lines[row, BUSES] == UNCHANGED:
            capacity = arrays.existing.capacity[lines[row, EXISTING]]
        excess = max(
            0.0, peak_load(workspace, pattern, arrays.constraints.peak_seconds) / capacity - 1
        )
        over += excess
        if row < len(lines):
            workspace.overload[row] += excess
    return over
