"""The defaults that depend on the source or on the preset.

Three more depend on the size of the problem and of the machine, so `runs/sizing.py` sets them
afterwards: `islands`, `population` and `epoch_evaluations`.
"""

from math import inf
from typing import NamedTuple

from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.instance import Source
from transit_islands.settings.design import BUDGET_KEYS, Settings

TIME_LIMIT_SECONDS = 60.0
PAPER_POPULATION = 20
CITY_TRANSFER_MINUTES, BENCHMARK_TRANSFER_MINUTES = 2.0, 5.0
STOPS_PER_BUS = 8

HEADWAYS_MINUTES = 3, 4, 5, 6, 7, 7.5, 8, 9, 10, 12, 15, 20, 30, 60
_SHORTER_HEADWAYS, _LONGER_HEADWAYS = (0.5, 1, 1.5, 2, 2.5), (90, 120, 180, 240)
MIN_HEADWAY_MINUTES, MAX_HEADWAY_MINUTES = 3.0, 60.0
SLOWER_SHARES = 0.03, 0.005
FRONT_FLEET_SHARES = tuple(percent / 100 for percent in range(70, 131, 5))
MAX_DETOUR = 2.0
MIN_LINE_KM, MAX_LINE_KM = 1.5, 20.0
MAX_STOPS = 60
_OVER_LONGEST_EXISTING = 1.25


class Resolved(NamedTuple):
    settings: Settings
    notes: tuple[str, ...]
    """The assumptions that a user should be told of."""


def resolve_search_defaults(settings: Settings) -> Settings:
    """Fill in the budget and the migration policy, which do not depend on the source."""
    if not any(getattr(settings, key) for key in BUDGET_KEYS):
        settings = settings.filled(time_limit=TIME_LIMIT_SECONDS)
    if settings.preset == "paper":
        return settings.filled(population=PAPER_POPULATION, replacement="paper")
    if settings.objective == "front":
        return settings.filled(replacement="nobody")
    return settings.filled(migrants=1, replacement="better")


def resolve_defaults(source: Source, settings: Settings, *, for_search: bool) -> Resolved:
    """Fill in the settings that were not given. Only a search needs a fleet to be assumed."""
    settings, is_paper, notes = resolve_search_defaults(settings), settings.preset == "paper", []
    if not isinstance(source, City):
        settings = settings.filled(
            transfer_minutes=BENCHMARK_TRANSFER_MINUTES, min_stops=2, max_stops=len(source.ids)
        )
        return Resolved(settings, ())
    settings = settings.filled(
        transfer_minutes=CITY_TRANSFER_MINUTES, model="blocks" if is_paper else "rider"
    )
    if for_search and settings.fleet is None and not any(line.is_bus for line in source.lines):
        settings = settings.filled(fleet=max(2, len(source.stops.ids) // STOPS_PER_BUS))
        notes.append(
            f"The city has no buses and --fleet is not given, so a fleet of {settings.fleet} is "
            f"assumed: one bus for {STOPS_PER_BUS} stops."
        )
    return Resolved(settings, tuple(notes))


class NewLineLimits(NamedTuple):
    """The limits on a new line. Existing lines are held only to those that the user has set."""

    shortest_headway: float
    longest_headway: float
    headways: tuple[int, ...]
    """The allowed headways in rising order, or none if any is allowed. All times are seconds."""
    fewest_stops: int
    most_stops: int
    shortest_metres: float
    longest_metres: float
    detour: float


def new_line_limits(city: City, settings: Settings) -> NewLineLimits:
    """Return the user's limits, or defaults that leave room for lines like the existing ones."""
    patterns = [pattern for line in city.lines if line.is_bus for pattern in line.patterns]
    existing_km = [pattern.link_metres.sum() / 1000 for pattern in patterns]
    existing_stops = max((len(pattern.stops) for pattern in patterns), default=0)
    longest_km = settings.max_line_km or max(
        MAX_LINE_KM,
        _OVER_LONGEST_EXISTING * max(existing_km, default=0),
        2 * (settings.min_line_km or 0),
    )
    shortest_km = settings.min_line_km
    if shortest_km is None:
        shortest_km = min(MIN_LINE_KM, longest_km / 2, *existing_km)
    most_stops = settings.max_stops or max(
        MAX_STOPS, _OVER_LONGEST_EXISTING * existing_stops, 2 * (settings.min_stops or 0)
    )
    longest_headway = settings.max_headway_minutes or max(
        MAX_HEADWAY_MINUTES, 2 * (settings.min_headway_minutes or 0)
    )
    shortest_headway = settings.min_headway_minutes or min(MIN_HEADWAY_MINUTES, longest_headway / 2)
    headways = _allowed_headways(settings, shortest_headway, longest_headway)
    return NewLineLimits(
        shortest_headway=float(min(headways, default=60 * shortest_headway)),
        longest_headway=float(max(headways, default=60 * longest_headway)),
        headways=headways,
        fewest_stops=settings.min_stops or 2,
        most_stops=int(most_stops),
        shortest_metres=1000.0 * shortest_km,
        longest_metres=1000.0 * longest_km,
        detour=float(settings.max_detour or MAX_DETOUR),
    )


def _allowed_headways(settings: Settings, shortest: float, longest: float) -> tuple[int, ...]:
    listed = settings.headways_minutes
    if listed is None:
        usual = (*_SHORTER_HEADWAYS, *HEADWAYS_MINUTES, *_LONGER_HEADWAYS)
        minutes = [one for one in usual if shortest <= one <= longest] or [shortest, longest]
    else:
        least, most = settings.min_headway_minutes or 0, settings.max_headway_minutes or inf
        minutes = [one for one in listed if least <= one <= most]
        if listed and not minutes:
            raise InputError(
                "None of headways_minutes is within min_headway_minutes and max_headway_minutes. "
                "Leave those two out."
            )
    return tuple(sorted({round(60 * one) for one in minutes}))


def slower_limits(settings: Settings, *, by_default: bool) -> tuple[float, float]:
    """Return the greatest shares of trips that may get 5 and 10 minutes slower."""
    five, ten = settings.max_slower_5_share, settings.max_slower_10_share
    if five is None:
        five = SLOWER_SHARES[0] if by_default else 1.0
    if ten is None:
        ten = five * SLOWER_SHARES[1] / SLOWER_SHARES[0] if five < 1 else 1.0
    return five, ten
