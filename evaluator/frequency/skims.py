"""Assign the trips to one network, and return all that the assignment finds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evaluator.frequency.loading import TRANSFER, WAIT, load_tiles, new_flows
from evaluator.frequency.optimal_strategies import index_network, new_labels, solve_tile
from evaluator.frequency.riders import Riders, Rows
from evaluator.jit import Floats
from evaluator.supply import StopPattern, supply_of


@dataclass(frozen=True)
class Assignment:
    """Times are weighted seconds, as a mean over all trips. The rest of `mean` is walking."""

    mean: float
    wait: float
    ride: float
    transfer: float
    by_bus: Rows
    """The skim, by [tile, origin, lane]. It is `Riders.longest` where there is no connection."""
    by_boardings: Floats
    """The shares of the trips that have 0, 1, 2, 3 and more boardings."""
    aboard: list[Floats]
    """For each stop pattern, the trips on each of its links."""
    boarded: list[Floats]
    """For each stop pattern, the trips that board at each of its stops."""
    marginal: Floats
    """For each stop pattern, how fast the time of all trips falls with its log frequency."""


def skim(riders: Riders, patterns: Sequence[StopPattern]) -> Rows:
    """Return `Assignment.by_bus` alone, which needs no loading."""
    supply = supply_of(patterns)
    labels = new_labels(riders, supply)
    index_network(riders, supply, labels)
    for tile in range(len(riders.trips)):
        solve_tile(riders, supply, labels, tile)
    return labels.by_bus


def assign(riders: Riders, patterns: Sequence[StopPattern]) -> Assignment:
    supply = supply_of(patterns)
    labels = new_labels(riders, supply)
    flows = new_flows(labels, counts_boardings=True)
    index_network(riders, supply, labels)
    seconds = sum(solve_tile(riders, supply, labels, tile) for tile in range(len(riders.trips)))
    load_tiles(riders, supply, labels, flows)
    trips = riders.total_trips
    return Assignment(
        mean=seconds / trips,
        wait=float(flows.seconds[WAIT] / trips),
        ride=float(flows.aboard[:-1] @ supply.link[1:] / trips),
        transfer=float(flows.seconds[TRANSFER] / trips),
        by_bus=labels.by_bus,
        by_boardings=flows.by_boardings / flows.by_boardings.sum(),
        aboard=[part[:-1] for part in np.split(flows.aboard, supply.pattern_start[1:])[:-1]],
        boarded=np.split(flows.boarded, supply.pattern_start[1:])[:-1],
        marginal=flows.marginal[: len(patterns)],
    )
