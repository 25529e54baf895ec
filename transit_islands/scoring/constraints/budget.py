"""A network keeps to a budget for a year, in hours, in money or as a share of today's hours."""

from collections.abc import Iterator
from functools import cached_property

from transit_islands.errors import InputError
from transit_islands.model.week import HOUR
from transit_islands.scheduling.week import Week
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Constraint
from transit_islands.scoring.violations import Rule, Violation

_RULE = Rule("budget", "it spends {value:.1%} of its budget for a year")


class Budget(Constraint):
    keys = "budget_share", "budget_hours", "budget_money"

    @cached_property
    def today(self) -> Week:
        city = self.city
        schedule = self.rules.check.day.schedule(city.plan)
        return Week.as_published(city.plan, schedule, city.week, self.settings)

    @cached_property
    def share(self) -> float | None:
        """The budget as a share of what today's service takes, or None if none is given."""
        settings, given = self.settings, self.settings.changed(*self.keys)
        if given and not (self.city.has_buses and (self.city.week or settings.budget_share)):
            remedy = "budget_share, or prepare it again" if self.city.has_buses else "--fleet"
            raise InputError(
                f"{given[0]}: {self.city.name} has no year of buses from a feed. Give {remedy}."
            )
        if settings.budget_hours:
            return settings.budget_hours / self.today.annual.hours
        if settings.budget_money:
            return settings.budget_money / self.today.annual_cost
        return settings.budget_share

    @cached_property
    def fleet_share(self) -> float:
        """The share of today's fleet that it pays for. The hours outside the area stay."""
        if self.share is None:
            return 1.0
        outside = self.today.outside_seconds @ self.today.year.times_a_year / HOUR
        outside /= self.today.annual.hours
        if self.share <= outside:
            raise InputError(
                f"The budget is {self.share:.0%} of today's, and the lines' parts outside the area "
                f"take {outside:.0%}. Raise it, or prepare the city with a larger map."
            )
        return float((self.share - outside) / (1 - outside))

    def spent_by(self, week: Week) -> float:
        """Return the share of the budget that a week's service takes."""
        if self.settings.budget_money:
            return week.annual_cost / self.settings.budget_money
        return week.annual.hours / (self.today.annual.hours * (self.share or 1))

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        if self.share is not None and network.planned_week:
            spent = self.spent_by(network.week)
            if spent > 1 + 1e-9:
                yield Violation(_RULE, value=spent, limit=1.0)
