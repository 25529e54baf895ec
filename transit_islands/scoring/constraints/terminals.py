"""A line ends at a stop where buses may turn."""

from collections.abc import Iterator
from typing import Any

from transit_islands.model.arrays import Flags
from transit_islands.model.city import City
from transit_islands.model.lines import Line
from transit_islands.scoring.lookup import find_stops
from transit_islands.scoring.rules import LineConstraint, Rules
from transit_islands.scoring.violations import Rule, Violation
from transit_islands.settings.design import Settings

_NO_TERMINAL = Rule("terminals", "line {line} ends at a stop that is not in terminals")


class Terminals(LineConstraint):
    keys = ("terminals",)

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._terminal = allowed_terminals(self.city, self.settings)
        self._ends = self._terminal.copy()  # A bus may also turn at the stop across the street.
        self._ends[self.city.stops.opposite[self._terminal]] = True

    def line_violations(self, line: Line) -> Iterator[Violation]:
        ends = [pattern.stops[end] for pattern in line.patterns for end in (0, -1)]
        if self.settings.terminals and not self._ends[ends].all():
            yield Violation(_NO_TERMINAL, line.name)

    def search_limits(self) -> dict[str, Any]:
        return {"terminal": self._terminal}


def allowed_terminals(city: City, settings: Settings) -> Flags:
    """Flag the stops at which a new line may end."""
    terminal = (city.stops.boundary if settings.terminals else city.stops.terminal).copy()
    terminal[find_stops(city, settings, "terminals")] = True
    return terminal
