"""Match any feed's lines to a prepared city, with the feed's own times."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from transit_islands.errors import InputError
from transit_islands.inputs.gtfs import read_timetable
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern, per_second, seconds, shifted, whole_day
from transit_islands.model.notes import general_notes
from transit_islands.model.plans import UNCHANGED, Plan, SettledWeek, Shifts, recognised
from transit_islands.model.stops import link_rows
from transit_islands.model.week import kind_of
from transit_islands.phrases import some_of
from transit_islands.preprocessing.area import cut, inside
from transit_islands.preprocessing.existing import from_timetable
from transit_islands.preprocessing.extension import with_links, with_stops
from transit_islands.preprocessing.links import timed_lines
from transit_islands.preprocessing.notes import with_file_names
from transit_islands.preprocessing.operators import redesigned_routes
from transit_islands.preprocessing.other_days import Scope, timed_week, with_other_days
from transit_islands.preprocessing.raw_patterns import RawPattern
from transit_islands.preprocessing.trip_times import believed_if_in_step

_SAME_TIME_SECONDS, _NOTED_SHARE = 5, 0.03


def plan_of_feed(
    city: City, path: str | Path, date: datetime.date | None = None
) -> tuple[City, Plan]:
    """Return the city with any stops and links that a feed adds, and the feed as a plan.

    The plan has the lines that run on one date, with their departures all day, and the feed's
    week. By default that date is the city's, or a day of its kind. The city's own stops keep their
    numbers, and its own links keep their times. Notes on the feed are appended to the city's.
    """
    peak, is_given = city.peak_seconds, date is not None
    timetable = read_timetable(
        [Path(path)], date or city.date, peak=peak, whole=True, or_alike=not is_given
    )
    was_bus = {line.id: line.is_bus for line in (*city.lines, *city.off_peak)}
    ordinary, _ = redesigned_routes(timetable.routes, ())
    buses = {x.id for x in timetable.routes if x.is_bus and was_bus.get(x.id, x.id in ordinary)}
    whole, unserved = from_timetable(timetable, city.projection, peak, buses)
    network = cut(whole, inside(city.area, city.projection.to_xy(whole.lonlat)), peak)
    if not any(pattern.headway_seconds for pattern in network.patterns):
        raise InputError(
            f"{path}: nothing runs within {city.name} in the peak of {timetable.date}. "
            "Give a feed of this city that covers those hours."
        )
    network = with_other_days(network, timetable, buses, Scope(city.projection, city.area, peak))
    city, number = with_stops(city, network)
    network = network.renumbered(number, city.stops.xy)
    city, fitted = with_links(city, network.driven_patterns)
    network = network.mapped(lambda pattern: _with_usual_times_believed(city, pattern))
    patterns = network.patterns
    if city.format_version < 3:  # Its own buses run at the fitted speeds, so the feed's must too.
        patterns = [replace(x, times=None) if x.line.is_bus else x for x in patterns]
    lines, off_peak, shifts = _as_today(city, *timed_lines(patterns, fitted, peak))
    lines = tuple(recognised(line, city.lines) for line in lines)
    of_feed = *timetable.notes, *unserved, *_quicker_than_allowed(city, lines, path)
    new = (note for note in with_file_names(of_feed, [Path(path)]) if note not in city.notes)
    city = replace(city, note_records=city.note_records + general_notes(new))
    timed = tuple(shifted(line, shifts) for line in whole_day(lines, off_peak))
    week = timed_week(network, fitted, peak)
    days = {**week.other_days, kind_of(timetable.date): timed} if week else {city.day: timed}
    return city, Plan(lines, timetable=timed, shifts=shifts, week=SettledWeek(days, week))


def _with_usual_times_believed(city: City, pattern: RawPattern) -> RawPattern:
    if pattern.times is None or not pattern.line.is_bus:
        return pattern
    usual = city.links.seconds[link_rows(city.links, pattern.stops)]
    return replace(pattern, times=believed_if_in_step(pattern.times, usual))


def _quicker_than_allowed(city: City, lines: Sequence[Line], path: str | Path) -> Iterator[str]:
    def allowed(pattern: Pattern) -> float:
        return seconds(city.pattern_along(pattern.stops, 0, 0))

    changed = (x for x in lines if x.is_bus and city.plan.status_of(x) != UNCHANGED)
    saved = {x: 1 - per_second([x], seconds) / per_second([x], allowed) for x in changed}
    quicker = sorted((x for x in saved if saved[x] > _NOTED_SHARE), key=lambda x: -saved[x])
    if quicker:
        yield (
            f"{path}: it is scored on its own times, but some lines are quicker than today's buses "
            f"suggest: {some_of([f'{line.name} by {saved[line]:.0%}' for line in quicker])}."
        )


def _as_today(
    city: City, lines: tuple[Line, ...], off_peak: tuple[Line, ...]
) -> tuple[tuple[Line, ...], tuple[Line, ...], Shifts]:
    """Put the city's own bus lines in place of those with the same trips, apart from a shift.

    A feed that the city was exported to has been rounded, and has lost some of its blocks.
    """
    given = {line.id: line for line in whole_day(lines, off_peak) if line.is_bus}
    found = {x.id: _shifts(city, x, given[x.id]) for x in city.whole_day if x.id in given}
    same = {line_id: own for line_id, own in found.items() if own is not None}
    shifts = {key: seconds for own in same.values() for key, seconds in own.items()}

    def mixed(given: tuple[Line, ...], existing: tuple[Line, ...]) -> tuple[Line, ...]:
        own = {line.id: line for line in existing if line.id in same}
        kept = [own.pop(x.id, x) for x in given if x.id in own or x.id not in same]
        return *kept, *own.values()

    return mixed(lines, city.lines), mixed(off_peak, city.off_peak), shifts


def _shifts(city: City, old: Line, line: Line) -> Shifts | None:
    """Return the shifts that give an existing line another's trips, or None if none do."""

    def key_of(one: Pattern) -> tuple[bytes, ...]:
        parts = one.stops, np.diff(one.departures), one.boards[:-1], one.alights[1:]
        return tuple(part.tobytes() for part in parts)

    def in_order(patterns: Sequence[Pattern]) -> list[Pattern]:
        return sorted(patterns, key=lambda one: (key_of(one), one.departures[:1].tolist()))

    ours, theirs = in_order(old.patterns), in_order(line.patterns)
    if list(map(key_of, ours)) != list(map(key_of, theirs)) or not city.has_timetable:
        return None
    shifts: dict[tuple[str, int], int] = {}
    for one, other in zip(ours, theirs, strict=True):
        moved = int(other.departures[0] - one.departures[0])
        is_even = shifts.setdefault((old.id, one.direction), moved) == moved
        if (
            not is_even
            or np.abs(other.trip_times - one.trip_times - moved).max() > _SAME_TIME_SECONDS
        ):
            return None
    shifts = {key: seconds for key, seconds in shifts.items() if seconds}
    return shifts if all(city.can_shift(old, seconds) for seconds in shifts.values()) else None
