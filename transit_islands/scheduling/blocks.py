"""Vehicle scheduling: the fewest buses that can drive some lines' trips, and each one's block."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial.distance import cdist

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.footways import DETOUR
from transit_islands.model.lines import Line, Pattern, seconds

SAME_TERMINAL_METRES = 500.0
_EMPTY_METRES_A_SECOND = 20 / 3.6
_ROUNDING_SECONDS = 30
"""Timetables are published in whole minutes, so a layover may seem this much too short."""
_OTHER_LINE_SECONDS, _EMPTY_WEIGHT = 900, 4
"""A bus rather waits this long than changes line, or this many times as long as it runs empty."""
_NO_LINK, _HOUR = 1e9, 3600


class BlockRule(NamedTuple):
    """When a bus may drive one trip after another."""

    layover_share: float
    """The rest after a trip, as a share of the trip's running time."""
    interlining: bool
    empty_run_metres: float
    """The farthest that a bus drives empty, in a straight line. With 0 it never does."""
    other_line_metres: float = SAME_TERMINAL_METRES
    """A bus goes on to another line's stop within this distance in no time."""


class Trips:
    """The trips of some lines, listed line by line and then pattern by pattern."""

    def __init__(self, lines: Sequence[Line], stops_xy: Floats, rule: BlockRule) -> None:
        patterns = [pattern for line in lines for pattern in line.patterns]
        self.pattern = np.repeat(np.arange(len(patterns)), [len(x.departures) for x in patterns])
        self.departure = np.concatenate([pattern.departures for pattern in patterns])
        self.arrival = np.concatenate([pattern.arrivals for pattern in patterns])
        rest = rule.layover_share * (self.arrival - self.departure) - _ROUNDING_SECONDS
        self._rested = self.arrival + rest.clip(0)
        line = np.repeat(np.arange(len(lines)), [len(one.patterns) for one in lines])
        self._is_same_line = line[:, None] == line
        self._empty = _empty_seconds(patterns, self._is_same_line, stops_xy, rule)

    def fewest_buses(self, span: tuple[int, int]) -> int:
        """Count the buses for the trips that run within a span, as a minimum path cover."""
        return self.fewest_among(self._runs_in(span))

    def fewest_among(self, trips: Flags) -> int:
        some = _where(trips)
        if not len(some):
            return 0
        follows = self._spare_seconds(some, some) >= 0
        return int((maximum_bipartite_matching(csr_array(follows)) < 0).sum())

    def blocks(self, peak: tuple[int, int]) -> Indices:
        """Number each trip's bus, so that the peak has no more buses than `fewest_buses`.

        The peak's trips are chained among themselves, and so are those of each other hour. Each
        chain then goes to a bus that is free by that time, or else to a new one.
        """
        batch = np.where(self._runs_in(peak), peak[0], self.departure // _HOUR * _HOUR)
        batch = np.where(self.departure >= peak[1], np.maximum(batch, peak[1]), batch)
        batch = np.where(self.arrival <= peak[0], np.minimum(batch, peak[0] - 1), batch)
        before, has_next = np.full(len(batch), -1), np.zeros(len(batch), bool)

        def link(firsts: Flags, seconds: Flags) -> None:
            ends, starts = _where(firsts & ~has_next), _where(seconds & (before < 0))
            first, second = self._best_links(ends, starts)
            before[second], has_next[first] = first, True

        for time in np.unique(batch):
            link(batch == time, batch == time)
            link(batch < time, batch == time)
        block, buses = np.zeros(len(batch), np.int32), 0
        for trip in np.argsort(self.departure, kind="stable").tolist():
            block[trip] = buses if before[trip] < 0 else block[before[trip]]
            buses += before[trip] < 0
        return block

    def _best_links(self, firsts: Indices, seconds: Indices) -> tuple[Indices, Indices]:
        """Pair as many trips as can be, with the least waiting, interlining and empty running."""
        spare = self._spare_seconds(firsts, seconds)
        pairs = np.ix_(self.pattern[firsts], self.pattern[seconds])
        cost = _EMPTY_WEIGHT * self._empty + _OTHER_LINE_SECONDS * ~self._is_same_line
        cost = np.where(spare >= 0, spare.clip(0) + cost[pairs], _NO_LINK)
        rows, columns = linear_sum_assignment(cost)
        is_possible = cost[rows, columns] < _NO_LINK
        return firsts[rows[is_possible]], seconds[columns[is_possible]]

    def _spare_seconds(self, firsts: Indices, seconds: Indices) -> Floats:
        """Return how long a bus would wait between two trips. It is negative if it comes late."""
        empty = self._empty[self.pattern[firsts]][:, self.pattern[seconds]]
        return np.asarray(self.departure[seconds] - self._rested[firsts, None] - empty)

    def _runs_in(self, span: tuple[int, int]) -> Flags:
        return np.asarray((self.arrival > span[0]) & (self.departure < span[1]))


def _where(flags: Flags) -> Indices:
    return np.flatnonzero(flags).astype(np.int32)


def _empty_seconds(
    patterns: Sequence[Pattern], is_same_line: Flags, stops_xy: Floats, rule: BlockRule
) -> Floats:
    """Return the empty run from the end of each pattern to the start of each, or infinity."""
    last, first = (stops_xy[[pattern.stops[end] for pattern in patterns]] for end in (-1, 0))
    apart = cdist(last, first)
    driven = np.where(
        apart <= rule.empty_run_metres, apart * DETOUR / _EMPTY_METRES_A_SECOND, np.inf
    )
    if rule.empty_run_metres:
        # Where today's buses must drive back empty, they may. That is no longer than their trip.
        back = np.diag(apart)[:, None].clip(SAME_TERMINAL_METRES)
        running = np.array([[seconds(one) * (1 + rule.layover_share)] for one in patterns])
        is_known = is_same_line & np.array([[one.empty_seconds > 0] for one in patterns])
        known = np.floor(running * np.minimum(apart / back, 1))
        driven = np.where(is_known, np.minimum(known, driven), driven)
    driven[apart < np.where(is_same_line, SAME_TERMINAL_METRES, rule.other_line_metres)] = 0
    return np.where(is_same_line | rule.interlining, driven, np.inf)
