"""How a week of service compares with today's in each period, by the timetable check."""

from collections.abc import Iterator
from typing import NamedTuple

from transit_islands.model.week import HOUR, WEEKDAY, Period
from transit_islands.scheduling.schedule import Schedule
from transit_islands.scheduling.week import Week
from transit_islands.scoring.constraints.budget import Budget
from transit_islands.scoring.period_demand import PeriodDemand
from transit_islands.scoring.rules import Rules
from transit_islands.scoring.timetable_check import TimetableCheck, moments_of
from transit_islands.scoring.violations import Measured
from transit_islands.scoring.week_planner import WeekPlanner

_SEED = 0
"""It is not the planner's, so these riders are not those that the headways were chosen for."""


class PeriodFigures(NamedTuple):
    """A row of `periods.csv`. The riders are modelled, and there are none at night."""

    day: str
    period: Period
    hours_today: float
    hours: float
    buses_today: int
    buses: int
    minutes_today: float | None
    minutes: float | None
    slower_5_share: float | None
    standards: tuple[Measured, ...]

    @property
    def is_met(self) -> bool:
        return all(one.is_met for one in self.standards)

    @property
    def name(self) -> str:
        return f"{self.day if self.day == WEEKDAY else self.day.capitalize()} {self.period.name}"


def period_figures(rules: Rules, planner: WeekPlanner, week: Week) -> Iterator[PeriodFigures]:
    kmh, today = rules.settings.walk_kmh, rules[Budget].today
    transfer = rules.assigner.model.search_travel.transfer
    demand = PeriodDemand(rules.city, rules.catchments, transfer, kmh, _SEED)
    for kind in (one for one in today.days if one in week.days):
        both = today.days[kind], week.days[kind]
        for service in planner.days[kind].periods:
            period = service.period
            if not any(hours := [_hours(one, period) for one in both]):
                continue
            times: tuple[float | None, ...] = None, None, None
            if not period.is_night:
                travel, moments = demand.travel(kind, period), moments_of(period.core)[::2]
                check = TimetableCheck(rules.check.day, travel, kmh, moments.copy())
                before, after = (check.minutes(one.lines) for one in both)
                times = check.mean(before), check.mean(after), check.mean(after - before >= 5)
            standards = tuple(service.measured(both[1].lines))
            buses = [one.buses_in(period.core) for one in both]
            yield PeriodFigures._make((kind, period, *hours, *buses, *times, standards))


def _hours(schedule: Schedule, period: Period) -> float:
    patterns = (one for line in schedule.lines if line.is_bus for one in line.patterns)
    seconds = ((x.arrivals - x.departures)[period.holds(x.departures)].sum() for x in patterns)
    return float(sum(seconds) / HOUR)
