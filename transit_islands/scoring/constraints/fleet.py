"""A network keeps to its budget of buses.

By default that is today's buses, counted in vehicle blocks, and today's bus-hours. The second limit
matters where today's buses stand idle for long, since that time is not free to be driven. A given
`fleet` is counted by headways instead. So is the fleet of a front, the one without interlining, and
the one that a budget for a year pays for.
"""

from collections.abc import Iterator
from functools import cached_property
from math import inf
from typing import Any

from transit_islands.model.lines import per_second, seconds
from transit_islands.model.plans import Plan
from transit_islands.scheduling.schedule import Schedule
from transit_islands.scoring.constraints.budget import Budget
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Constraint, Rules
from transit_islands.scoring.violations import Rule, Violation

_BY_HEADWAYS = Rule(
    "fleet", "it needs {value:.1f} buses by its headways, more than the fleet of {limit:.1f}"
)
_BY_BLOCKS = Rule("buses", "its trips need {value} buses, more than the existing {limit}")
_HOURS = Rule("bus_hours", "it drives {value:.1f} bus-hours, more than the existing {limit:.1f}")
_FEED_ROUNDING = 1 + 1e-4
"""A feed gives the headway of a line that runs once a morning only roughly."""


class Fleet(Constraint):
    keys = "fleet", "interlining", "empty_run_metres"

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        budget = rules[Budget]
        today = rules.existing.fleet if rules.existing else inf
        self.buses = self.settings.fleet or today * budget.fleet_share
        """The fleet by headways, to which the islands keep under either kind of budget."""
        self.budgets = [share * self.buses for share in rules.objective.fleet_shares]
        """The fleet sizes that are designed for, in rising order. Only a front has several."""
        is_default = not (self.settings.fleet or budget.share or rules.objective.is_front)
        self._is_by_blocks = bool(is_default and self.settings.interlining and rules.existing)
        self.may_use_todays = self._is_by_blocks and not rules.objective.is_cost
        """Whether a timetable may use all of today's buses and bus-hours, and not only its own."""

    @cached_property
    def today(self) -> Schedule:
        return self.rules.check.day.schedule(self.city.plan)

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        if not self.rules.has_fleet:
            return
        if self._is_by_blocks and (existing := self.rules.existing):
            if network.buses and network.buses > self.today.buses:
                yield Violation(_BY_BLOCKS, value=network.buses, limit=self.today.buses)
            if not self.allows_hours_of(network.plan):
                yield Violation(_HOURS, value=network.bus_hours, limit=existing.bus_hours)
        elif network.fleet > self.budgets[-1] * _FEED_ROUNDING:
            yield Violation(_BY_HEADWAYS, value=network.fleet, limit=self.budgets[-1])

    def allows_hours_of(self, plan: Plan) -> bool:
        today = per_second(self.city.lines, seconds)
        return per_second(plan.lines, seconds) <= today * _FEED_ROUNDING

    def search_limits(self) -> dict[str, Any]:
        return {"fleet": self.buses}
