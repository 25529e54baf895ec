"""Plan a network's service for a week, within the hours that each kind of day may have."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from transit_islands.model.lines import Line, day_seconds, per_second, seconds, whole_day
from transit_islands.model.plans import Plan
from transit_islands.model.week import WEEKDAY
from transit_islands.scheduling.schedule import Schedule
from transit_islands.scheduling.week import Week
from transit_islands.scoring.constraints.access import Access
from transit_islands.scoring.constraints.banned_streets import BannedStreets
from transit_islands.scoring.constraints.budget import Budget
from transit_islands.scoring.day_planner import Changed, DayPlanner
from transit_islands.scoring.period_demand import PeriodDemand
from transit_islands.scoring.period_standards import Leeway
from transit_islands.scoring.rules import Rules

_WHOLE_BUSES = 0.88
"""Lines with whole buses may drive this share of a peak's hours and still have spent its budget."""
_MOST_TRIES, _MARGIN, _SEED = 3, 0.999, 1


class WeekPlanner:
    def __init__(self, rules: Rules) -> None:
        self._rules, self._city, self._budget = rules, rules.city, rules[Budget]

    def week(self, plan: Plan, schedule: Schedule) -> Week:
        """Return the week of a plan, given the schedule that its timetable check saw."""
        if plan.week and plan.week.published:
            return Week.as_published(plan, schedule, plan.week.published, self._rules.settings)
        today, same = self._budget.today, plan.untouched(self._city.plan)
        if plan.week and plan.week.days.keys() != today.days.keys():  # It is a feed of one day.
            today = Week.as_published(today.plan, today.studied, None, self._rules.settings)
        edited = plan.week.edited if plan.week else frozenset()
        week = replace(
            today,
            plan=plan,
            days={**today.days, self._city.day: schedule},
            replaced=frozenset(x.id for x in self._city.lines if x.id not in same) | edited,
            changed=frozenset(x.id for x in plan.lines if x.id not in same) | edited,
        )
        if plan.week:
            days = {x: replace(schedule, lines=y) for x, y in plan.week.days.items()}
            return replace(week, days=days, changed=week.changed | week.replaced)
        if not (self._city.has_timetable and self._city.has_buses):
            return week
        share, leeway = self._budget.share, self._leeway(week)
        for _ in range(_MOST_TRIES):  # Money is not in proportion to hours, so it may take several.
            days = {**week.days, **dict(self._days(week, share, leeway))}
            planned = replace(week, days=days, changed=week.changed | week.replaced)
            if share is None or (spent := self._budget.spent_by(planned)) <= 1:
                break
            share *= _MARGIN / spent
        return planned

    @cached_property
    def days(self) -> dict[str, DayPlanner]:
        rules = self._rules
        transfer, kmh = rules.assigner.model.search_travel.transfer, rules.settings.walk_kmh
        demand = PeriodDemand(self._city.as_searched, rules.catchments, transfer, kmh, _SEED)
        return {
            x: DayPlanner(rules, x, y.lines, demand) for x, y in self._budget.today.days.items()
        }

    def work_ahead(self) -> None:
        """Measure today's service in each period, which every week is planned against."""
        if self._city.has_timetable and self._city.has_buses:
            for period in (one for day in self.days.values() for one in day.periods):
                _ = [one.needs for one in period.standards]

    def _leeway(self, week: Week) -> Leeway:
        """A network that misses a standard in the peak is meant to, so it keeps no old route."""
        standards = (x for x in self._rules.standards if isinstance(x, Access))
        measured = [one.measured(week.plan.lines) for one in standards]
        missed = {x.standard: max(0.0, x.value - x.limit) for x in measured}
        lines = (x for day in self._budget.today.days.values() for x in day.lines)
        banned = {x.id for x in lines if any(self._rules[BannedStreets].line_violations(x))}
        return Leeway(missed, week.replaced - banned if all(x.is_met for x in measured) else ())

    def _days(
        self, week: Week, share: float | None, leeway: Leeway
    ) -> Iterator[tuple[str, Schedule]]:
        """Under a budget, the weekdays make up for a weekend that cannot keep to its part."""
        lines, overspent = week.new_lines(self._city.day), 0.0
        former = per_second([x for x in self._city.lines if x.id in week.replaced], seconds)
        for kind in sorted(week.days, key=lambda kind: kind == WEEKDAY):
            gone = week.replaced | week.changed
            kept = [line for line in week.days[kind].lines if line.id not in gone]
            replaced = [x for x in self._budget.today.days[kind].lines if x.id in week.replaced]
            times = week.days_a_year(kind)
            if share is None:
                allowance = self._in_proportion(kind, lines, replaced, former)
            else:
                allowance = self._within(week, kind, share) - overspent / (times or 1)
            changed = Changed(lines, kept, replaced, week.replaced, former, leeway)
            planned = self.days[kind].lines(changed, allowance) if lines else []
            overspent = max(0.0, _seconds(planned) - allowance) * times
            yield kind, replace(week.days[kind], lines=whole_day(planned, kept))

    def _in_proportion(
        self, kind: str, lines: Sequence[Line], replaced: Sequence[Line], former: float
    ) -> float:
        """Return the replaced lines' hours, scaled as the changed lines are in the peak."""
        own, settings = per_second(lines, seconds), self._rules.settings
        if not former:
            everything = self._budget.today.days[kind].lines
            return _seconds(everything) * own / per_second(self._city.lines, seconds)
        is_todays_budget = settings.fleet is None and settings.objective == "time"
        level = min(own / former / _WHOLE_BUSES, 1) if is_todays_budget else 0
        return _seconds(replaced) * max(own / former, level)

    def _within(self, week: Week, kind: str, share: float) -> float:
        """Return what a share of today's hours leaves, on the sample day and over a year."""
        left = share * self._budget.today.kept_seconds - week.kept_seconds
        on_sample, days = left[week.year.samples[kind]], week.days_a_year(kind)
        in_a_year = week.year.times_a_year @ (left * (week.year.kinds == kind))
        return float(min(on_sample, in_a_year / days) if days else on_sample)


def _seconds(lines: Sequence[Line]) -> float:
    return sum(day_seconds(one) for line in lines if line.is_bus for one in line.patterns)
