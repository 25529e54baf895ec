"""A timetable as connections, each of which is one bus driving from one stop to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluator.jit import Flags, Ints, frozen
from evaluator.records import record


@dataclass(frozen=True)
class ScheduledPattern:
    """A stop pattern with its departures. Times are whole seconds."""

    stops: Ints
    link_seconds: Ints
    """The time from each stop to the next, which is at least 1."""
    boards: Flags
    alights: Flags
    departures: Ints
    """The times at which its trips leave the first stop."""


@record
class Connections(NamedTuple):
    """They are sorted by departure, with the latest first."""

    trip: Ints
    from_stop: Ints
    to_stop: Ints
    departure: Ints
    arrival: Ints
    boards: Ints
    alights: Ints


def connections_between(patterns: Sequence[ScheduledPattern], start: int, end: int) -> Connections:
    """Return the connections that run wholly within a span, with times counted from its start."""
    parts, trip_count = [np.zeros((len(Connections._fields), 0), np.int64)], 0
    for pattern in patterns:
        if (pattern.link_seconds < 1).any():
            raise ValueError("Every link must take at least one second.")
        times = pattern.departures[:, None] + np.cumsum([0, *pattern.link_seconds]) - start
        trip, link = np.nonzero((times[:, :-1] >= 0) & (times[:, 1:] <= end - start))
        running, trip_number = np.unique(trip, return_inverse=True)
        columns = (
            *(trip_count + trip_number, pattern.stops[link], pattern.stops[link + 1]),
            *(times[trip, link], times[trip, link + 1]),
            *(pattern.boards[link], pattern.alights[link + 1]),
        )
        parts.append(np.array(columns, np.int64))
        trip_count += len(running)
    table = np.hstack(parts)
    latest_first = np.argsort(-table[Connections._fields.index("departure")], kind="stable")
    return Connections(*(frozen(column, np.int32) for column in table[:, latest_first]))
