"""From the genes of a city's network to its stop patterns and its constraint violations."""

from typing import NamedTuple

import numpy as np

from evaluator.frequency.loading import Flows
from evaluator.frequency.optimal_strategies import Labels
from evaluator.frequency.riders import Rows
from evaluator.jit import Flags, Floats, Ints, kernel
from evaluator.supply import VISIT, Supply, add_pattern, position_count
from transit_islands.problems.city.constraints import (
    CityArrays,
    allowed_seconds,
    bus_limits,
    count_lines,
    fleet_of,
    headway_of,
    traced_cycle,
)
from transit_islands.problems.city.encoding import (
    BACK,
    BUSES,
    COUNT,
    EXISTING,
    NEW_LINE,
    OUT,
    UNCHANGED,
    Path,
)

SLACK = 1e-9
"""Allows for sums taken in another order, so that the existing network meets its own figures."""


class Workspace(NamedTuple):
    """Scratch space, so that scoring allocates nothing."""

    path: Path
    supply: Supply
    labels: Labels
    flows: Flows
    visits: Ints
    served: Flags
    pattern_line: Ints
    """For each stop pattern, its row of the genes. Kept lines are numbered after those rows."""
    cycle: Floats
    """The cycle time of each row of the genes."""
    tile_sums: Rows
    """By [network, tile, sum, lane], for the current network of a chain and for its trial."""
    tile_seconds: Floats
    is_loaded: Flags


@kernel
def _add_existing(
    arrays: CityArrays, workspace: Workspace, line: int, buses: int, owner: int
) -> None:
    """Add an existing line. Re-timed, it keeps its rotation, or with any headway allowed, all."""
    existing, constraints = arrays.existing, arrays.constraints
    stretch = 1.0 if buses == UNCHANGED else existing.buses[line] / buses
    for pattern in range(existing.line_start[line], existing.line_start[line + 1]):
        headway = np.ceil(existing.headway_seconds[pattern] * stretch)
        if buses != UNCHANGED and len(constraints.headways):
            if not existing.in_rotation[pattern]:
                continue
            headway = headway_of(constraints, existing.cycle_seconds[line], buses)
        first, end = existing.pattern_start[pattern], existing.pattern_start[pattern + 1]
        workspace.pattern_line[workspace.supply.pattern_count[0]] = owner
        for position in range(first, end):
            workspace.visits[position - first] = existing.visits[position]
        links = workspace.path.seconds[OUT]
        for position in range(first, end):
            links[position - first] = existing.link_seconds[position]
        add_pattern(workspace.supply, workspace.visits[: end - first], links, headway)


@kernel
def decode(arrays: CityArrays, lines: Ints, workspace: Workspace) -> float:
    """Fill `workspace.supply`, and return the violation of the constraints on lines and fleet."""
    constraints, path, supply = arrays.constraints, workspace.path, workspace.supply
    supply.pattern_count[0] = 0
    violation = 0.0
    for row in range(len(lines)):
        line = lines[row]
        if not line[COUNT]:
            continue
        cycle = workspace.cycle[row] = traced_cycle(arrays, line, path)
        fewest, most = bus_limits(constraints, cycle)
        violation += cycle < 0 or not (line[BUSES] == UNCHANGED or fewest <= line[BUSES] <= most)
        if line[EXISTING] != NEW_LINE:
            twice = False
            for earlier in lines[:row]:
                twice |= earlier[COUNT] > 0 and earlier[EXISTING] == line[EXISTING]
            violation += twice
            if not twice:
                _add_existing(arrays, workspace, line[EXISTING], line[BUSES], row)
            continue
        for direction in (OUT, BACK):
            visits = workspace.visits[: path.visits[direction]]
            for position in range(len(visits)):
                visits[position] = path.stops[direction, position] * VISIT
            if len(visits) > 1:
                workspace.pattern_line[supply.pattern_count[0]] = row
                headway = headway_of(constraints, cycle, line[BUSES])
                add_pattern(supply, visits, path.seconds[direction], headway)
    for kept in range(len(arrays.existing.kept)):
        if arrays.existing.kept[kept]:
            _add_existing(arrays, workspace, kept, UNCHANGED, len(lines) + kept)
    count, changes = count_lines(arrays, lines)
    violation += max(0, constraints.fewest_lines - count, count - constraints.most_lines)
    violation += max(0, changes - constraints.most_changes)
    return violation + max(0.0, fleet_of(arrays.existing, lines) - constraints.fleet - SLACK)


@kernel
def coverage_shortfall(arrays: CityArrays, workspace: Workspace) -> float:
    """Return the share of trips that lose coverage, plus a little for each required stop missed."""
    supply, served = workspace.supply, workspace.served
    for stop in range(len(served)):
        served[stop] = False
    for position in range(position_count(supply)):
        served[supply.visits[position] // VISIT] = True
    covered = 0.0
    for origin in range(len(arrays.cover_share)):
        for way in range(arrays.cover_start[origin], arrays.cover_start[origin + 1]):
            if served[arrays.cover_stop[way]]:
                covered += arrays.cover_share[origin]
                break
    shortfall = max(0.0, arrays.constraints.coverage - covered - SLACK)
    for stop in arrays.constraints.required:
        shortfall += 0.005 * (not served[stop])
    return shortfall


@kernel
def overload(arrays: CityArrays, lines: Ints, workspace: Workspace) -> float:
    """Sum the shares by which buses exceed their capacity. The network must have been loaded."""
    supply, over = workspace.supply, 0.0
    for pattern in range(supply.pattern_count[0]):
        first, aboard = supply.pattern_start[pattern], 0.0
        for position in range(first, supply.pattern_start[pattern + 1]):
            aboard = max(aboard, workspace.flows.aboard[position])
        row, capacity = workspace.pattern_line[pattern], arrays.constraints.capacity
        if row >= len(lines):
            capacity = arrays.existing.capacity[row - len(lines)]
        elif lines[row, BUSES] == UNCHANGED:
            capacity = arrays.existing.capacity[lines[row, EXISTING]]
        buses = supply.frequency[first] * arrays.constraints.peak_seconds
        over += max(0.0, aboard / buses / capacity - 1)
    return over


@kernel
def overtime(arrays: CityArrays, seconds: float, fleet: float) -> float:
    return max(0.0, seconds / allowed_seconds(arrays.constraints, fleet) - 1)
