"""A prepared city, as the search and the writers see it."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from transit_islands.model import schema, store
from transit_islands.model.arrays import Floats
from transit_islands.model.demand import Demand, Places
from transit_islands.model.lines import Line
from transit_islands.model.projection import Projection
from transit_islands.model.stops import LinkGeometry, Links, Speeds, StopPositions, Stops
from transit_islands.model.streets import Streets


@dataclass(frozen=True, eq=False)
class City:
    """Streets, stops, existing lines and demand, for the peak of one date.

    Attributes:
        name: Its name.
        date: The day that is studied.
        notes: What `prepare` found, assumed and left out.

    Methods:
        save(folder): Store the city in a folder that is new, empty or an earlier city.
    """

    name: str
    date: datetime.date
    timezone: str
    peak_seconds: tuple[int, int]
    stops: Stops
    links: Links
    lines: tuple[Line, ...]
    demand: Demand
    places: Places
    notes: tuple[str, ...]
    projection: Projection
    streets: Streets
    stop_positions: StopPositions
    link_geometry: LinkGeometry
    speeds: Speeds
    area: tuple[Floats, ...]
    """The rings, outer and inner, of the area at which lines are cut. Empty if it has no edge."""
    waters: tuple[Floats, ...]
    """Rivers and coastlines in metres, for maps."""

    @property
    def uses_osm(self) -> bool:
        """Return whether maps drawn from this city must credit OpenStreetMap."""
        return len(self.streets.way_id) > 0

    def to_lonlat(self, xy: Floats) -> Floats:
        return self.projection.to_lonlat(xy)

    def save(self, folder: str | Path) -> None:
        """Store the city, whole or not at all. Only an earlier city is ever replaced."""
        store.write_tables(folder, self._header(), self._tables())

    def digest(self) -> str:
        """Return a SHA-256 of the city, which saving and loading leave unchanged."""
        return store.digest_tables(self._header(), self._tables())

    def _header(self) -> store.Header:
        return store.Header(
            format_version=store.FORMAT_VERSION,
            name=self.name,
            date=self.date,
            timezone=self.timezone,
            peak_seconds=self.peak_seconds,
            centre_lonlat=(self.projection.lon, self.projection.lat),
            keeps_right=self.streets.keeps_right,
            dwell_seconds=self.speeds.dwell_seconds,
            seconds_per_metre=self.speeds.seconds_per_metre.tolist(),
            block_metres=self.demand.block_metres,
            demand_basis=self.demand.basis,
            notes=self.notes,
        )

    def _tables(self) -> schema.Tables:
        return {
            **schema.array_tables(self),
            **schema.line_tables(self.lines),
            "area": schema.polyline_table(self.area),
            "waters": schema.polyline_table(self.waters),
        }


def load_city(folder: str | Path) -> City:
    """Read the city that `City.save` stored in a folder."""
    header, tables = store.read_tables(folder)
    parts = schema.arrays_by_part(tables)
    return City(
        name=header.name,
        date=header.date,
        timezone=header.timezone,
        peak_seconds=header.peak_seconds,
        stops=Stops(**parts["stops"]),
        links=Links(**parts["links"]),
        lines=schema.lines_from(tables),
        demand=Demand(
            **parts["demand"], block_metres=header.block_metres, basis=header.demand_basis
        ),
        places=Places(**parts["places"]),
        notes=header.notes,
        projection=Projection(*header.centre_lonlat),
        streets=Streets(**parts["streets"], keeps_right=header.keeps_right),
        stop_positions=StopPositions(**parts["stop_positions"]),
        link_geometry=LinkGeometry(**parts["link_geometry"]),
        speeds=Speeds(header.dwell_seconds, np.array(header.seconds_per_metre)),
        area=schema.polylines_from(tables["area"]),
        waters=schema.polylines_from(tables["waters"]),
    )
