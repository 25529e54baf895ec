"""A city's rules, and the tables that moves draw on, as the search's arrays."""

import math

import numpy as np
from scipy.spatial import KDTree

from evaluator.jit import Flags, Floats, Ints, frozen
from islands.problem import InfeasibleError
from transit_islands.model.city import City
from transit_islands.model.stops import strong_parts
from transit_islands.problems.city.constraints import CityArrays, Constraints, ExistingLines
from transit_islands.problems.city.encoding import find_legs
from transit_islands.problems.city.existing import existing_lines
from transit_islands.problems.city.metrics import CityScorer
from transit_islands.size_limits import require_memory

# For new lines, where the settings name no limit.
MIN_HEADWAY_MINUTES, MAX_HEADWAY_MINUTES = 3.0, 60.0
MAX_DETOUR = 2.0
MIN_LINE_KM, MAX_LINE_KM = 1.5, 20.0
MAX_STOPS = 60
_OVER_LONGEST_EXISTING = 1.25
_BUSES_A_LINE = 5

_NEARBY_STOPS, _NEARBY_TERMINALS, _DESIRE_LINES = 24, 10, 2000
_BYTES_A_LEG = 6
_SINGLE_PRECISION = 1 + 5e-7
"""The search sums trips in 32 bits, and must still find that today keeps today's mean."""


def city_arrays(scorer: CityScorer) -> CityArrays:
    city, limits = scorer.city, scorer.limits
    links, stops, demand = city.links, city.stops, city.demand
    require_memory(
        2 * _BYTES_A_LEG * len(stops.ids) ** 2,  # here, and in Ray's object store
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
    existing = existing_lines(limits, legs)
    cover = scorer.cover
    wished = np.random.default_rng(0).choice(
        len(demand.trips), _DESIRE_LINES, p=demand.trips / demand.trips.sum()
    )
    ends = (
        demand.origins_xy[demand.origin[wished]],
        demand.destinations_xy[demand.destination[wished]],
    )
    on_a_way = joined if joined.any() else terminal
    return CityArrays(
        legs=legs,
        existing=existing,
        constraints=_constraints(scorer, existing, terminal),
        nearby=_nearest(city, on_a_way, stops.xy, _NEARBY_STOPS),
        nearby_terminals=_nearest(city, terminal, stops.xy, _NEARBY_TERMINALS),
        cover_start=frozen(np.searchsorted(cover.place, np.arange(cover.count + 1)), np.int32),
        cover_stop=frozen(cover.stop, np.int32),
        cover_share=frozen(scorer.origin_trips / demand.trips.sum(), np.float64),
        desire_lines=frozen(np.hstack([_nearest(city, on_a_way, xy, 1) for xy in ends]), np.int32),
    )


def _nearest(city: City, among: Flags, points_xy: Floats, count: int) -> Ints:
    stops = np.flatnonzero(among)
    ranks = list(range(1, min(count, len(stops)) + 1))
    return frozen(stops[KDTree(city.stops.xy[stops]).query(points_xy, ranks)[1]], np.int32)


def typical_lines(existing: ExistingLines, fleet: float) -> int:
    """Of those in the genes: as many as today, or else what the fleet suits."""
    return (
        int((~existing.kept).sum())
        if existing.is_bus.any()
        else max(1, round(fleet / _BUSES_A_LINE))
    )


def _constraints(scorer: CityScorer, existing: ExistingLines, terminal: Flags) -> Constraints:
    settings, by_riders = scorer.settings, scorer.settings.model == "rider"
    patterns = [p for line in scorer.city.lines if line.is_bus for p in line.patterns]
    existing_km = [pattern.link_metres.sum() / 1000 for pattern in patterns]
    existing_stops = _OVER_LONGEST_EXISTING * max((len(p.stops) for p in patterns), default=0)
    longest_km = settings.max_line_km or max(
        MAX_LINE_KM,
        _OVER_LONGEST_EXISTING * max(existing_km, default=0),
        2 * (settings.min_line_km or 0),
    )
    shortest_km = min(MIN_LINE_KM, longest_km / 2, *existing_km)
    most_headway = settings.max_headway_minutes or max(
        MAX_HEADWAY_MINUTES, 2 * (settings.min_headway_minutes or 0)
    )
    least_headway = settings.min_headway_minutes or min(MIN_HEADWAY_MINUTES, most_headway / 2)
    fewest_lines, most_lines = _line_counts(scorer, existing)
    mean_seconds = math.inf
    if settings.objective == "cost" and scorer.existing:
        mean_seconds = 60 * scorer.existing.mean_minutes * _SINGLE_PRECISION
    return Constraints(
        fleet=float(scorer.fleet),
        fewest_lines=fewest_lines,
        most_lines=most_lines,
        most_changes=2**30 if settings.max_changes is None else settings.max_changes,
        layover=float(settings.layover_share + settings.reserve_share),
        shortest_headway=60.0 * least_headway,
        longest_headway=60.0 * most_headway,
        fewest_stops=settings.min_stops or 2,
        most_stops=settings.max_stops
        or int(max(MAX_STOPS, existing_stops, 2 * (settings.min_stops or 0))),
        shortest_metres=1000.0
        * (shortest_km if settings.min_line_km is None else settings.min_line_km),
        longest_metres=1000.0 * longest_km,
        detour=float(settings.max_detour or MAX_DETOUR),
        peak_seconds=float(scorer.peak_seconds),
        capacity=float(scorer.capacity if by_riders else math.inf),
        coverage=scorer.coverage if by_riders else 0.0,
        mean_seconds=mean_seconds,
        reserve=float(settings.reserve_share),
        terminal=frozen(terminal, np.bool_),
        required=frozen(np.flatnonzero(scorer.limits.required), np.int32),
    )


def _line_counts(scorer: CityScorer, existing: ExistingLines) -> tuple[int, int]:
    """The fewest and the most lines in the genes."""
    settings, kept = scorer.settings, int((existing.kept & existing.is_bus).sum())
    usual = typical_lines(existing, scorer.fleet)
    if settings.lines is not None and settings.lines <= kept:
        raise InfeasibleError(f"{kept} lines are kept, which leaves none to design; raise --lines")
    if settings.lines is not None:
        return settings.lines - kept, settings.lines - kept
    if settings.preset == "paper":
        return max(usual, 1), max(usual, 1)
    return 1, usual + max(4, usual // 4)
