"""Build the problem data of a city: its constraints, and the tables that the moves draw on."""

import math
from collections.abc import Sequence
from typing import Any, cast, get_type_hints

import numpy as np
from scipy.spatial import KDTree

from evaluator.frequency.riders import Rows
from evaluator.frequency.skims import skim
from evaluator.jit import Flags, Floats, Ints, frozen
from islands.problem import InfeasibleError
from transit_islands.model.city import City
from transit_islands.model.lines import (
    TURN_METRES,
    Line,
    Pattern,
    headway_seconds,
    main_pattern,
    per_second,
    retimed,
    rotation,
    seconds,
)
from transit_islands.model.stops import strong_parts
from transit_islands.phrases import some_of
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.banned_streets import BannedStreets
from transit_islands.scoring.constraints.capacity import Capacity
from transit_islands.scoring.constraints.fleet import Fleet
from transit_islands.scoring.constraints.headways import Headways
from transit_islands.scoring.constraints.required_stops import RequiredStops
from transit_islands.scoring.constraints.terminals import allowed_terminals
from transit_islands.scoring.needs import todays_numbers
from transit_islands.scoring.travel import stop_pattern
from transit_islands.search.city.constraints import CityArrays, Constraints
from transit_islands.search.city.encoding import (
    BUSES,
    WIDTH,
    line_through,
    waypoints_along,
)
from transit_islands.search.city.existing import ExistingLines, KnownRoutes
from transit_islands.search.city.legs import Legs, new_legs
from transit_islands.search.city.likeness import with_feasible_waypoints
from transit_islands.search.city.moves import Move
from transit_islands.size_limits import require_memory

_ARRAY_TYPES: dict[Any, Any] = {Floats: np.float64, Ints: np.int32, Flags: np.bool_}
_SINGLE_PRECISION = 1 + 1e-6
"""The assignment sums in 32 bits, so the order of the lines can change a figure by this much."""
_BUSES_PER_LINE = 5
_NEARBY_STOPS, _NEARBY_TERMINALS, _DESIRE_LINES = 24, 10, 2000
_BYTES_PER_LEG = 6
_URGENCY = 8.0
"""A chain that is infeasible works towards feasibility first. A front's chains must move freely."""
_WHOLE_CHANGE_PRICE = 0.01
"""Changing every line must gain this share of the mean trip, and changing one its part of that."""
_MODEL_GAP = 0.04
"""The search's model can overstate a gain by this share, against the timetable check."""
_SLOWER_MARGIN = 0.85
"""The search keeps to this share of the limits on losers, since the check has the last word."""


def city_arrays(scorer: CityScorer) -> CityArrays:
    city = scorer.city
    links, stops, demand = city.links, city.stops, city.demand
    require_memory(
        2 * _BYTES_PER_LEG * len(stops.ids) ** 2,  # here, and on one island
        f"Routing between the {len(stops.ids):,} stops of {city.name}",
        "prepare it with a smaller --boundary",
    )
    usable = scorer.rules[BannedStreets].usable
    origin, target = links.origin[usable], links.target[usable]
    legs = new_legs(
        origin,
        target,
        links.seconds[usable],
        links.metres[usable],
        links.cost[usable],
        stops.opposite,
    )
    part = strong_parts(origin, target, len(stops.ids))
    joined = np.bincount(part)[part] > 1
    terminal = allowed_terminals(city, scorer.settings)
    terminal &= np.isin(np.arange(len(part)), [*origin, *target])
    if terminal.sum() < 2:
        raise InfeasibleError(
            "fewer than two of its terminals can be reached; allow more terminals, or ban "
            "fewer streets"
        )
    required = scorer.rules[RequiredStops].stops
    in_a_line = [x for line in scorer.rules.baseline.lines for y in line.patterns for x in y.stops]
    if len(lost := np.setdiff1d(required, [*origin, *target, *in_a_line])):
        raise InfeasibleError(
            f"no line can reach the required stop {some_of([stops.ids[x] for x in lost])}; leave "
            "it out of required_stops, or ban fewer streets"
        )
    existing = _existing_lines(scorer, legs)
    sampled = np.random.default_rng(0).choice(
        len(demand.trips), _DESIRE_LINES, p=demand.trips / demand.trips.sum()
    )
    ends = (
        demand.origins_xy[demand.origin[sampled]],
        demand.destinations_xy[demand.destination[sampled]],
    )
    reachable = joined if joined.any() else terminal
    arrays = CityArrays(
        minimises_cost=scorer.rules.objective.is_cost,
        baseline=frozen(_existing_times(scorer), np.float32),
        enabled=frozen(np.ones(len(Move)), np.bool_),
        legs=legs,
        stops_xy=frozen(stops.xy, np.float64),
        existing=existing,
        todays_lines=len(city.lines),
        routes=_known_routes(city),
        constraints=_constraints(scorer, existing, terminal),
        nearby=_nearest(city, reachable, stops.xy, _NEARBY_STOPS),
        nearby_terminals=_nearest(city, terminal, stops.xy, _NEARBY_TERMINALS),
        desire_lines=frozen(np.hstack([_nearest(city, reachable, xy, 1) for xy in ends]), np.int32),
    )
    return with_feasible_waypoints(arrays)


def _known_routes(city: City) -> KnownRoutes:
    routes = [(np.frombuffer(key, np.int32), times) for key, times in city.route_seconds.items()]
    routes.sort(key=lambda route: route[0][0])
    by_stop = np.searchsorted([stops[0] for stops, _ in routes], range(len(city.stops.ids) + 1))
    return KnownRoutes(
        of_first_stop=frozen(by_stop, np.int32),
        start=frozen(np.cumsum([0, *(len(stops) for stops, _ in routes)]), np.int32),
        stops=frozen([stop for stops, _ in routes for stop in stops], np.int32),
        seconds=frozen([time for _, times in routes for time in (0, *times)], np.float64),
    )


def _existing_times(scorer: CityScorer) -> Rows:
    riders = scorer.model.riders
    patterns = [stop_pattern(pattern) for line in scorer.city.lines for pattern in line.patterns]
    return np.minimum(skim(riders, patterns), riders.on_foot)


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


def _existing_lines(scorer: CityScorer, legs: Legs) -> ExistingLines:
    rules, assigner = scorer.rules, scorer.assigner
    lines, headways = rules.baseline.lines, rules[Headways].allowed
    patterns = [stop_pattern(pattern) for line in lines for pattern in line.patterns]
    fleet = np.array([assigner.buses(line) for line in lines])
    rotations = [rotation(line, scorer.city.stops.xy) for line in lines]
    again = [retimed(x, {one: one.headway_seconds for one in x.patterns}) for x in lines]
    slowing = [
        per_second([y], seconds) / per_second([x], seconds) if x.is_bus else 1
        for x, y in zip(lines, again, strict=True)
    ]
    if headways:
        layovers = np.array([assigner.layover_share(line) for line in lines])
        cycles = (1 + layovers) * [sum(seconds(x.at_headway(0)) for x in one) for one in rotations]
    else:
        cycles = fleet * slowing * [headway_seconds(line) for line in lines]
    rows = [
        line_through(waypoints_along(legs, main_pattern(line).stops), existing=number)
        for number, line in enumerate(lines)
    ]
    kept = np.array([line in rules.kept.lines for line in lines], bool)
    usable = ~kept
    for number, broken in enumerate(map(rules.broken_by, lines)):
        usable[number] &= broken <= {Headways}
        if Headways in broken:  # It can be used only once it has been re-timed.
            rows[number][BUSES] = math.ceil(fleet[number])
            usable[number] &= cycles[number] > 0
    same_buses = [
        math.ceil(count) if _has_allowed_headway(line, one, headways) else -1
        for line, one, count in zip(lines, rotations, fleet, strict=True)
    ]
    in_rotation = [
        x in one for line, one in zip(lines, rotations, strict=True) for x in line.patterns
    ]
    return ExistingLines(
        line_start=frozen(np.cumsum([0, *(len(line.patterns) for line in lines)]), np.int32),
        pattern_start=frozen(np.cumsum([0, *(len(one.visits) for one in patterns)]), np.int32),
        visits=frozen(np.concatenate([[], *(one.visits for one in patterns)]), np.int32),
        link_seconds=frozen(np.concatenate([[], *(one.links for one in patterns)]), np.float64),
        retimed_seconds=frozen(
            np.concatenate([[], *(stop_pattern(y).links for x in again for y in x.patterns)]),
            np.float64,
        ),
        headway_seconds=frozen([one.headway for one in patterns], np.float64),
        in_rotation=frozen(in_rotation, np.bool_),
        buses=frozen(fleet, np.float64),
        retimed_buses=frozen(fleet * slowing, np.float64),
        cycle_seconds=frozen(cycles, np.float64),
        same_buses=frozen(same_buses, np.int32),
        capacity=frozen(
            [rules[Capacity].limit_of(x) * _SINGLE_PRECISION for x in lines], np.float64
        ),
        rows=frozen(np.reshape(rows, (-1, WIDTH)), np.int32),
        kept=frozen(kept, np.bool_),
        usable=frozen(usable, np.bool_),
        is_bus=frozen([line.is_bus for line in lines], np.bool_),
        todays_number=frozen(todays_numbers(scorer.city, lines), np.int32),
    )


def _has_allowed_headway(line: Line, rotation: Sequence[Pattern], allowed: Sequence[int]) -> bool:
    """Return whether a line is already one rotation at an allowed headway."""
    headway, *others = {pattern.headway_seconds for pattern in line.patterns}
    return len(rotation) == len(line.patterns) and not others and headway in allowed


def _constraints(scorer: CityScorer, existing: ExistingLines, terminal: Flags) -> Constraints:
    """Take the limits from the rules, with margins where the search's figures are rougher."""
    limits, settings, stops = scorer.rules.search_limits(), scorer.settings, scorer.city.stops
    turn_metres = np.hypot(*(stops.xy - stops.xy[stops.opposite]).T)
    limits["fewest_lines"], limits["most_lines"] = _line_counts(scorer, existing)
    limits |= {
        "layover": settings.layover_share + settings.reserve_share,
        "peak_seconds": scorer.city.peak_length_seconds,
        "capacity": limits["capacity"] * _SINGLE_PRECISION,
        "mean_seconds": limits["mean_seconds"] * _SINGLE_PRECISION,
        "reserve": max(limits["reserve"], _MODEL_GAP),
        "slower_shares": np.multiply(limits["slower_shares"], _SLOWER_MARGIN),
        "terminal": terminal,
        "urgency": _URGENCY if settings.standards and not scorer.rules.objective.is_front else 1.0,
        "change_price": bool(settings.standards)
        * _WHOLE_CHANGE_PRICE
        / max(existing.is_bus.sum(), 1),
        "far_turn": (turn_metres >= TURN_METRES) & bool(limits["headways"]),
    }
    return cast(Constraints, _as_type(limits, Constraints))


def _as_type(limit: Any, kind: Any) -> Any:
    """Give a limit its declared type, since another type would compile every kernel again."""
    if isinstance(limit, dict):
        types = get_type_hints(kind)
        return kind(**{name: _as_type(part, types[name]) for name, part in limit.items()})
    return frozen(limit, _ARRAY_TYPES[kind]) if kind in _ARRAY_TYPES else kind(limit)


def _line_counts(scorer: CityScorer, existing: ExistingLines) -> tuple[int, int]:
    """Return the fewest and the most lines that the genes may hold."""
    settings, kept = scorer.settings, int((existing.kept & existing.is_bus).sum())
    usual = typical_lines(existing, scorer.rules[Fleet].buses)
    if settings.lines is not None and settings.lines <= kept:
        raise InfeasibleError(f"{kept} lines are kept, which leaves none to design; raise --lines")
    if settings.lines is not None:
        return settings.lines - kept, settings.lines - kept
    if settings.preset == "paper":
        return max(usual, 1), max(usual, 1)
    return 1, usual + max(4, usual // 4)
