"""Build the problem data of a city: its constraints, and the tables that the moves draw on."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from evaluator.frequency.riders import Rows
from evaluator.frequency.skims import assign
from evaluator.jit import Flags, Floats, Ints, frozen
from islands.problem import InfeasibleError
from transit_islands.model.city import City
from transit_islands.model.lines import TURN_METRES
from transit_islands.model.stops import strong_parts
from transit_islands.problems.city.constraints import CityArrays, Constraints, ExistingLines
from transit_islands.problems.city.encoding import find_legs
from transit_islands.problems.city.existing import SINGLE_PRECISION, existing_lines
from transit_islands.problems.city.metrics import CityScorer
from transit_islands.problems.city.moves import Move
from transit_islands.problems.city.travel import stop_pattern
from transit_islands.size_limits import require_memory

_BUSES_PER_LINE = 5
_NEARBY_STOPS, _NEARBY_TERMINALS, _DESIRE_LINES = 24, 10, 2000
_BYTES_PER_LEG = 6
_MODEL_GAP = 0.04
"""The search's model can overstate a gain by this share, against the timetable check."""
_SLOWER_MARGIN = 0.85
"""The search keeps to this share of the limits on losers, since the check has the last word."""


def city_arrays(scorer: CityScorer) -> CityArrays:
    city, limits = scorer.city, scorer.limits
    links, stops, demand = city.links, city.stops, city.demand
    require_memory(
        2 * _BYTES_PER_LEG * len(stops.ids) ** 2,  # here, and in Ray's object store
        f"Routing between the {len(stops.ids):,} stops of {city.name}",
        "prepare it with a smaller --boundary",
    )
    usable = links.open & ~limits.banned
    origin, target = links.origin[usable], links.target[usable]
    legs = find_legs(
        origin,
        target,
        links.seconds[usable],
        links.metres[usable],
        links.cost[usable],
        stops.opposite,
    )
    part = strong_parts(origin, target, len(stops.ids))
    joined = np.bincount(part)[part] > 1
    terminal = limits.terminal & np.isin(np.arange(len(part)), [*origin, *target])
    if terminal.sum() < 2:
        raise InfeasibleError(
            "fewer than two of its terminals can be reached; allow more terminals, or ban "
            "fewer streets"
        )
    existing = existing_lines(scorer, legs)
    cover, origins = scorer.cover, len(demand.origins_xy)
    sampled = np.random.default_rng(0).choice(
        len(demand.trips), _DESIRE_LINES, p=demand.trips / demand.trips.sum()
    )
    ends = (
        demand.origins_xy[demand.origin[sampled]],
        demand.destinations_xy[demand.destination[sampled]],
    )
    reachable = joined if joined.any() else terminal
    return CityArrays(
        goal=scorer.objective.goal.value,
        baseline=frozen(_existing_times(scorer), np.float32),
        enabled=frozen(np.ones(len(Move)), np.bool_),
        legs=legs,
        existing=existing,
        constraints=_constraints(scorer, existing, terminal),
        nearby=_nearest(city, reachable, stops.xy, _NEARBY_STOPS),
        nearby_terminals=_nearest(city, terminal, stops.xy, _NEARBY_TERMINALS),
        cover_start=frozen(np.searchsorted(cover.place, np.arange(origins + 1)), np.int32),
        cover_stop=frozen(cover.stop, np.int32),
        cover_share=frozen(scorer.origin_trips / demand.trips.sum(), np.float64),
        desire_lines=frozen(np.hstack([_nearest(city, reachable, xy, 1) for xy in ends]), np.int32),
    )


def _existing_times(scorer: CityScorer) -> Rows:
    riders = scorer.model.riders
    patterns = [stop_pattern(pattern) for line in scorer.city.lines for pattern in line.patterns]
    return np.minimum(assign(riders, patterns).by_bus, riders.on_foot)


def _nearest(city: City, among: Flags, points_xy: Floats, count: int) -> Ints:
    stops = np.flatnonzero(among)
    ranks = list(range(1, min(count, len(stops)) + 1))
    return frozen(stops[KDTree(city.stops.xy[stops]).query(points_xy, ranks)[1]], np.int32)


def typical_lines(existing: ExistingLines, fleet: float) -> int:
    """Return the usual number of lines in the genes: as many as exist, or what the fleet suits."""
    return (
        int((~existing.kept).sum())
        if existing.is_bus.any()
        else max(1, round(fleet / _BUSES_PER_LINE))
    )


def _constraints(scorer: CityScorer, existing: ExistingLines, terminal: Flags) -> Constraints:
    settings, has_fleet = scorer.settings, scorer.model.has_fleet
    fewest_lines, most_lines = _line_counts(scorer, existing)
    slower, stops = np.array(scorer.slower_limits), scorer.city.stops
    turn_metres = np.hypot(*(stops.xy - stops.xy[stops.opposite]).T)
    limits: dict[str, Any] = scorer.new_line_limits._asdict()
    limits["headways"] = frozen(scorer.headways, np.float64)
    return Constraints(
        **limits,
        fleet=float(scorer.fleet),
        fewest_lines=fewest_lines,
        most_lines=most_lines,
        most_changes=2**30 if settings.max_changes is None else settings.max_changes,
        layover=float(settings.layover_share + settings.reserve_share),
        peak_seconds=float(scorer.peak_seconds),
        capacity=float(scorer.capacity * SINGLE_PRECISION if has_fleet else math.inf),
        coverage=scorer.coverage if has_fleet else 0.0,
        mean_seconds=60 * scorer.longest_mean_minutes * SINGLE_PRECISION,
        reserve=max(float(settings.reserve_share), _MODEL_GAP),
        slower_shares=frozen(np.where(slower < 1, slower * _SLOWER_MARGIN, np.inf), np.float64),
        terminal=frozen(terminal, np.bool_),
        far_turn=frozen((turn_metres >= TURN_METRES) & bool(scorer.headways), np.bool_),
        required=frozen(np.flatnonzero(scorer.limits.required), np.int32),
    )


def _line_counts(scorer: CityScorer, existing: ExistingLines) -> tuple[int, int]:
    """Return the fewest and the most lines that the genes may hold."""
    settings, kept = scorer.settings, int((existing.kept & existing.is_bus).sum())
    usual = typical_lines(existing, scorer.fleet)
    if settings.lines is not None and settings.lines <= kept:
        raise InfeasibleError(f"{kept} lines are kept, which leaves none to design; raise --lines")
    if settings.lines is not None:
        return settings.lines - kept, settings.lines - kept
    if settings.preset == "paper":
        return max(usual, 1), max(usual, 1)
    return 1, usual + max(4, usual // 4)
