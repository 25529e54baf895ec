"""The schedule of a whole network, which the timetable check and the feed's writer both read."""

from dataclasses import dataclass

from transit_islands.model.arrays import Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern, day_seconds
from transit_islands.model.plans import UNCHANGED, Plan
from transit_islands.scheduling.blocks import Trips


@dataclass(frozen=True, eq=False)
class Schedule:
    city: City
    lines: tuple[Line, ...]
    """Every line of the day, with departures for each of its stop patterns."""
    layover_share: float
    """The rest that a bus is given after a trip, as a share of the trip's running time."""

    @property
    def bus_hours(self) -> float:
        """The hours that buses drive in service, in the whole day."""
        patterns = (pattern for line in self.lines if line.is_bus for pattern in line.patterns)
        return sum(map(day_seconds, patterns)) / 3600

    def peak_buses(self) -> dict[str, int]:
        """Return, by line id, the fewest buses that can drive each bus line's trips in the peak."""
        buses, peak = (line for line in self.lines if line.is_bus), self.city.peak_seconds
        return {line.id: self._trips(line).fewest_buses(peak) for line in buses}

    def blocks(self, line: Line) -> Indices:
        """Number the bus of each of a line's trips, which are listed pattern by pattern."""
        return self._trips(line).blocks()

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
        return Plan(tuple(lines), offsets)

    def _trips(self, line: Line) -> Trips:
        return Trips(line, self.city.stops.xy, self.layover_share)
