"""A prepared city, as the search and the writers see it."""

import datetime
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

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
