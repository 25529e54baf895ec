"""No bus carries more riders than its capacity."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from transit_islands.model.lines import Line
from transit_islands.model.plans import UNCHANGED
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import ROUNDING, Constraint, Rules
from transit_islands.scoring.violations import Rule, Violation

_OVERLOAD = Rule("capacity", "a bus has {value:.1f} riders, and capacity is {limit:.1f}")
_LOAD_GROWTH = 1.2
"""An unchanged line may carry this many times today's load, up to that of the fullest bus."""


class Capacity(Constraint):
    keys = ("capacity",)

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.riders = self.settings.capacity or self._usual_load()
        """The limit on a changed line's load."""

    def limit_of(self, line: Line) -> float:
        """Return the limit on any line's load. By default, one that is fuller today may stay so."""
        existing = self.rules.existing
        if not line.is_bus:
            return inf
        if self.settings.capacity or not existing or existing.plan.status_of(line) != UNCHANGED:
            return self.riders
        own = max((x.peak_load for x in existing.lines if x.service.id == line.id), default=0.0)
        return max(self.riders, min(_LOAD_GROWTH * own, existing.peak_load))

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        loads = ((line.peak_load, self.limit_of(line.service)) for line in network.lines)
        overloads = [(load, limit) for load, limit in loads if load > limit * ROUNDING]
        if overloads and self.rules.has_fleet:
            load, limit = max(overloads)
            yield Violation(_OVERLOAD, value=load, limit=limit)

    def search_limits(self) -> dict[str, Any]:
        return {"capacity": self.riders if self.rules.has_fleet else inf}

    def _usual_load(self) -> float:
        """Return a percentile of today's loads. The fullest of three lines or more is left out."""
        if not self.rules.existing:
            return inf
        lines = (line for line in self.rules.existing.lines if line.service.is_bus)
        loads, buses = np.array(sorted((line.peak_load, line.buses) for line in lines)).T
        percentile = self.settings.capacity_percentile
        rank = np.searchsorted(np.cumsum(buses)[:-1], percentile / 100 * buses.sum())
        if percentile == 100 or len(loads) > 2:
            rank = len(loads) - 1 if percentile == 100 else min(rank, len(loads) - 2)
        return float(loads[rank] or inf)
