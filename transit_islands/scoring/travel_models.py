"""The travel models that a city can be searched on, with one class for each."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from evaluator.frequency.riders import Weights, lay_out
from evaluator.paper_blocks import Blocks, average_time, blocks_model
from transit_islands.model.city import City
from transit_islands.model.lines import Line
from transit_islands.scoring.travel import travel_of
from transit_islands.settings.design import Settings

SEARCH_TRANSFER_METRES = 400
"""By default the search tries no longer walk between two buses, although the check does."""
PAPER_BLOCK_METRES = 1000.0
PAPER_HEADWAY_SECONDS = 600


class RiderModel:
    """Frequency-based transit assignment with common lines, by optimal strategies."""

    name = "rider"
    has_fleet = True
    """Whether headways follow from buses, so that fleet, loads and coverage are constrained."""

    def __init__(self, city: City, settings: Settings) -> None:
        self.city = city
        self.travel = travel = travel_of(city, settings)
        if city.footways and settings.transfer_metres is None:
            travel = travel_of(city, settings, SEARCH_TRANSFER_METRES)
        self.search_travel = travel
        penalty = 60 * (settings.transfer_minutes or 0)
        self.riders = lay_out(travel, Weights(settings.walk_weight, settings.wait_weight, penalty))

    def unsupported(self, settings: Settings) -> list[str]:
        """Return what the settings ask of a search that this model cannot follow."""
        return []

    def mean_minutes(self, lines: Sequence[Line], rider_minutes: float) -> float:
        """Return this model's mean travel time, given that of the rider model."""
        return rider_minutes


class BlocksModel(RiderModel):
    """The paper's model of 1 km blocks. A network's other figures are by the rider model."""

    name = "blocks"
    has_fleet = False

    @cached_property
    def blocks(self) -> Blocks:
        """The squares of the paper's grid that hold a stop or an end of a trip."""
        demand = self.city.demand
        points = demand.origins_xy, demand.destinations_xy, self.city.stops.xy
        squares = np.floor(np.concatenate(points) / PAPER_BLOCK_METRES)
        corners, block = np.unique(squares, axis=0, return_inverse=True)
        origin, destination, stop = np.split(block.ravel(), np.cumsum(list(map(len, points[:2]))))
        trips = np.zeros((len(corners), len(corners)))
        np.add.at(trips, (origin[demand.origin], destination[demand.destination]), demand.trips)
        centres = (corners + 0.5) * PAPER_BLOCK_METRES
        return blocks_model(
            centres, trips, stop.astype(np.int32), headway_minutes=PAPER_HEADWAY_SECONDS / 60
        )

    def unsupported(self, settings: Settings) -> list[str]:
        keys = ["objective", "capacity", "min_headway_minutes", "max_headway_minutes"]
        keys += ["headways_minutes", "max_slower_5_share", "max_slower_10_share"]
        if self.city.has_buses:  # Otherwise it sets the number of lines.
            keys.append("fleet")
        search = [] if settings.preset == "paper" else ["the default search"]
        return settings.changed(*keys) or search

    def mean_minutes(self, lines: Sequence[Line], rider_minutes: float) -> float:
        patterns = [(k, pattern.stops) for k, line in enumerate(lines) for pattern in line.patterns]
        stops = np.concatenate([stops for _, stops in patterns], dtype=np.int32)
        start = np.cumsum([0, *(len(stops) for _, stops in patterns)], dtype=np.int32)
        line = np.array([k for k, _ in patterns], np.int32)
        return average_time(self.blocks, stops, start, line)[0]


TRAVEL_MODELS = {model.name: model for model in (RiderModel, BlocksModel)}
