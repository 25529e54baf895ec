"""Give a plan's changed lines their trips for one whole day."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.lines import Line, Pattern, day_seconds, per_second, seconds
from transit_islands.model.week import DAYTIME, HOUR, periods_of
from transit_islands.scheduling.clock_face import Grid, Passings, joined
from transit_islands.scheduling.pace import Pace
from transit_islands.scheduling.spans import Spans, night_trips, spans_of
from transit_islands.scoring.constraints.headways import HEADWAYS_MINUTES, Headways
from transit_islands.scoring.frequency_setting import FrequencySetting, Slot
from transit_islands.scoring.period_demand import PeriodDemand
from transit_islands.scoring.period_service import PeriodService
from transit_islands.scoring.rules import Rules
from transit_islands.scoring.timetable_check import checked_hours

_BUSIER = 1.15
"""A period with this many times the peak's buses today may have shorter headways than the peak."""
_AIM = 0.997
"""Whole trips take a little more or less than expected, so it aims at this share of the hours."""
_MOST_GROWTH = 1.5
"""No quiet period gets more than so many times its share of today's buses."""


class Changed(NamedTuple):
    """The changed lines, and the lines of one day that they join and replace."""

    lines: Sequence[Line]
    """They have the departures that the timetable check saw."""
    kept: Sequence[Line]
    replaced: Sequence[Line]
    replaced_ids: Collection[str]
    former_buses: float
    """The buses that the replaced lines have on the road in the studied peak."""

    @property
    def patterns(self) -> list[Pattern]:
        return [one for line in self.lines for one in line.patterns]


class DayPlanner:
    """Knows today's service on one kind of day, and plans that day for any number of networks."""

    def __init__(
        self, rules: Rules, kind: str, lines: Sequence[Line], demand: PeriodDemand
    ) -> None:
        city = rules.city
        self._city, self._lines, self.pace = city, lines, Pace(city, lines)
        self.periods = [
            PeriodService(rules, period, lines, demand.travel(kind, period))
            for period in periods_of(city.peak_seconds)
        ]
        self._checked = checked_hours(city.peak_seconds) if kind == city.day else (0, 0)
        allowed = rules[Headways].allowed or [round(60 * x) for x in HEADWAYS_MINUTES]
        self._headways = [x for x in allowed if 2 * HOUR % x == 0 or x > HOUR] or allowed

    def lines(self, changed: Changed, allowance: float) -> list[Line]:
        """Return the changed lines with their trips, within some bus-seconds if that can be done.

        The trips that the timetable check can see stay as they are, and so do a first and a last
        trip that some stop depends on.
        """
        xy = self._city.stops.xy
        spans = spans_of(changed.patterns, changed.replaced, changed.kept, xy, self.pace)
        night = night_trips(changed.patterns, changed.replaced, xy)
        headways = self._levels(changed.lines)
        slots = [self._slot(one, changed, spans, headways) for one in self.periods]
        slots = [x for x in slots if x.seconds.any() and not x.service.period.is_night]

        starts = dict(zip(changed.patterns, spans.too_early, strict=True))
        short = [
            [y for one in x.patterns for y in self._short_working(one, starts[one])]
            for x in changed.lines
        ]

        def built(levels: Indices) -> tuple[list[Line], float]:
            grids = self._grids(changed, headways, slots, levels)
            trips = iter(zip(grids, spans.usual.T, spans.required.T, night, strict=True))
            lines = [
                replace(x, patterns=(*(self._timed(one, *next(trips)) for one in x.patterns), *own))
                for x, own in zip(changed.lines, short, strict=True)
            ]
            return lines, sum(day_seconds(one) for line in lines for one in line.patterns)

        lines, least = built(np.full((len(slots), len(headways)), headways[0].shape[1] - 1))
        if slots and least < allowance:
            setting = FrequencySetting(changed.lines, headways, slots, changed.replaced_ids)
            # The first and the last trips are in the least, and mostly in the periods' hours too.
            target = max(0.0, _AIM * allowance - least + _ends_seconds(changed.patterns, spans))
            for levels, expected in setting.allocations(target):
                if expected <= target:
                    lines, driven = built(levels)
                    if driven <= allowance:
                        break
                    target = max(0.0, expected - (driven - _AIM * allowance))
        running = (
            replace(x, patterns=tuple(y for y in x.patterns if len(y.departures))) for x in lines
        )
        return [line for line in running if line.patterns]

    def _levels(self, lines: Sequence[Line]) -> list[Floats]:
        """Return each line's headways by [pattern, level]. All its patterns are thinned alike."""
        ladder = np.array(
            [*self._headways, *(x * HOUR for x in range(1, 25) if x * HOUR > self._headways[-1])]
        )
        found = []
        for line in lines:
            own = np.array([one.headway_seconds for one in line.patterns], float)
            longest = max(self._headways[-1], own.min())
            steps = np.unique([*self._headways, own.min(), 2 * longest])
            wanted = np.outer(own / own.min(), steps)
            rounded = ladder[np.searchsorted(ladder, wanted - 1e-6).clip(max=len(ladder) - 1)]
            found.append(np.where(steps == own.min(), wanted, np.maximum(rounded, wanted.round())))
        width = max(one.shape[1] for one in found) + 1
        return [np.pad(x, ((0, 0), (0, width - x.shape[1])), constant_values=np.inf) for x in found]

    def _slot(
        self, service: PeriodService, changed: Changed, spans: Spans, headways: list[Floats]
    ) -> Slot:
        period, (start, end) = service.period, service.period.core
        calls = np.zeros((len(headways), len(self._city.stops.ids)))
        running, presence, usual = np.zeros(len(calls)), np.zeros(len(calls)), iter(spans.usual.T)
        for k, line in enumerate(changed.lines):
            for one, span in zip(line.patterns, usual, strict=False):
                after = np.cumsum([0, *one.link_seconds[:-1]])
                within = _overlap(span, start - after, end - after) / (end - start)
                calls[k, one.stops[:-1]] += (
                    within * line.patterns[0].headway_seconds / one.headway_seconds
                )
                seen = (
                    max(period.start, self._checked[0] - seconds(one)),
                    min(period.end, self._checked[1]),
                )
                running[k] += (_overlap(span, *period[1:]) - _overlap(span, *seen)) / len(
                    line.patterns
                )
                presence[k] += within.mean() / len(line.patterns)
        model = changed.replaced if changed.former_buses else self._lines
        in_peak = changed.former_buses or per_second(self._city.lines, seconds)
        busier = _on_the_road(model, period.core) / in_peak
        shortest = [min(x.headway_seconds for x in line.patterns) for line in changed.lines]
        shortest_allowed = np.divide(shortest, busier if busier > _BUSIER else 1) - 1e-6
        peak_buses = max(per_second(changed.lines, seconds), changed.former_buses)
        return Slot(
            service,
            # By the square-root rule, today's frequencies are the root of the period's trips.
            weight=_on_the_road(self._lines, period.core) ** 2 * running.max() / HOUR,
            pace=float(self.pace.at((start + end) / 2)),
            seconds=np.where(running > 1, running, 0),
            presence=presence,
            calls=calls,
            kept_buses=service.buses(changed.kept),
            first_level=np.array(
                list(map(np.searchsorted, (x.min(axis=0) for x in headways), shortest_allowed)),
                np.int32,
            ),
            most_buses=peak_buses * min(max(busier, 1), _MOST_GROWTH * busier) + 1e-6,
        )

    def _grids(
        self, changed: Changed, headways: list[Floats], slots: list[Slot], levels: Indices
    ) -> list[list[Grid]]:
        """Return the grids of each pattern. The most frequent lines choose their minutes first."""
        found: dict[Pattern, list[Grid]] = {one: [] for one in changed.patterns}
        peak = self._city.peak_seconds[0]
        for slot, own in zip(slots, levels, strict=True):
            chosen = [x[:, level] for x, level in zip(headways, own, strict=True)]
            running = [k for k, x in enumerate(chosen) if np.isfinite(x[0]) and slot.seconds[k]]
            period = slot.service.period
            passings = Passings(
                period, changed.kept if running else (), self._stops, is_studied=any(self._checked)
            )
            for k in sorted(running, key=lambda k: chosen[k].min()):
                patterns = changed.lines[k].patterns
                starts = [
                    int(x.departures[np.abs(x.departures - peak - x.headway_seconds / 2).argmin()])
                    for x in patterns
                ]
                runs = list(zip(patterns, chosen[k].astype(int).tolist(), starts, strict=True))
                move = passings.place(runs, slot.pace)
                for one, headway, start in runs:
                    found[one].append(Grid(period, headway, start + move))
        return list(found.values())

    def _timed(
        self, pattern: Pattern, grids: list[Grid], usual: Floats, required: Floats, night: list[int]
    ) -> Pattern:
        start, end = self._checked
        is_seen = (pattern.arrivals > start) & (pattern.departures < end)
        fixed = pattern.departures[is_seen]
        unseen = start - seconds(pattern) * max(1.0, float(self.pace.at(start)))
        others = joined(grids, usual, required, fixed, (unseen, end))
        times = self.pace.timed(pattern, np.setdiff1d([*others, *night], fixed).astype(int))
        times = times[(times[:, 0, -1] <= start) | (times[:, 1, 0] >= end)]
        return pattern.with_trips(np.r_[times, pattern.trip_times[is_seen]])

    def _short_working(self, pattern: Pattern, start: float) -> list[Pattern]:
        """Return any first trip that begins part of the way along, since the rest is at night."""
        if not np.isfinite(start):
            return []
        times = self.pace.timed(pattern, np.array([int(start)]))
        first = int(np.searchsorted(times[0, 1], DAYTIME[0]))
        is_seen = self._checked[0] < times[0, 0, -1] and DAYTIME[0] < self._checked[1]
        if is_seen or first >= len(pattern.stops) - 1:
            return []
        part = self._city.pattern_along(pattern.stops[first:], 0, pattern.direction)
        part = replace(part, boards=pattern.boards[first:], alights=pattern.alights[first:])
        times = times[:, :, first:] - times[0, 1, first] % 60
        times[0, 0, 0] = times[0, 1, 0]
        return [part.with_trips(times)]

    @cached_property
    def _stops(self) -> KDTree:
        return KDTree(self._city.stops.xy)


def _overlap(span: Floats, start: Any, end: Any) -> Floats:
    return np.asarray(np.maximum(np.minimum(span[1], end) - np.maximum(span[0], start), 0))


def _ends_seconds(patterns: Sequence[Pattern], spans: Spans) -> float:
    """Return the time of the trips that are required at the ends of the day."""
    return float(np.isfinite(spans.required).sum(axis=0) @ list(map(seconds, patterns)))


def _on_the_road(lines: Sequence[Line], span: tuple[int, int]) -> float:
    """Return the mean number of buses that drive in service within a span."""
    patterns = (one for line in lines if line.is_bus for one in line.patterns)
    driven = sum((x.arrivals.clip(*span) - x.departures.clip(*span)).sum() for x in patterns)
    return float(driven / (span[1] - span[0]))
