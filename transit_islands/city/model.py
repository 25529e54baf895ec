"""A prepared city, as the search and the writers see it."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from transit_islands.city.projection import Projection
from transit_islands.city.streets import Ragged, Streets

Indices: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Stops:
    """Each stop is on one side of a street. `xy` is in metres, in the city's projection."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: Floats
    xy: Floats
    opposite: Indices
    """The stop that a line calls at on its way back: itself where there is no other."""
    terminal: Flags
    crossing: Flags
    """A terminal where a line of today leaves the area. It must stay served."""
    lines_through: Indices


@dataclass(frozen=True, eq=False)
class Hops:
    """Ways for a bus from one stop to its next, sorted by (origin, target), each pair once."""

    origin: Indices
    target: Indices
    seconds: Indices
    """Whole seconds by the city's speed model, one dwell included; at least 1."""
    metres: Floats
    cost: Floats
    """What legs minimise: driving seconds without dwell, weighted against minor streets."""
    open: Flags
    """Whether a new line may take it. It may not where it would pass a stop without calling."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """A sequence of stops, run at an even headway through the peak."""

    stops: Indices
    hop_seconds: Indices
    hop_metres: Floats
    headway_seconds: int
    direction: int
    boards: Flags
    alights: Flags


@dataclass(frozen=True, eq=False)
class Line:
    """A line with all its directions and variants."""

    id: str
    name: str
    patterns: tuple[Pattern, ...]
    route_type: int = 3
    is_bus: bool = True
    """Rail, tram and ferry lines are never redesigned, and need no buses."""


@dataclass(frozen=True, eq=False)
class Demand:
    """Trips in the peak between blocks. A block stands at the centre of its trips' ends."""

    origins_xy: Floats
    destinations_xy: Floats
    origin: Indices
    destination: Indices
    trips: Floats
    block_metres: float
    basis: str
    """Where the trips come from, in words fit for a report."""


@dataclass(frozen=True, eq=False)
class Places:
    """What modelled demand runs between. Empty where the trips were given outright."""

    xy: Floats
    kinds: tuple[str, ...]
    sizes: Floats


@dataclass(frozen=True, eq=False)
class Kerbs:
    """Where buses halt: `offset` metres along an arc of the streets.

    A stop has two kerbs if buses call at it in both directions, and none if it is off the streets.
    """

    stop: Indices
    arc: Indices
    offset: Floats


@dataclass(frozen=True, eq=False)
class Drives:
    """The streets of each hop, from an offset on its first arc to an offset on its last."""

    arcs: Ragged
    """Empty for a hop that could not be routed."""
    start_offset: Floats
    end_offset: Floats


@dataclass(frozen=True, eq=False)
class Speeds:
    """The one model that times every bus."""

    dwell_seconds: float
    seconds_per_metre: Floats
    """By road class."""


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
        from transit_islands.city.store import save_city  # the store imports this module

        save_city(self, folder)
