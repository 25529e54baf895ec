"""The rider model in floating point, trip by trip. Every reported figure comes from here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from evaluator.demand import Travel, Walks, riders_model
from evaluator.frequency.loading import clear_flows, follow_tile, load_runs, new_flows
from evaluator.frequency.shortest_paths import new_labels, sweep_tile
from evaluator.jit import Flags, Floats, Ints
from evaluator.supply import CALL, Service, add_run, find_rides, new_service

_TIE_BREAK_MINUTES = 1e-8


@dataclass(frozen=True)
class Run:
    """One direction of a line. `hops[k]` is the time to `calls[k]`, so `hops[0]` is unused."""

    calls: Ints
    hops: Floats
    headway: float
    """0 for no waiting."""


@dataclass(frozen=True)
class Journeys:
    """By pair of zones. A trip on foot has no boardings; the rest of `time` is walking."""

    time: Floats
    wait: Floats
    ride: Floats
    change: Floats
    boardings: Floats
    served: Flags
    """Whether buses can make the trip at all, quicker than walking or not."""
    most_aboard: Floats
    """By run: the trips on its busiest hop."""


def service_of(runs: Sequence[Run], travel: Travel, dtype: DTypeLike, tick: float = 1.0) -> Service:
    if any(not 0 < len(run.calls) == len(run.hops) for run in runs):
        raise ValueError("a run needs at least one call, and as many hops as calls")
    if travel.penalty <= 0 and not all(run.headway for run in runs):
        # A trip could then go round in a circle for nothing, and following it would never end.
        raise ValueError("runs with no waiting need a transfer penalty above 0")
    positions = sum(len(run.calls) for run in runs)
    service = new_service(travel.change.count, len(runs), positions, dtype)
    for run in runs:
        calls, hops = np.array(run.calls, np.int32), np.array(run.hops, np.float64)
        add_run(service, calls, hops, float(run.headway), tick, travel.backward)
    find_rides(service)
    return service


def journeys(travel: Travel, runs: Sequence[Run]) -> Journeys:
    riders, service = riders_model(travel, np.float64), service_of(runs, travel, np.float64)
    labels = new_labels(riders)
    flows = new_flows(service, labels, max((len(run.calls) for run in runs), default=1))
    lane, row = travel.lane_and_row
    tile_of, lane = np.divmod(lane, labels.ready.shape[1])
    by_bus, parts = np.empty(len(row)), np.empty((len(row), 4))
    clear_flows(service, flows)
    for tile in range(len(riders.trips)):
        flows.parts.fill(0)
        sweep_tile(riders, service, labels, tile, True)
        follow_tile(riders, service, labels, flows, tile, True)
        pairs = np.flatnonzero(tile_of == tile)
        by_bus[pairs] = labels.finished[row[pairs], lane[pairs]]
        parts[pairs] = flows.parts[row[pairs], lane[pairs]]
    load_runs(service, flows)
    wait, ride, change, boardings = parts.T
    most_aboard = np.maximum.reduceat(flows.aboard, service.run_start[:-1])
    time = np.minimum(by_bus, travel.on_foot)
    return Journeys(time, wait, ride, change, boardings, np.isfinite(by_bus), most_aboard)


def route_journeys(
    link_minutes: Floats, trips: Floats, routes: Sequence[Ints], transfer_minutes: float
) -> Journeys:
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
        change=stay,
        penalty=transfer_minutes + _TIE_BREAK_MINUTES,
    )
    runs = [
        Run(way * CALL, np.append(0.0, link_minutes[way[:-1], way[1:]]), headway=0)
        for route in routes
        for way in (route, route[::-1])
    ]
    return journeys(travel, runs)
