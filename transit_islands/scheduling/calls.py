"""Count the buses that call at each stop, and those on the road, in each period of a day."""

from collections.abc import Sequence

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.week import HOUR, Period

_TRACE = 2.0**-20
"""It is a power of two, so calls can be added and taken away again without rounding."""


def worth_of(pattern: Pattern) -> Floats:
    """Return what a call at each of its stops counts for. It is a trace where nobody may board."""
    worth = np.where(pattern.boards, 1.0, _TRACE)
    worth[-1] = _TRACE
    return worth


def calls_by_period(lines: Sequence[Line], periods: Sequence[Period], stop_count: int) -> Floats:
    """Return the calls within the core of each period, by [period, stop]."""
    edges, calls = np.ravel([one.core for one in periods]), np.zeros((len(periods), stop_count))
    for one in (x for line in lines for x in line.patterns):
        passed = np.searchsorted(edges, one.trip_times[:, 1], "right")
        trip, visit = np.nonzero(passed % 2)
        cells = passed[trip, visit] // 2 * stop_count + one.stops[visit]
        np.add.at(calls.ravel(), cells, worth_of(one)[visit])
    return calls


def buses_an_hour(calls: Floats, period: Period) -> Floats:
    """Turn a period's calls into frequencies. Traces count only at a stop with no other call."""
    start, end = period.core
    return np.asarray(np.where(calls < 1, calls, np.floor(calls)) * HOUR / (end - start))


def buses_on_the_road(lines: Sequence[Line], spans: Sequence[tuple[int, int]]) -> Floats:
    """Return the mean number of buses that drive in service, within each of some spans."""
    patterns = [one for line in lines if line.is_bus for one in line.patterns]
    times = np.hstack([np.zeros((2, 0)), *([x.departures, x.arrivals] for x in patterns)])
    return np.array([np.diff(times.clip(a, b), axis=0).sum() / (b - a) for a, b in spans])
