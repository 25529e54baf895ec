"""The rider model in floating point, trip by trip. Every reported figure comes from here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from evaluator.demand import Travel, Walks, riders_model
from evaluator.frequency.loading import clear_flows, follow_tile, load_patterns, new_flows
from evaluator.frequency.shortest_paths import new_labels, sweep_tile
from evaluator.jit import Flags, Floats, Ints
from evaluator.supply import VISIT, Supply, add_pattern, find_sections, new_supply

_TIE_BREAK_MINUTES = 1e-8


@dataclass(frozen=True)
class StopPattern:
    """One direction of a line. `links[k]` is the time to `visits[k]`, so `links[0]` is unused."""

    visits: Ints
    links: Floats
    headway: float
    """0 for no waiting."""


@dataclass(frozen=True)
class Skims:
    """By pair of zones. A trip on foot has no boardings; the rest of `time` is walking."""

    time: Floats
    wait: Floats
    ride: Floats
    transfer: Floats
    boardings: Floats
    served: Flags
    """Whether buses can make the trip at all, quicker than walking or not."""
    most_aboard: Floats
    """By run: the trips on its busiest hop."""


def supply_of(
    patterns: Sequence[StopPattern], travel: Travel, dtype: DTypeLike, tick: float = 1.0
) -> Supply:
    if any(not 0 < len(pattern.visits) == len(pattern.links) for pattern in patterns):
        raise ValueError("a run needs at least one call, and as many links as visits")
    if travel.penalty <= 0 and not all(pattern.headway for pattern in patterns):
        # A trip could then go round in a circle for nothing, and following it would never end.
        raise ValueError("runs with no waiting need a transfer penalty above 0")
    positions = sum(len(pattern.visits) for pattern in patterns)
    supply = new_supply(travel.transfer.count, len(patterns), positions, dtype)
    for pattern in patterns:
        visits, links = np.array(pattern.visits, np.int32), np.array(pattern.links, np.float64)
        add_pattern(supply, visits, links, float(pattern.headway), tick, travel.backward)
    find_sections(supply)
    return supply


def skim(travel: Travel, patterns: Sequence[StopPattern]) -> Skims:
    riders, supply = riders_model(travel, np.float64), supply_of(patterns, travel, np.float64)
    labels = new_labels(riders)
    flows = new_flows(supply, labels, max((len(pattern.visits) for pattern in patterns), default=1))
    lane, row = travel.lane_and_row
    tile_of, lane = np.divmod(lane, labels.ready.shape[1])
    by_bus, parts = np.empty(len(row)), np.empty((len(row), 4))
    clear_flows(supply, flows)
    for tile in range(len(riders.trips)):
        flows.parts.fill(0)
        sweep_tile(riders, supply, labels, tile, True)
        follow_tile(riders, supply, labels, flows, tile, True)
        pairs = np.flatnonzero(tile_of == tile)
        by_bus[pairs] = labels.finished[row[pairs], lane[pairs]]
        parts[pairs] = flows.parts[row[pairs], lane[pairs]]
    load_patterns(supply, flows)
    wait, ride, transfer, boardings = parts.T
    most_aboard = np.maximum.reduceat(flows.aboard, supply.pattern_start[:-1])
    time = np.minimum(by_bus, travel.on_foot)
    return Skims(time, wait, ride, transfer, boardings, np.isfinite(by_bus), most_aboard)


def skim_routes(
    link_minutes: Floats, trips: Floats, routes: Sequence[Ints], transfer_minutes: float
) -> Skims:
    """An instance's trips, in the order of `np.nonzero(trips)`.

    Of two equally quick ways, the one with fewer transfers counts.
    """
    stops = np.arange(len(trips), dtype=np.int32)
    stay = Walks(len(stops), stops, stops, np.zeros(len(stops)))
    origin, destination = np.array(np.nonzero(trips), np.int32)
    travel = Travel(
        origin,
        destination,
        trips[origin, destination],
        on_foot=np.full(len(origin), np.inf),
        access=stay,
        egress=stay,
        transfer=stay,
        penalty=transfer_minutes + _TIE_BREAK_MINUTES,
    )
    patterns = [
        StopPattern(way * VISIT, np.append(0.0, link_minutes[way[:-1], way[1:]]), headway=0)
        for route in routes
        for way in (route, route[::-1])
    ]
    return skim(travel, patterns)
