"""A prepared city, as the search and the writers see it."""

import datetime
from dataclasses import dataclass
from pathlib import Path

from transit_islands.model.arrays import Floats
from transit_islands.model.demand import Demand, Places
from transit_islands.model.lines import Line
from transit_islands.model.projection import Projection
from transit_islands.model.stops import Drives, Hops, Kerbs, Speeds, Stops
from transit_islands.model.streets import Streets


@dataclass(frozen=True, eq=False)
class City:
    """Streets, stops, today's lines and demand, for the morning peak of one date."""

    name: str
    date: datetime.date
    timezone: str
    peak_seconds: tuple[int, int]
    stops: Stops
    hops: Hops
    lines: tuple[Line, ...]
    demand: Demand
    places: Places
    notes: tuple[str, ...]
    """What `prepare` found, assumed and left out."""
    projection: Projection
    streets: Streets
    kerbs: Kerbs
    drives: Drives
    speeds: Speeds
    area: tuple[Floats, ...]
    """The rings, outer and inner, of the area at which lines are cut. Empty if it has no edge."""
    waters: tuple[Floats, ...]
    """Rivers and coastlines in metres, for maps."""

    @property
    def uses_osm(self) -> bool:
        """Whether what is drawn from this city must credit OpenStreetMap."""
        return len(self.streets.way_id) > 0

    def to_lonlat(self, xy: Floats) -> Floats:
        return self.projection.to_lonlat(xy)

    def save(self, folder: str | Path) -> None:
        """Store the city, whole or not at all. Only an earlier city is ever replaced."""
        from transit_islands.model.store import save_city

        save_city(self, folder)
