"""The one place where a city's plans are scored."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from evaluator.demand import Travel
from transit_islands.model.city import City
from transit_islands.model.plans import Plan
from transit_islands.model.shapes import new_street_metres
from transit_islands.scheduling.blocks import BlockRule
from transit_islands.scheduling.service_day import ServiceDay
from transit_islands.scoring.assignment import Assigner
from transit_islands.scoring.constraints.capacity import Capacity
from transit_islands.scoring.constraints.districts import DistrictLosses
from transit_islands.scoring.constraints.headways import Headways
from transit_islands.scoring.deferred import Deferred
from transit_islands.scoring.do_minimum import do_minimum_minutes
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.period_figures import PeriodFigures, period_figures
from transit_islands.scoring.rider_groups import RiderGroups
from transit_islands.scoring.ridership import ridership
from transit_islands.scoring.rules import Rules
from transit_islands.scoring.timetable_check import TimetableCheck
from transit_islands.scoring.travel import travel_of
from transit_islands.scoring.week_planner import WeekPlanner
from transit_islands.scoring.what_if_figures import what_if_figures
from transit_islands.settings.design import Settings
from transit_islands.size_limits import require_memory

_TRANSFER_MINUTES = 2.0
_BYTES_PER_PAIR, _BYTES_PER_LABEL = 64, 64


def check_of(city: City, settings: Settings, travel: Travel | None = None) -> TimetableCheck:
    rule = BlockRule(settings.layover_share, settings.interlining, settings.empty_run_metres)
    day = ServiceDay(city, rule, Headways.allowed_by(settings))
    return TimetableCheck(day, travel or travel_of(city, settings), settings.walk_kmh)


class CityScorer:
    """Gives any plan of one city its schedule, its figures and its constraint violations.

    It is made to last. The walks, the limits and today's figures are worked out only once.

    Parameters:
        settings: The model and the limits. Those that are not set get their defaults here.
        start: The plan that `keep_lines` and `max_changes` refer to, if that is not today's.
    """

    def __init__(self, city: City, settings: Settings, start: Plan | None = None) -> None:
        origins, destinations = len(city.demand.origins_xy), len(city.demand.destinations_xy)
        require_memory(
            destinations * (_BYTES_PER_PAIR * origins + _BYTES_PER_LABEL * len(city.stops.ids)),
            f"Scoring {origins:,} by {destinations:,} zones of {city.name}",
            "prepare it with a larger block_metres",
        )
        model = "blocks" if settings.preset == "paper" else "rider"
        self.city = city
        settings = settings.filled(transfer_minutes=_TRANSFER_MINUTES, model=model)
        is_papers = settings.preset == "paper" or settings.model == "blocks"
        self.settings = settings = settings.filled(standards=not is_papers)
        self.assigner = Assigner(city, settings)
        self.model = self.assigner.model
        self.check = check_of(city, settings, None if city.search_points else self.model.travel)
        self.day = self.check.day
        self.rules = Rules(settings, self.assigner, self.check, start)
        self.weeks = WeekPlanner(self.rules)
        self._groups = RiderGroups(self.check, self.rules.catchments, settings.walk_kmh)

    @cached_property
    def today(self) -> CityNetwork | None:
        """The existing network with all its figures, or None where the city has no buses."""
        return self.rules.existing and self._judged(self.rules.existing)

    def score(self, plan: Plan, name: str = "") -> CityNetwork:
        """Return all the figures of a plan, with its schedule and the constraints it violates."""
        return self._judged(self.assigner.network(plan, name))

    def comparisons(self, network: CityNetwork) -> dict[str, Any]:
        """Compare a scored network with today's, by group of riders and by period."""
        if not self.city.has_buses:
            return {}

        def periods() -> tuple[PeriodFigures, ...]:
            has_periods = self.city.has_timetable
            return tuple(
                period_figures(self.rules, self.weeks, network.week) if has_periods else ()
            )

        return {
            "by_group": Deferred(lambda: tuple(self._groups.figures(network.week.studied))),
            "by_period": Deferred(periods),
            "ridership": ridership(self.check.travel, self.city.plan, network.plan),
            "do_minimum_minutes": do_minimum_minutes(self.rules),
            "what_if": what_if_figures(self.rules, network),
        }

    def _judged(self, network: CityNetwork) -> CityNetwork:
        schedule = self.day.schedule(network.plan)
        network = replace(
            checked := self.check.checked(network, schedule),
            planned_week=Deferred(partial(self.weeks.week, network.plan, schedule)),
            capacity=self.rules[Capacity].riders if self.model.has_fleet else np.inf,
            standards=(
                *self.rules.standards_of(network),
                *self.rules[DistrictLosses].measured(checked),
            ),
            new_street_km=new_street_metres(self.city, network.plan.lines) / 1000,
        )
        return network.with_violations(self.rules.violations(network))
