"""The kinds of day in a week, and the periods of a day."""

import datetime
from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Flags, Indices

WEEKDAY, SUNDAY = "weekday", "sunday"
DAYS = WEEKDAY, "saturday", SUNDAY
HOUR = 3600
NIGHT, AFTER_MIDNIGHT = "night", "after midnight"
DAYTIME = 5 * HOUR, 24 * HOUR
"""A trip that leaves outside these hours is night service."""

_FIRST_HOURS = {
    "early": 5,
    "morning peak": 7,
    "midday": 9,
    "afternoon peak": 16,
    "evening": 19,
    "late evening": 22,
}
_END, _LONGEST_CORE = 72 * HOUR, 3 * HOUR


class Period(NamedTuple):
    """A trip belongs to the period in which it leaves its first stop."""

    name: str
    start: int
    end: int

    @property
    def is_night(self) -> bool:
        return self.name in (NIGHT, AFTER_MIDNIGHT)

    def holds(self, times: np.ndarray) -> Flags:
        return np.asarray((times >= self.start) & (times < self.end))

    @property
    def core(self) -> tuple[int, int]:
        """The hours that are typical of it. The ends of a long one are shoulders of the peaks."""
        if self.is_night:
            return self.start, min(self.end, self.start + DAYTIME[0])
        spare = max(0, self.end - self.start - _LONGEST_CORE) // 2
        return self.start + spare, self.end - spare


class Service(NamedTuple):
    """A line's service in one period."""

    out: tuple[int, int] | None
    back: tuple[int, int] | None
    """The first and the last departure in each direction, in seconds but on whole minutes."""
    headway: int
    """It is 0 where there is only one bus."""


def periods_of(peak: tuple[int, int]) -> tuple[Period, ...]:
    """Return the periods of a day. A city's own peak takes the place of the nearer of the two."""
    names = [NIGHT, *_FIRST_HOURS, AFTER_MIDNIGHT]
    edges = [0, *(hour * HOUR for hour in _FIRST_HOURS.values()), DAYTIME[1], _END]
    at = names.index("morning peak" if sum(peak) / 2 < 12 * HOUR else "afternoon peak")
    before, after = (
        (min(x, peak[0]) for x in edges[:at]),
        (max(x, peak[1]) for x in edges[at + 2 :]),
    )
    edges = [*before, *peak, *after]
    return tuple(one for one in map(Period, names, edges, edges[1:]) if one.start < one.end)


def is_by_day(departures: Indices) -> Flags:
    return np.asarray((departures >= DAYTIME[0]) & (departures < DAYTIME[1]))


def kind_of(date: datetime.date) -> str:
    """Return the kind of day that a date is by the calendar, whatever service runs on it."""
    return DAYS[max(0, date.weekday() - 4)]


def adds_at_night(departures: Indices, shift: int) -> bool:
    """Return whether a shift moves any departure into an hour of the night from another hour.

    The first buses of the morning may move, since they could not otherwise join a pulse.
    """
    departures = departures[np.abs(departures - DAYTIME[0]) > HOUR]
    moved = departures + shift
    return bool(((moved % DAYTIME[1] < DAYTIME[0]) & (moved // HOUR != departures // HOUR)).any())
