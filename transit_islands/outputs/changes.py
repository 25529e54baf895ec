"""What a proposal does to each of today's lines and stops. Both networks must be of one city."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model import plans
from transit_islands.model.footways import DETOUR
from transit_islands.model.walks import LONGEST_WALK_METRES
from transit_islands.scoring.networks import CityLine, CityNetwork

KEPT, SHIFTED, RETIMED, REROUTED, REPLACED, WITHDRAWN = (
    "kept",
    "shifted",
    "re-timed",
    "rerouted",
    "replaced",
    "withdrawn",
)
_STATUS_OF_KIND = {KEPT: plans.UNCHANGED, SHIFTED: plans.SHIFTED, RETIMED: plans.RETIMED}
_SAME_LINE_SHARE = 0.5
"""A line is rerouted if it and a new one each have this share of their stops in common."""
_LEAST_SHARE, _MOST_SUCCESSORS = 0.1, 3


class Outcome(NamedTuple):
    line: CityLine
    kind: str
    successors: tuple[CityLine, ...]
    """The lines that serve its stops, the one with most of them first."""
    served_share: float
    """The share of its stops that any line still serves."""


class LostStop(NamedTuple):
    stop: int
    riders: float
    """The modelled riders who board or alight there today."""
    next_stop: int
    walk_metres: int
    counted: float
    """The boardings that were counted there, or NaN."""


def outcomes(existing: CityNetwork, proposal: CityNetwork) -> list[Outcome]:
    stops = {line: _stops(line) for line in proposal.lines}
    return [_outcome(old, stops) for old in existing.lines]


def _outcome(old: CityLine, stops: dict[CityLine, set[int]]) -> Outcome:
    own = _stops(old)
    served = len(own & set().union(*stops.values())) / len(own)
    continued = [line for line in stops if line.service.lasting_id == old.service.id]
    for kind, status in _STATUS_OF_KIND.items():
        for line in (one for one in continued if one.status == status):
            return Outcome(old, kind, (line,), served)
    new = {
        x: len(own & y) / max(len(own), len(y)) for x, y in stops.items() if x.status == plans.NEW
    }
    if new and max(new.values()) >= _SAME_LINE_SHARE:
        return Outcome(old, REROUTED, (max(new, key=new.__getitem__),), served)
    left, successors = set(own), []
    for _ in range(_MOST_SUCCESSORS):
        line = max(stops, key=lambda line: len(left & stops[line]))
        if len(left & stops[line]) >= _LEAST_SHARE * len(own):
            successors.append(line)
            left -= stops[line]
    return Outcome(old, REPLACED if successors else WITHDRAWN, tuple(successors), served)


def _stops(line: CityLine) -> set[int]:
    return {stop for pattern in line.service.patterns for stop in pattern.stops.tolist()}


def lost_stops(existing: CityNetwork, proposal: CityNetwork) -> list[LostStop]:
    """Return the stops that lose all service in the peak, with the busiest first.

    The walk is along the streets, or else the straight line with the usual detour.
    """
    before, after, city = existing.stop_use, proposal.stop_use, proposal.city
    assert before and after
    lost, served = np.flatnonzero(before.served & ~after.served), np.flatnonzero(after.served)
    apart, nearest = KDTree(city.stops.xy[served]).query(city.stops.xy[lost])
    size, found = len(city.stops.ids), []
    counted = city.stop_counts.by_stop(size) if city.stop_counts else np.full(size, np.nan)
    for stop, metres, other in zip(lost.tolist(), DETOUR * apart, served[nearest], strict=True):
        walks = []
        if city.walks:
            links = city.walks.transfer
            rows = np.arange(*np.searchsorted(links.place, [stop, stop + 1]))
            walks = [(links.metres[k], links.stop[k]) for k in rows if after.served[links.stop[k]]]
        least = LONGEST_WALK_METRES if city.walks else 0
        walk, next_stop = min(walks, default=(max(metres, least), other))
        riders = float(before.boardings[stop] + before.alightings[stop])
        found.append(LostStop(stop, riders, int(next_stop), round(walk), counted[stop]))
    return sorted(found, key=lambda one: (-np.nan_to_num(one.counted), -one.riders))


def shift_in_words(line: CityLine) -> str:
    """Say how a line's trips have moved, like "5 minutes later out, 3 minutes earlier back"."""

    def moved(minutes: float) -> str:
        plural = "s" * (abs(minutes) != 1)
        return f"{abs(minutes):g} minute{plural} {'later' if minutes > 0 else 'earlier'}"

    if len(set(line.shift_minutes)) == 1:
        return moved(line.shift_minutes[0])
    ways = zip(line.shift_minutes, ("out", "back"), strict=False)
    return ", ".join(f"{moved(minutes)} {way}" for minutes, way in ways if minutes)


def single_change(existing: CityNetwork, changed: CityNetwork) -> str:
    """Describe a network that differs from today's in one line."""
    stops = changed.city.stops
    old = next((one for one in outcomes(existing, changed) if one.kind != KEPT), None)
    new = next((line for line in changed.lines if line.status != plans.UNCHANGED), None)
    if new is None:
        return f"Withdraw line {old.line.name}." if old else "Change nothing."
    often = f"every {new.headway_minutes:g} minutes"
    if old and old.kind == RETIMED:
        return f"Run line {old.line.name} {often}, in place of {old.line.headway_minutes:.1f}."
    first, last = (stops.name_or_id(stops.ids.index(new.stops[k])) for k in (0, -1))
    route = f"from {first} to {last}, {new.km:.1f} km, {often}"
    if old is None:
        return f"Add a line {route}."
    if old.kind == REROUTED:
        return f"Reroute line {old.line.name} to run {route}."
    return f"Replace line {old.line.name} with a line {route}."
