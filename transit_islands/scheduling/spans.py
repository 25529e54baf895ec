"""The first, the last and the night trips of changed lines, so that no stop loses its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Floats
from transit_islands.model.lines import Line, Pattern, seconds
from transit_islands.model.week import DAYTIME, HOUR, is_by_day
from transit_islands.scheduling.pace import Pace

_GRACE_SECONDS = 300
"""A stop's first bus may be this much later than today, and its last this much earlier."""
_MARGIN_SECONDS = 15
"""A trip's times are rounded, and its speed is known only once its departure is."""
_NEAR_METRES, _SAME_TRIP_SECONDS = 500.0, 600


class Spans(NamedTuple):
    """Each has a row for the first departure and one for the last, and a column a pattern."""

    usual: Floats
    """The pattern may run between these, as today's buses do at most of its stops."""
    required: Floats
    """It must run at these, where they are finite, since some stop has no other bus by then."""
    widest: Floats
    """Beyond these, none of its stops has a bus today."""
    too_early: Floats
    """By pattern, a first departure that is required but would be at night, or else infinity."""


def spans_of(
    patterns: Sequence[Pattern],
    replaced: Sequence[Line],
    kept: Sequence[Line],
    stops_xy: Floats,
    pace: Pace,
) -> Spans:
    after = _times_to_stops(patterns, len(stops_xy))
    lost, left = (_first_and_last(lines, len(stops_xy)) for lines in (replaced, kept))
    near = _with_stops_nearby(after, stops_xy)
    half_trips = np.array([[seconds(one) / 2] for one in patterns])
    usual, required, widest = np.full((3, 2, len(patterns)), np.inf)
    # With all times negated, the last bus is the first.
    for end, sign in enumerate((1, -1)):
        today = np.minimum(lost[end], left[end])
        fallback = np.median(today[np.isfinite(today)]) if np.isfinite(today).any() else np.inf
        for k, starts in enumerate(today - sign * after):
            known = starts[np.isfinite(starts)]
            usual[end, k] = np.median(known) if len(known) else fallback
            widest[end, k] = known.min(initial=np.inf) - _GRACE_SECONDS
        wanted = np.where(
            left[end] > lost[end] + _GRACE_SECONDS, lost[end] + _GRACE_SECONDS, np.inf
        )
        factors = pace.at(sign * wanted - near + half_trips)
        required[end] = _covering(wanted - _MARGIN_SECONDS - sign * near * factors, usual[end])
    usual, required = (x * [[1], [-1]] for x in (np.minimum(usual, required), required))
    in_the_day = DAYTIME[0], DAYTIME[1] - 60
    too_early = np.where(required[0] < DAYTIME[0], required[0], np.inf)
    usual, required = (np.where(np.isfinite(x), x.clip(*in_the_day), x) for x in (usual, required))
    return Spans(usual, required, widest * [[1], [-1]], too_early)


def night_trips(
    patterns: Sequence[Pattern], replaced: Sequence[Line], stops_xy: Floats
) -> list[list[int]]:
    """Hand each night trip that is withdrawn to the pattern that serves the most of its stops.

    It stays within its hour, so no hour of the night has more departures than today.
    """
    after = _times_to_stops(patterns, len(stops_xy))
    near = _with_stops_nearby(after, stops_xy)
    found: list[list[int]] = [[] for _ in patterns]
    for old in (one for line in replaced for one in line.patterns):
        is_shared = ~np.isnan(near[:, old.stops])
        best = int(is_shared.sum(axis=1).argmax())
        for times in old.trip_times[~is_by_day(old.departures), 1] if is_shared.any() else ():
            start = np.nanmedian(times - near[best, old.stops]) // 60 * 60
            start = int(np.clip(start, hour := times[0] // HOUR * HOUR, hour + HOUR - 60))
            if all(abs(start - other) >= _SAME_TRIP_SECONDS for other in found[best]):
                found[best].append(start)
    return found


def _first_and_last(lines: Sequence[Line], stop_count: int) -> Floats:
    """Return the first bus at each stop, and the last one negated. Infinity stands for none."""
    found = np.full((2, stop_count), np.inf)
    for one in (x for line in lines if line.is_bus for x in line.patterns):
        if len(times := one.trip_times[is_by_day(one.departures), 1, :-1]):
            np.minimum.at(found[0], one.stops[:-1], times.min(axis=0))
            np.minimum.at(found[1], one.stops[:-1], -times.max(axis=0))
    return found


def _times_to_stops(patterns: Sequence[Pattern], stop_count: int) -> Floats:
    """Return the time from a pattern's start to each stop where riders board it, or else NaN."""
    after = np.full((len(patterns), stop_count), np.nan)
    for row, one in zip(after, patterns, strict=True):
        row[one.stops[:-1]] = one.seconds_to_stops[:-1]
    return after


def _with_stops_nearby(after: Floats, stops_xy: Floats) -> Floats:
    """Give each stop at which no pattern calls the times of the nearest one at which any does."""
    served = np.flatnonzero(~np.isnan(after).all(axis=0))
    apart, nearest = KDTree(stops_xy[served]).query(stops_xy)
    nearest = np.where(np.isin(range(len(stops_xy)), served), range(len(stops_xy)), served[nearest])
    return np.where(apart <= _NEAR_METRES, after[:, nearest], np.nan)


def _covering(latest: Floats, usual: Floats) -> Floats:
    """Choose the first departures so that each stop has a bus in time, by greedy set cover.

    Parameters:
        latest: By [pattern, stop], the last departure that is in time, or NaN or infinity.
        usual: Each pattern's departure if no stop needs an earlier one.
    """
    latest = np.where(np.isfinite(latest), latest, -np.inf)
    required, is_open = np.full(len(usual), np.inf), np.isfinite(latest).any(axis=0)
    urgency = latest.max(axis=0)
    while is_open.any():
        stop = np.where(is_open, urgency, np.inf).argmin()
        is_able = np.isfinite(latest[:, stop])
        early_by = np.minimum(np.minimum(usual, required), 2 * DAYTIME[1]) - latest[:, stop]
        best = np.where(is_able, early_by, np.inf).argmin()
        required[best] = latest[best, stop]
        is_open &= latest[best] < required[best]
    return required
