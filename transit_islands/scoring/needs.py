"""The needs for a bus that a service standard protects, in one period or all through the week."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Line
from transit_islands.model.plans import UNCHANGED
from transit_islands.model.week import periods_of
from transit_islands.scoring.stop_use import buses_per_hour

ANY_BUS = 1e-9


class Needs(NamedTuple):
    """Each need is met if any of its stops has enough buses. The pairs are sorted by need."""

    weight: Floats
    least_buses: Floats
    """The buses an hour that it needs."""
    need: Indices
    stop: Indices

    def unmet_share(self, buses: Floats) -> float:
        return float(self.weight[self.most(buses) < self.least_buses].sum())

    def lacking(self, buses: Floats) -> "Lacking":
        is_unmet = (self.most(buses) < self.least_buses)[self.need]
        need, stop = self.need[is_unmet], self.stop[is_unmet]
        firsts = np.flatnonzero(np.diff(need, prepend=-1)).astype(np.int32)
        short_by = self.least_buses[need] - buses[stop]
        return Lacking(self.weight[need[firsts]], firsts, stop, short_by)

    def most(self, buses: Floats) -> Floats:
        """Return the buses at each need's best stop."""
        best = np.zeros(len(self.weight))
        np.maximum.at(best, self.need, buses.take(self.stop))
        return best


class Lacking(NamedTuple):
    """The needs that are not met, and the buses an hour that each lacks at each of its stops."""

    weight: Floats
    firsts: Indices
    """The row at which each need's stops begin."""
    stop: Indices
    buses: Floats

    def met_by(self, calls: Floats, more: Floats) -> Floats:
        """Return the share of all needs that more buses would meet, by [line, option].

        Parameters:
            calls: By [line, stop], what a bus an hour on a line adds at a stop.
            more: By [line, option], the buses an hour that an option adds.
        """
        needed = self.buses / np.maximum(calls[:, self.stop], 1e-30)
        least = np.minimum.reduceat(needed, self.firsts, axis=1) if len(self.firsts) else needed
        return np.asarray((least[:, None] <= more[..., None] + 1e-9) @ self.weight)


def stop_service(city: City, lines: Sequence[Line]) -> Floats:
    """Return the buses an hour in the peak. A stop where riders may only alight has a trace."""
    patterns = [pattern for line in lines for pattern in line.patterns]
    buses = buses_per_hour(len(city.stops.ids), patterns)
    for pattern in patterns:
        buses[pattern.stops] = np.maximum(buses[pattern.stops], ANY_BUS)
    return buses


def todays_numbers(city: City, lines: Sequence[Line]) -> list[int]:
    """Return the place of each unchanged line among the city's, and -1 for any other."""
    today = city.plan
    return [
        city.lines.index(today.counterpart(x)) if today.status_of(x) == UNCHANGED else -1
        for x in lines
    ]


def week_service(city: City, lines: Sequence[Line]) -> Floats:
    """Return what `WeekOfLines.needs` are judged on.

    That is the `stop_service` of all lines, then that of the changed lines alone, and then a 1 for
    each of the city's lines that is unchanged.
    """
    numbers = todays_numbers(city, lines)
    changed = [line for line, number in zip(lines, numbers, strict=True) if number < 0]
    is_unchanged = np.isin(range(len(city.lines)), numbers)
    return np.concatenate([stop_service(city, lines), stop_service(city, changed), is_unchanged])


class WeekOfLines:
    """Where each of today's lines calls, in each period of each day apart from the nights."""

    def __init__(self, city: City) -> None:
        self._stops = len(city.stops.ids)
        self._calls = list(_calls(city))

    @property
    def is_served(self) -> Flags:
        return np.asarray(np.any([calls.any(axis=1) for calls in self._calls], axis=0))

    def needs(self, needs: Needs) -> Needs:
        """Turn needs for any bus into needs for one in every period in which they have one today.

        A changed line meets them, as it can be given those periods. An unchanged line meets them
        only if it runs in them all, or in as many as any line does.
        """
        shape = len(needs.weight), self._stops
        near = csr_array((np.ones(len(needs.need), np.float32), (needs.need, needs.stop)), shape)
        periods = np.zeros((shape[0], self._calls[0].shape[1] - 1), int)
        for calls in self._calls:
            has = near @ calls.astype(np.float32) > 0
            periods += has[:, :-1] & ~has[:, -1:]
        most = periods.max(axis=1, initial=0)
        of_line, line = np.nonzero((periods == most[:, None]) & (periods > 0))
        need = np.r_[of_line, needs.need]
        stop = np.r_[2 * self._stops + line, self._stops + needs.stop]
        order = np.argsort(need, kind="stable")
        return Needs(needs.weight, needs.least_buses * (most > 0), need[order], stop[order])


def _calls(city: City) -> Iterator[Flags]:
    """Yield flags by [stop, line of the city]. One more column has the lines that never change."""
    column = {line.id: k for k, line in enumerate(city.lines) if line.is_bus}
    for kind, lines in {city.day: city.whole_day, **city.other_days}.items():
        for period in (one for one in periods_of(city.peak_seconds) if not one.is_night):
            calls = np.zeros((len(city.stops.ids), len(city.lines) + 1), bool)
            is_studied = kind == city.day and period[1:] == city.peak_seconds
            for line in lines:
                for one in line.patterns:
                    always = np.full(len(one.stops), one.headway_seconds)
                    stops = one.stops[(always if is_studied else one.calls_in(period.core)) > 0]
                    calls[stops, column.get(line.id, -1)] = True
            yield calls
