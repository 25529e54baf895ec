"""A network with its figures. Shares run from 0 to 1, and are of trips."""

from dataclasses import dataclass, field, fields
from typing import Any

from transit_islands.model.arrays import Floats
from transit_islands.model.lines import Line

_DETAIL = {"figure": False}


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    name: str
    mean_minutes: float
    route_minutes: float
    """The time to drive every line one way."""
    line_count: int
    direct_share: float
    one_transfer_share: float
    two_transfer_share: float
    more_transfer_share: float
    unserved_share: float
    """Trips that no bus can make. In a city they are charged their walk."""
    broken_rules: tuple[str, ...] = ()

    def figures(self) -> dict[str, Any]:
        """As `summary.json` and `evaluate --json` give them."""
        named = (one.name for one in fields(self) if one.metadata.get("figure", True))
        return {name: getattr(self, name) for name in named}


@dataclass(frozen=True, kw_only=True, eq=False)
class InstanceNetwork(Network):
    routes: tuple[tuple[int, ...], ...] = field(repr=False, metadata=_DETAIL)
    """Each route's nodes, by their ids."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CityLine:
    """Lengths are one way: the mean of the two directions."""

    name: str
    status: str
    """unchanged, retimed or new, set against today's network."""
    stops: tuple[str, ...]
    """The ids of its stops on the way out."""
    km: float
    minutes: float
    headway_minutes: float
    buses: float
    peak_load: float
    """Modelled riders on its fullest bus."""
    service: Line = field(repr=False)
    """Internal: its directions and variants."""
    waypoints: tuple[int, ...] = field(repr=False, default=())
    """Internal: the stops that define a new line, terminals included."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CityNetwork(Network):
    """`mean_minutes` is by `model`. All else is by the rider model."""

    model: str
    rider_minutes: float
    """The sum of the next four."""
    walk_minutes: float
    wait_minutes: float
    ride_minutes: float
    transfer_minutes: float
    """The walk and the penalty of changes. Their wait is part of `wait_minutes`."""
    walk_only_share: float
    coverage: float
    """The share of trips that start within 500 m of a served stop."""
    fleet: float
    bus_hours: float
    bus_km: float
    """Both are driven in the peak."""
    peak_load: float
    lines: tuple[CityLine, ...] = field(repr=False, metadata=_DETAIL)
    block_minutes: Floats = field(repr=False, metadata=_DETAIL)
    """The mean trip from each block of origins."""
