"""Where the objective is cost, the mean travel time is no longer than today's."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from transit_islands.scoring.constraints.fleet import Fleet
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import ROUNDING, Constraint, Rules
from transit_islands.scoring.violations import Rule, Violation

_BY_MODEL = Rule("mean_minutes", "the mean travel time is over the existing {limit:.2f} minutes")
_BY_CHECK = Rule(
    "timetable_minutes", "the mean travel time by the timetable is over {limit:.2f} minutes"
)
_SAVING_AT_FULL_RESERVE = 0.25
"""The reserve on travel time grows with the buses saved, and is whole at this share of them."""


class TravelTime(Constraint):
    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        existing = rules.existing
        self._minutes = existing.mean_minutes if existing and rules.objective.is_cost else inf

    def longest_by_check(self, fleet: float) -> float:
        """Return the limit on the timetable check's minutes, for a network with so many buses."""
        if self._minutes == inf:
            return inf
        saved = np.clip(1 - fleet / self.rules[Fleet].buses, 0, _SAVING_AT_FULL_RESERVE)
        reserve = self.settings.reserve_share * (saved / _SAVING_AT_FULL_RESERVE)
        return float(self.rules.check.mean(self.rules.check.existing_minutes) / (1 + reserve))

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        if self.rules.has_fleet and network.mean_minutes > self._minutes * ROUNDING:
            yield Violation(_BY_MODEL, value=network.mean_minutes, limit=self._minutes)
        if network.timetable_minutes > (longest := self.longest_by_check(network.fleet)) * ROUNDING:
            yield Violation(_BY_CHECK, value=network.timetable_minutes, limit=longest)

    def search_limits(self) -> dict[str, Any]:
        return {
            "mean_seconds": 60 * self._minutes,
            "reserve": self.settings.reserve_share,
            "saving_at_full_reserve": _SAVING_AT_FULL_RESERVE,
        }
