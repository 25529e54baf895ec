"""Following each trip back along its quickest way: what it is made of, and which buses fill."""

from typing import NamedTuple

import numpy as np

from evaluator.demand import Riders
from evaluator.frequency.shortest_paths import RIDE_SHIFT, Labels, sweep_tile, tile_ticks
from evaluator.jit import Floats, Ints, kernel
from evaluator.supply import NO_BOARDING, PATTERNS, RIDES, VISIT, Supply, links_in_common

WAIT, RIDE, TRANSFER, BOARDINGS = range(4)


class Flows(NamedTuple):
    boarded_at: Ints
    """By [stop, lane], once it has been looked for."""
    ride_start: Ints
    net_boardings: Floats
    """For each call of each ride, from `ride_start` on."""
    aboard: Floats
    """By position: the trips on the hop that leads there."""
    parts: Floats
    """By [row zone, lane, part], for the tile last followed."""


def new_flows(supply: Supply, labels: Labels, longest_pattern: int) -> Flows:
    if longest_pattern > 1 << RIDE_SHIFT:
        raise ValueError(
            f"a run has {longest_pattern} calls, and at most {1 << RIDE_SHIFT} can be scored; "
            "split it into shorter runs"
        )
    # Only the part that a network uses is ever touched, and so given memory.
    return Flows(
        boarded_at=np.zeros(labels.ready.shape, np.int32),
        ride_start=np.zeros(len(supply.first) + 1, np.int32),
        net_boardings=np.zeros(len(supply.first) * longest_pattern),
        aboard=np.zeros(len(supply.visits)),
        parts=np.zeros((*labels.finished.shape, 4)),
    )


@kernel
def clear_flows(supply: Supply, flows: Flows) -> None:
    rides = supply.counts[RIDES]
    for ride in range(rides):
        visits = supply.last[ride] - supply.first[ride] + 1
        flows.ride_start[ride + 1] = flows.ride_start[ride] + visits
    for visit in range(flows.ride_start[rides]):
        flows.net_boardings[visit] = 0.0


@kernel
def _boarding(supply: Supply, labels: Labels, first: int, alight: int, lane: int) -> int:
    """Where it was best to board a ride, to get off at `alight`."""
    best, found, riding = np.inf, first, 0.0
    for position in range(alight - 1, first - 1, -1):
        riding += supply.link[position + 1]
        visit = supply.visits[position]
        if not visit & NO_BOARDING and labels.ready[visit // VISIT, lane] + riding < best:
            best, found = labels.ready[visit // VISIT, lane] + riding, position
    return found


@kernel
def follow_tile(
    riders: Riders, supply: Supply, labels: Labels, flows: Flows, tile: int, itemise: bool
) -> None:
    """Put a recorded tile's bus trips on their rides; with `itemise`, also fill `flows.parts`."""
    for stop in range(len(flows.boarded_at)):
        for lane in range(flows.boarded_at.shape[1]):
            flows.boarded_at[stop, lane] = -1
    for zone in range(len(labels.finished)):
        for lane in range(labels.finished.shape[1]):
            # Two zones that are not a pair of `Travel` have a walk of 0, so they stop here too.
            if labels.finished[zone, lane] >= riders.on_foot[tile, zone, lane]:
                continue
            trips = riders.trips[tile, zone, lane]
            stop = riders.leave.stop[labels.left_by[zone, lane]]
            while stop >= 0:
                ride, links = divmod(labels.came_by[stop, lane], 1 << RIDE_SHIFT)
                first = supply.first[ride]
                if flows.boarded_at[stop, lane] < 0:
                    found = _boarding(supply, labels, first, first + links, lane)
                    flows.boarded_at[stop, lane] = found
                board = flows.boarded_at[stop, lane]
                flows.net_boardings[flows.ride_start[ride] + board - first] += trips
                flows.net_boardings[flows.ride_start[ride] + links] -= trips
                start = supply.visits[board] // VISIT
                before = labels.walked_from[start, lane]
                if itemise:
                    parts, ready = flows.parts[zone, lane], labels.ready[start, lane]
                    parts[WAIT] += supply.wait[ride]
                    parts[RIDE] += labels.arrived[stop, lane] - ready - supply.wait[ride]
                    parts[TRANSFER] += ready - labels.arrived[before, lane] if before >= 0 else 0.0
                    parts[BOARDINGS] += 1
                stop = before


@kernel
def load_patterns(supply: Supply, flows: Flows) -> None:
    """Fill `flows.aboard`. The runs of a shared ride take its riders as often as they come."""
    patterns = supply.counts[PATTERNS]
    for position in range(supply.pattern_start[patterns]):
        flows.aboard[position] = 0.0
    for ride in range(supply.counts[RIDES]):
        first = supply.first[ride]
        links = supply.last[ride] - first
        q = supply.last_at_stop[supply.visits[first] // VISIT]
        while q >= first:
            if q == first or (ride >= patterns and links_in_common(supply, first, q) >= links):
                share = (
                    supply.frequency[q] / supply.ride_frequency[ride] if ride >= patterns else 1.0
                )
                riding = 0.0
                for link in range(links):
                    riding += flows.net_boardings[flows.ride_start[ride] + link]
                    flows.aboard[q + link + 1] += share * riding
            q = supply.same_stop[q]


@kernel
def mean_time(riders: Riders, supply: Supply, labels: Labels, flows: Flows, load: bool) -> float:
    """The mean trip, in the unit that `Travel` was given in. With `load`, also load the runs."""
    ticks = 0.0
    if load:
        clear_flows(supply, flows)
    for tile in range(len(riders.trips)):
        sweep_tile(riders, supply, labels, tile, load)
        ticks += tile_ticks(riders, labels, tile)
        if load:
            follow_tile(riders, supply, labels, flows, tile, not load)
    if load:
        load_patterns(supply, flows)
    return ticks * riders.tick / riders.total_trips
