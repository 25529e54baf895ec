"""A city's network, from genes to its score and the rules that it breaks."""

from typing import NamedTuple

import numpy as np

from evaluator.demand import Riders
from evaluator.frequency.loading import Flows, mean_time
from evaluator.frequency.shortest_paths import Labels
from evaluator.jit import Flags, Floats, Ints, kernel
from evaluator.supply import CALL, RUNS, Service, add_run, find_rides
from transit_islands.problems.city.constraints import (
    Town,
    allowed_seconds,
    bus_limits,
    count_lines,
    fleet_of,
    traced_cycle,
)
from transit_islands.problems.city.encoding import (
    AS_TODAY,
    BACK,
    BUSES,
    COUNT,
    OUT,
    OWN_WAY,
    TODAY,
    Path,
)

SLACK = 1e-9
"""Sums in another order differ by less than this, and today must meet its own guards."""


class Desk(NamedTuple):
    """Scratch space, so that scoring allocates nothing."""

    path: Path
    service: Service
    labels: Labels
    flows: Flows
    calls: Ints
    served: Flags
    run_line: Ints
    """By run: its row of the genes, or after those, its kept line."""
    cycle: Floats
    """By row of the genes."""


@kernel
def _add_today(town: Town, riders: Riders, desk: Desk, line: int, buses: int, owner: int) -> None:
    today = town.today
    stretch = 1.0 if buses == AS_TODAY else today.buses[line] / buses
    for run in range(today.line_start[line], today.line_start[line + 1]):
        first, end = today.run_start[run], today.run_start[run + 1]
        desk.run_line[desk.service.counts[RUNS]] = owner
        for position in range(first, end):
            desk.calls[position - first] = today.calls[position]
        hops = desk.path.seconds[OUT]
        for position in range(first, end):
            hops[position - first] = today.hop_seconds[position]
        headway = np.ceil(today.headway_seconds[run] * stretch)
        add_run(
            desk.service, desk.calls[: end - first], hops, headway, riders.tick, riders.backward
        )


@kernel
def lay_out(town: Town, riders: Riders, lines: Ints, desk: Desk) -> float:
    """Put a network's runs in `desk.service`. Returns how far it breaks the rules for lines."""
    rules, path, service = town.rules, desk.path, desk.service
    service.counts[RUNS] = 0
    broken = 0.0
    for row in range(len(lines)):
        line = lines[row]
        if not line[COUNT]:
            continue
        cycle = desk.cycle[row] = traced_cycle(town, line, path)
        fewest, most = bus_limits(rules, cycle)
        broken += cycle < 0 or not (line[BUSES] == AS_TODAY or fewest <= line[BUSES] <= most)
        if line[TODAY] != OWN_WAY:
            twice = False
            for earlier in lines[:row]:
                twice |= earlier[COUNT] > 0 and earlier[TODAY] == line[TODAY]
            broken += twice
            if not twice:
                _add_today(town, riders, desk, line[TODAY], line[BUSES], row)
            continue
        for direction in (OUT, BACK):
            calls = desk.calls[: path.calls[direction]]
            for position in range(len(calls)):
                calls[position] = path.stops[direction, position] * CALL
            if len(calls) > 1:
                desk.run_line[service.counts[RUNS]] = row
                headway = np.ceil(abs(cycle) / line[BUSES])
                add_run(
                    service, calls, path.seconds[direction], headway, riders.tick, riders.backward
                )
    for kept in range(len(town.today.kept)):
        if town.today.kept[kept]:
            _add_today(town, riders, desk, kept, AS_TODAY, len(lines) + kept)
    count, changes = count_lines(town, lines)
    broken += max(0, rules.fewest_lines - count, count - rules.most_lines)
    broken += max(0, changes - rules.most_changes)
    return broken + max(0.0, fleet_of(town.today, lines) - rules.fleet - SLACK)


@kernel
def coverage_shortfall(town: Town, desk: Desk) -> float:
    """The share of trips that lost their nearby stop, plus a little for each required stop."""
    service, served = desk.service, desk.served
    for stop in range(len(served)):
        served[stop] = False
    for position in range(service.run_start[service.counts[RUNS]]):
        served[service.calls[position] // CALL] = True
    covered = 0.0
    for origin in range(len(town.cover_share)):
        for way in range(town.cover_start[origin], town.cover_start[origin + 1]):
            if served[town.cover_stop[way]]:
                covered += town.cover_share[origin]
                break
    shortfall = max(0.0, town.rules.coverage - covered - SLACK)
    for stop in town.rules.required:
        shortfall += 0.005 * (not served[stop])
    return shortfall


@kernel
def mean_seconds(riders: Riders, desk: Desk, load: bool) -> float:
    return mean_time(riders, desk.service, desk.labels, desk.flows, load)


@kernel
def overload(town: Town, riders: Riders, desk: Desk) -> float:
    """After `mean_seconds` with `load`: the shares by which buses are over capacity, summed."""
    service, over = desk.service, 0.0
    for run in range(service.counts[RUNS]):
        first, aboard = service.run_start[run], 0.0
        for position in range(first + 1, service.run_start[run + 1]):
            aboard = max(aboard, desk.flows.aboard[position])
        buses = service.frequency[first] / riders.tick * town.rules.peak_seconds
        kept = desk.run_line[run] - len(desk.cycle)
        if kept < 0 or town.today.is_bus[kept]:
            over += max(0.0, aboard / buses / town.rules.capacity - 1 - SLACK)
    return over


@kernel
def overtime(town: Town, seconds: float, fleet: float) -> float:
    return max(0.0, seconds / allowed_seconds(town.rules, fleet) - 1)


@kernel
def score_network(town: Town, riders: Riders, lines: Ints, desk: Desk) -> tuple[float, float]:
    """The violation and the mean trip in seconds."""
    violation = lay_out(town, riders, lines, desk) + coverage_shortfall(town, desk)
    find_rides(desk.service)
    guarded = town.rules.capacity < np.inf
    seconds = mean_seconds(riders, desk, guarded)
    violation += overload(town, riders, desk) if guarded else 0.0
    return violation + overtime(town, seconds, fleet_of(town.today, lines)), seconds
