"""A timetable as connections, each of which is one bus driving from one stop to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluator.jit import Flags, Ints, frozen
from evaluator.records import record


@dataclass(frozen=True)
class ScheduledPattern:
    """A stop pattern with its trips. Times are whole seconds."""

    stops: Ints
    boards: Flags
    alights: Flags
    arrivals: Ints
    departures: Ints
    """This and `arrivals` are by [trip, stop visit]. Every link takes at least a second."""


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
        leaving, arriving = pattern.departures[:, :-1] - start, pattern.arrivals[:, 1:] - start
        if (arriving <= leaving).any():
            raise ValueError("Every link must take at least one second.")
        trip, link = np.nonzero((leaving >= 0) & (arriving <= end - start))
        if not len(trip):
            continue
        columns = (
            *(trip_count + trip - trip[0], pattern.stops[link], pattern.stops[link + 1]),
            *(leaving[trip, link], arriving[trip, link]),
            *(pattern.boards[link], pattern.alights[link + 1]),
        )
        parts.append(np.array(columns, np.int64))
        trip_count += int(trip[-1] - trip[0]) + 1
    table = np.hstack(parts)
    latest_first = np.argsort(-table[Connections._fields.index("departure")], kind="stable")
    return Connections(*(frozen(column, np.int32) for column in table[:, latest_first]))
