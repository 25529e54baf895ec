"""The stops that a proposal leaves with no bus in the peak, or with far fewer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.footways import DETOUR
from transit_islands.model.lines import Pattern
from transit_islands.model.polylines import unit
from transit_islands.model.walks import LONGEST_WALK_METRES
from transit_islands.model.week import HOUR
from transit_islands.scoring.networks import CityNetwork

_SAME_WAY_COSINE = 0.2
_THINNED_SHARE = 0.5


class LostStop(NamedTuple):
    stop: int
    riders: float
    """The modelled riders who board or alight there today."""
    counted: float
    """The boardings that were counted there, or NaN."""
    next_stop: int
    """The nearest stop whose buses go the same way, or else the nearest that has any."""
    next_lines: tuple[str, ...]
    is_same_way: bool
    walk_metres: int
    is_beyond_walks: bool
    """Whether the walk is longer than any that the city has measured, and so is an estimate."""

    @property
    def walk(self) -> str:
        metres = (
            f"over {LONGEST_WALK_METRES:,}" if self.is_beyond_walks else f"{self.walk_metres:,}"
        )
        return f"{metres} m"


class ThinnedStop(NamedTuple):
    stop: int
    buses_today: float
    buses: float


class _Visits(NamedTuple):
    """Every call of a network's stop patterns at which riders may board or alight."""

    stop: Indices
    line: Indices
    heading: Floats
    boards: Flags
    alights: Flags


def calls_per_hour(pattern: Pattern, city: City) -> Floats:
    """Count the buses that riders may board at each of a pattern's stops, in the peak."""
    may_board = np.r_[pattern.boards[:-1], False]
    hours = city.peak_length_seconds / HOUR
    return np.asarray(pattern.calls_in(city.peak_seconds) * may_board / hours)


def thinned_stops(existing: CityNetwork, proposal: CityNetwork) -> list[ThinnedStop]:
    """Return the stops that keep under half of their buses, with the greatest loss first."""
    city, buses = proposal.city, np.zeros((2, len(proposal.city.stops.ids)))
    for row, network in zip(buses, (existing, proposal), strict=True):
        for pattern in (one for line in network.schedule.lines for one in line.patterns):
            np.add.at(row, pattern.stops, calls_per_hour(pattern, city))
    assert proposal.stop_use
    stops = np.flatnonzero(proposal.stop_use.served & (buses[1] < _THINNED_SHARE * buses[0]))
    found = (ThinnedStop(stop, *buses[:, stop].tolist()) for stop in stops.tolist())
    return sorted(found, key=lambda one: one.buses - one.buses_today)


def lost_stops(existing: CityNetwork, proposal: CityNetwork) -> list[LostStop]:
    """Return the stops that lose all service in the peak, with the busiest first."""
    before, city = existing.stop_use, proposal.city
    assert before
    size, old, new, found = len(city.stops.ids), _visits(existing), _visits(proposal), []
    counted = city.stop_counts.by_stop(size) if city.stop_counts else np.full(size, np.nan)
    for stop in np.setdiff1d(old.stop, new.stop).tolist():
        here = old.stop == stop
        is_useful = new.boards if old.boards[here].any() else new.alights
        cosines = (new.heading @ old.heading[here].T).max(axis=1)
        same_way = is_useful & (cosines > _SAME_WAY_COSINE)
        chosen = same_way if same_way.any() else is_useful
        metres, is_measured = _walks_from(city, stop)
        nearest = int(new.stop[chosen][metres[new.stop[chosen]].argmin()])
        lines = np.unique(new.line[chosen & (new.stop == nearest)])
        found.append(
            LostStop(
                stop,
                riders=float(before.boardings[stop] + before.alightings[stop]),
                counted=counted[stop],
                next_stop=nearest,
                next_lines=tuple(proposal.lines[k].name for k in lines),
                is_same_way=bool(same_way.any()),
                walk_metres=round(metres[nearest]),
                is_beyond_walks=not is_measured[nearest],
            )
        )
    return sorted(found, key=lambda one: (-np.nan_to_num(one.counted), -one.riders))


def _walks_from(city: City, stop: int) -> tuple[Floats, Flags]:
    """Return the metres to every stop: along the streets, or else by the usual detour."""
    metres = DETOUR * np.hypot(*(city.stops.xy - city.stops.xy[stop]).T)
    if not city.walks:
        return metres, np.ones(len(metres), bool)
    links, metres = city.walks.transfer, np.maximum(metres, LONGEST_WALK_METRES + 1)
    rows = slice(*np.searchsorted(links.place, [stop, stop + 1]))
    metres[links.stop[rows]] = links.metres[rows]
    return metres, metres <= LONGEST_WALK_METRES


def _visits(network: CityNetwork) -> _Visits:
    """A bus's heading is taken over some stops, since riders care where it goes on to."""

    def columns() -> Iterator[tuple[np.ndarray, ...]]:
        for number, line in enumerate(network.lines):
            for one in line.service.patterns:
                xy, at = network.city.stops.xy[one.stops], np.arange(len(one.stops))
                heading = unit(xy[np.minimum(at + 2, at[-1])] - xy[np.maximum(at - 1, 0)])
                uses = one.boards & (at < at[-1]), one.alights & (at > 0)
                yield one.stops, np.full(len(at), number), heading, *uses

    return _Visits(*map(np.concatenate, zip(*columns(), strict=True)))
