"""Today's service in one period of one day, which a proposal's service then is measured against."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from evaluator.demand import Travel
from evaluator.frequency.riders import Riders, Rows, Weights, lay_out
from evaluator.frequency.skims import skim
from evaluator.supply import StopPattern
from transit_islands.model.arrays import Floats
from transit_islands.model.lines import Line, seconds
from transit_islands.model.week import Period
from transit_islands.scheduling.calls import buses_an_hour, buses_on_the_road, calls_by_period
from transit_islands.scoring.constraints.access import Access
from transit_islands.scoring.rules import Rules
from transit_islands.scoring.travel import stop_pattern
from transit_islands.scoring.violations import Measured


class PeriodService:
    """Its figures are those of the period's core.

    Parameters:
        lines: Today's lines, with all their trips of the day.
        travel: The period's trips.
    """

    def __init__(
        self, rules: Rules, day: str, period: Period, lines: Sequence[Line], travel: Travel
    ) -> None:
        self._rules, self.period, self._lines, self._travel = rules, period, lines, travel
        self._is_studied = day == rules.city.day and period[1:] == rules.city.peak_seconds

    @cached_property
    def on_the_road(self) -> float:
        return float(buses_on_the_road(self._lines, [self.period.core])[0])

    @cached_property
    def riders(self) -> Riders:
        settings = self._rules.settings
        penalty = 60 * (settings.transfer_minutes or 0)
        return lay_out(self._travel, Weights(settings.walk_weight, settings.wait_weight, penalty))

    @cached_property
    def todays_seconds(self) -> Rows:
        """The time of each trip today, by the rider model."""
        return np.minimum(skim(self.riders, self.supply_without(())), self.riders.on_foot)

    def supply_without(self, line_ids: Collection[str]) -> list[StopPattern]:
        """Return today's stop patterns, at their mean headways and times, apart from some lines."""
        return [one for line_id, one in self._supply if line_id not in line_ids]

    def buses(self, lines: Sequence[Line]) -> Floats:
        """Return the buses an hour at each stop. One where riders may only alight has a trace."""
        [calls] = calls_by_period(lines, [self.period], len(self._rules.city.stops.ids))
        return buses_an_hour(calls, self.period)

    @cached_property
    def standards(self) -> list[Access]:
        """The standards of access that have a limit, with this period's service as today's.

        The studied peak has none, since the network itself is judged on them.
        """
        if self._is_studied:
            return []
        today = self.buses(self._lines)
        held = (x for x in self._rules.standards if isinstance(x, Access) and x.limit < inf)
        return [one.against(today) for one in held]

    def measured(self, lines: Sequence[Line]) -> Iterator[Measured]:
        buses = self.buses(lines)
        return (one.measured_on(buses) for one in self.standards)

    @cached_property
    def _supply(self) -> list[tuple[str, StopPattern]]:
        (start, end), found = self.period.core, []
        for line_id, one in ((line.id, x) for line in self._lines for x in line.patterns):
            middle = (one.departures + one.arrivals) / 2
            if (is_in := (middle >= start) & (middle < end)).any():
                pace = (one.arrivals - one.departures)[is_in].mean() / seconds(one)
                usual, headway = stop_pattern(one), (end - start) / is_in.sum()
                found.append((line_id, replace(usual, links=usual.links * pace, headway=headway)))
        return found
