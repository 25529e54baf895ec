"""A network needs no more buses than the fleet."""

from collections.abc import Iterator
from math import inf
from typing import Any

from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Constraint, Rules
from transit_islands.scoring.violations import Rule, Violation

_TOO_MANY = Rule("fleet", "it needs {value:.1f} buses, more than the fleet of {limit:.1f}")
_FEED_ROUNDING = 1 + 1e-4
"""A feed gives the headway of a line that runs once a morning only roughly."""


class Fleet(Constraint):
    keys = ("fleet",)

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.buses = self.settings.fleet or (rules.existing.fleet if rules.existing else inf)
        self.budgets = [share * self.buses for share in rules.objective.fleet_shares]
        """The fleet sizes that are designed for, in rising order. Only a front has several."""

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        if self.rules.has_fleet and network.fleet > self.budgets[-1] * _FEED_ROUNDING:
            yield Violation(_TOO_MANY, value=network.fleet, limit=self.budgets[-1])

    def search_limits(self) -> dict[str, Any]:
        return {"fleet": self.buses}
