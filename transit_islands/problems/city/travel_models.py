"""A city's demand and lines, as the two travel models take them."""

from collections.abc import Sequence

import numpy as np

from evaluator.demand import Travel, walks_within
from evaluator.frequency.skims import StopPattern
from evaluator.paper_blocks import Blocks, average_time, blocks_model
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern
from transit_islands.settings.design import Settings

WALK_DETOUR = 1.3
LONGEST_WALK_SECONDS = 18 * 3600
"""It fits 16 bits, so the search counts in whole seconds and agrees with the report."""
PAPER_BLOCK_METRES = 1000.0
PAPER_HEADWAY_SECONDS = 600


def travel_of(city: City, settings: Settings) -> Travel:
    """Times are whole seconds."""
    demand, stops = city.demand, city.stops.xy
    pace = WALK_DETOUR * 3.6 / settings.walk_kmh
    apart = demand.origins_xy[demand.origin] - demand.destinations_xy[demand.destination]
    return Travel(
        demand.origin,
        demand.destination,
        demand.trips,
        on_foot=np.minimum(np.rint(np.hypot(*apart.T) * pace), LONGEST_WALK_SECONDS),
        access=walks_within(demand.origins_xy, stops, settings.access_metres, pace),
        egress=walks_within(demand.destinations_xy, stops, settings.access_metres, pace),
        transfer=walks_within(stops, stops, settings.transfer_metres, pace),
        penalty=round((settings.transfer_minutes or 0) * 60),
    )


def stop_pattern(pattern: Pattern) -> StopPattern:
    visits = pattern.stops * VISIT + ~pattern.boards * NO_BOARDING + ~pattern.alights * NO_ALIGHTING
    return StopPattern(
        visits.astype(np.int32), np.append(0.0, pattern.link_seconds), pattern.headway_seconds
    )


def blocks_of(city: City) -> Blocks:
    """The paper's grid: those of its squares that hold a stop or an end of a trip."""
    demand = city.demand
    points = demand.origins_xy, demand.destinations_xy, city.stops.xy
    squares = np.floor(np.concatenate(points) / PAPER_BLOCK_METRES)
    corners, block = np.unique(squares, axis=0, return_inverse=True)
    origin, destination, stop = np.split(block.ravel(), np.cumsum([len(xy) for xy in points[:2]]))
    trips = np.zeros((len(corners), len(corners)))
    np.add.at(trips, (origin[demand.origin], destination[demand.destination]), demand.trips)
    centres = (corners + 0.5) * PAPER_BLOCK_METRES
    return blocks_model(
        centres, trips, stop.astype(np.int32), headway_minutes=PAPER_HEADWAY_SECONDS / 60
    )


def blocks_minutes(blocks: Blocks, lines: Sequence[Line]) -> float:
    runs = [(k, pattern.stops) for k, line in enumerate(lines) for pattern in line.patterns]
    stops = np.concatenate([stops for _, stops in runs], dtype=np.int32)
    start = np.cumsum([0, *(len(stops) for _, stops in runs)], dtype=np.int32)
    return average_time(blocks, stops, start, np.array([k for k, _ in runs], np.int32))[0]
