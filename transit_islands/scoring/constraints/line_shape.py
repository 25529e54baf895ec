"""The standards for a new line: no longer, more roundabout or more one-way than today's lines."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from transit_islands.model.city import City
from transit_islands.model.lines import TURN_METRES, Line, Pattern, metres, seconds
from transit_islands.model.plans import NEW
from transit_islands.scoring.rules import Standard

FACING_METRES = 300.0
"""A stop is served both ways if the way back has a stop this near."""
SHAPING = "lines", "min_stops", "min_line_km", "terminals", "banned_streets", "required_stops"
"""These settings may call for lines that are unlike today's."""
_USUAL_SHARE = 0.8
"""A search draws many lines right up to a limit, so that is set below today's very longest."""

Measure = Callable[[Line, Pattern], float]


def usual_most(city: City, measure: Measure) -> float:
    """Return the figure that most of today's buses on the road stay within."""
    values, weights = _todays(city, measure)
    return float(np.quantile(values, _USUAL_SHARE, weights=weights, method="inverted_cdf"))


def _todays(city: City, measure: Measure) -> tuple[list[float], list[float]]:
    pairs = [(line, one) for line in city.lines if line.is_bus for one in line.patterns]
    weights = [seconds(one) / one.headway_seconds for _, one in pairs]
    return [measure(*pair) for pair in pairs] or [math.nan], weights or [1]


class LineShape(Standard):
    """The figure is that of the worst new line. Today's is that of its usual lines."""

    @abstractmethod
    def of_pattern(self, line: Line, pattern: Pattern) -> float: ...

    def value(self, lines: Sequence[Line]) -> float:
        new = (x for x in lines if x.is_bus and self.city.plan.status_of(x) == NEW)
        return max((self.of_pattern(line, one) for line in new for one in line.patterns), default=0)

    @cached_property
    def today(self) -> float:
        return usual_most(self.city, self.of_pattern)

    def search_limits(self) -> dict[str, Any]:
        is_lifted = self.limit < math.inf and self.gives_way and self.settings.changed(*SHAPING)
        return {self.keys[0]: math.inf if is_lifted else self.limit}


class LineMinutes(LineShape):
    keys, is_share = ("max_line_minutes",), False
    measure = "Minutes that the longest new line takes one way"

    def of_pattern(self, line: Line, pattern: Pattern) -> float:
        return seconds(pattern) / 60

    def default_limit(self) -> float:
        return self.today


class Circuity(LineShape):
    keys, is_share = ("max_circuity",), False
    measure = "Length of the most roundabout new line, over the distance between its ends"

    def of_pattern(self, line: Line, pattern: Pattern) -> float:
        """A loop is measured out to its farthest stop and back."""
        xy = self.city.stops.xy[pattern.stops]
        apart = np.hypot(*(xy - xy[0]).T)
        is_loop = apart[-1] < TURN_METRES < apart.max() / 2
        return metres(pattern) / max(2 * apart.max() if is_loop else apart[-1], 1.0)

    def default_limit(self) -> float:
        """A line that turns one corner is never too roundabout."""
        return max(self.today, 1.6)


class OneWayStops(LineShape):
    keys = ("max_one_way_share",)
    measure = "Stops of the most one-way new line that have no stop for the way back"

    def of_pattern(self, line: Line, pattern: Pattern) -> float:
        back = [one.stops for one in line.patterns if one.direction != pattern.direction]
        if not back:
            return 0.0
        apart = cdist(self.city.stops.xy[pattern.stops], self.city.stops.xy[np.concatenate(back)])
        return float(np.mean(apart.min(axis=1) > FACING_METRES))

    @cached_property
    def today(self) -> float:
        values, weights = _todays(self.city, self.of_pattern)
        return float(np.average(values, weights=weights))

    def default_limit(self) -> float:
        return self.today + 0.03

    def search_limits(self) -> dict[str, Any]:
        return super().search_limits() | {"facing_metres": FACING_METRES}
