"""What a rider takes in a proposal, for each stretch of one of today's lines."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Floats
from transit_islands.model.lines import Line, Pattern, seconds
from transit_islands.model.polylines import step_metres
from transit_islands.model.walks import USUAL_SECONDS_PER_METRE
from transit_islands.scoring.networks import CityLine, CityNetwork

_SAME_PLACE_METRES = 100.0
_NEAR_METRES = 250.0
"""A line stands in for a stop if it calls this near, since a redesign may move or thin stops."""
_CHANGE_SECONDS = 300
_DETOUR_FACTOR, _DETOUR_SECONDS = 2, 240
"""A line that takes longer than this between two stops goes round by another way."""


class Stretch(NamedTuple):
    """A part of a stop pattern, between two of its stop visits."""

    pattern: Pattern
    first: int
    last: int
    lines: tuple[CityLine, ...]
    """The lines that run all of it, the best first. There are none if no bus does."""


def main_ways(line: Line) -> list[Pattern]:
    """Return the busiest pattern of each direction, and each branch that serves other stops."""

    def work(pattern: Pattern) -> tuple[float, float]:
        in_peak = pattern.headway_seconds and 1 / pattern.headway_seconds
        return seconds(pattern) * in_peak, seconds(pattern) * len(pattern.departures)

    ways: list[Pattern] = []
    for pattern in sorted(line.patterns, key=work, reverse=True):
        same_way = (one.stops for one in ways if one.direction == pattern.direction)
        if not np.isin(pattern.stops, np.concatenate([[], *same_way])).all():
            ways.append(pattern)
    return sorted(ways, key=lambda pattern: pattern.direction)


class Replacements:
    """Finds the stretches of any stop pattern, in one network."""

    def __init__(self, network: CityNetwork) -> None:
        self._xy, self._lines = network.city.stops.xy, network.lines
        visits = [
            (number, one, one.seconds_to_stops)
            for number, line in enumerate(network.lines)
            for one in line.service.patterns
        ]
        sizes = [len(one.stops) for _, one, _ in visits]
        self._pattern = np.repeat(np.arange(len(visits)), sizes)
        self._line = np.array([number for number, _, _ in visits])[self._pattern]
        self._stop = np.concatenate([one.stops for _, one, _ in visits])
        self._seconds = np.concatenate([times for _, _, times in visits])
        self._tree = KDTree(self._xy[self._stop])
        self._boarding = np.array([30 * one.headway_minutes for one in network.lines])

    def stretches(self, pattern: Pattern) -> Iterator[Stretch]:
        """Follow a rider from end to end, who waits, walks and changes as little as they can."""
        costs, first = self._link_costs(pattern), 0
        for taken, links in groupby(self._cheapest_lines(costs)):
            last = first + len(list(links))
            total = costs[first:last].sum(axis=0) + self._boarding
            others = (k for k in np.argsort(total, kind="stable") if total[k] < np.inf)
            numbers = dict.fromkeys([taken, *others]) if taken >= 0 else ()
            yield Stretch(pattern, first, last, tuple(self._lines[k] for k in numbers))
            first = last

    def _link_costs(self, pattern: Pattern) -> Floats:
        """Return the seconds by [link, line], with the walks to its stops. They may be infinite."""
        xy = self._xy[pattern.stops]
        near = [np.array(one, int) for one in self._tree.query_ball_point(xy, _NEAR_METRES)]
        costs = np.full((len(xy) - 1, len(self._lines)), np.inf)
        for link, usual in enumerate(pattern.link_seconds.tolist()):
            on, off = near[link][:, None], near[link + 1]
            pairs = np.nonzero((self._pattern[on] == self._pattern[off]) & (on < off))
            on, off = near[link][pairs[0]], off[pairs[1]]
            start, end = self._xy[self._stop[on]], self._xy[self._stop[off]]
            ride = self._seconds[off] - self._seconds[on]
            walk = np.hypot(*(start - xy[link]).T) + np.hypot(*(end - xy[link + 1]).T)
            is_along = (walk == 0) | ((end - start) @ (xy[link + 1] - xy[link]) > 0)
            is_along &= ride <= _DETOUR_FACTOR * usual + _DETOUR_SECONDS
            cost = ride + walk * USUAL_SECONDS_PER_METRE
            np.minimum.at(costs[link], self._line[on[is_along]], cost[is_along])
        costs[step_metres(xy) < _SAME_PLACE_METRES] = 0  # A rider stays on whichever bus they have.
        return costs

    def _cheapest_lines(self, costs: Floats) -> Sequence[int]:
        """Choose a line for each link by dynamic programming, or -1 where none runs."""
        costs = np.c_[costs, np.where(np.isinf(costs).all(axis=1) | ~costs.any(axis=1), 0, np.inf)]
        boarding = np.r_[self._boarding + _CHANGE_SECONDS, 0]
        best = [boarding + costs[0]]
        for link in costs[1:]:
            best.append(np.minimum(best[-1], best[-1].min() + boarding) + link)
        chosen = [int(best[-1].argmin())]
        for before in reversed(best[:-1]):
            stays = before[chosen[-1]] <= before.min() + boarding[chosen[-1]]
            chosen.append(chosen[-1] if stays else int(before.argmin()))
        return [k if k < len(self._lines) else -1 for k in reversed(chosen)]
