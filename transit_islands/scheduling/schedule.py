"""The schedule of a whole network, which the timetable check and the feed's writer both read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transit_islands.model.arrays import Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern, day_seconds
from transit_islands.model.plans import UNCHANGED, Plan
from transit_islands.scheduling.blocks import SAME_TERMINAL_METRES, BlockRule, Trips

_SAME_STOP_METRES = 50.0


@dataclass(frozen=True, eq=False)
class Schedule:
    city: City
    lines: tuple[Line, ...]
    """Every line of the day, with departures for each of its stop patterns."""
    rule: BlockRule

    @property
    def bus_hours(self) -> float:
        """The hours that buses drive in service, in the whole day."""
        return sum(day_seconds(x) for line in self._bus_lines for x in line.patterns) / 3600

    @property
    def peak_bus_hours(self) -> float:
        """The hours that buses drive in service within the peak, trip by trip."""
        patterns = [pattern for line in self._bus_lines for pattern in line.patterns]
        times = np.hstack([(one.departures, one.arrivals) for one in patterns])
        return float(np.diff(times.clip(*self.city.peak_seconds), axis=0).sum() / 3600)

    @cached_property
    def buses(self) -> int:
        """The fewest buses that can drive all the trips of the peak."""
        return self.buses_in(self.city.peak_seconds)

    def buses_in(self, span: tuple[int, int]) -> int:
        lines = self._bus_lines
        return Trips(lines, self.city.stops.xy, self.rule).fewest_buses(span) if lines else 0

    def buses_by_line(self) -> dict[str, int]:
        """Return the same for each line by its id, if buses keep to their lines and terminals."""
        rule = BlockRule(self.rule.layover_share, False, SAME_TERMINAL_METRES)
        return {line.id: self._fewest_buses([line], rule) for line in self._bus_lines}

    def blocks(self, lines: Sequence[Line]) -> dict[str, Indices]:
        """Number the bus of each trip of some lines, by line id and then pattern by pattern."""
        if not lines:
            return {}
        blocks = Trips(lines, self.city.stops.xy, self.rule).blocks(self.city.peak_seconds)
        ends = np.cumsum([sum(len(x.departures) for x in line.patterns) for line in lines])
        return dict(zip((line.id for line in lines), np.split(blocks, ends[:-1]), strict=True))

    def editable(self, plan: Plan) -> Plan:
        """Return the plan of this schedule as a planner edits it, with offsets for departures.

        Its unchanged lines are the city's own.
        """
        today, first = self.city.plan, self.city.peak_seconds[0]
        timed = {line.id: line for line in self.lines}
        lines: list[Line] = []
        offsets: dict[Pattern, int] = {}
        for line in plan.lines:
            if today.status_of(line) == UNCHANGED:
                lines.append(today.counterpart(line) or line)
                continue
            lines.append(line)
            for pattern, other in zip(line.patterns, timed[line.id].patterns, strict=False):
                if len(later := other.departures[other.departures >= first]):
                    offsets[pattern] = int(later.min()) - first
        return Plan(tuple(lines), offsets, shifts=plan.shifts)

    def cautious_buses(self) -> list[int]:
        """Count them again with no empty runs, and then also changing lines only at one stop."""
        rule = self.rule._replace(empty_run_metres=0.0)
        rules = rule, rule._replace(other_line_metres=_SAME_STOP_METRES)
        return [self._fewest_buses(self._bus_lines, one) for one in rules]

    @property
    def _bus_lines(self) -> list[Line]:
        return [line for line in self.lines if line.is_bus]

    def _fewest_buses(self, lines: Sequence[Line], rule: BlockRule) -> int:
        if not lines:
            return 0
        return Trips(lines, self.city.stops.xy, rule).fewest_buses(self.city.peak_seconds)
