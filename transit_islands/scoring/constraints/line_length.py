"""A line is neither too short nor too long, in stops and in kilometres."""

from collections.abc import Iterator
from typing import Any

from transit_islands.model.lines import Line, metres
from transit_islands.scoring.constraints.line_shape import SHAPING, usual_most
from transit_islands.scoring.rules import LineConstraint, Rules
from transit_islands.scoring.violations import Rule, Violation

_STOPS = Rule("line_stops", "line {line} is outside min_stops and max_stops")
_KM = Rule("line_km", "line {line} is outside min_line_km and max_line_km")
_SHORTEST_KM, _LONGEST_KM, _MOST_STOPS = 1.5, 20.0, 60
_OVER_LONGEST_EXISTING = 1.25


class LineLength(LineConstraint):
    """The defaults leave room for new lines that are like the existing ones."""

    keys = "min_stops", "max_stops", "min_line_km", "max_line_km"

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        settings = self.settings
        patterns = [pattern for line in self.city.lines if line.is_bus for pattern in line.patterns]
        existing_km = [metres(pattern) / 1000 for pattern in patterns]
        existing_stops = max((len(pattern.stops) for pattern in patterns), default=0)
        longest_km = settings.max_line_km or max(
            _LONGEST_KM,
            _OVER_LONGEST_EXISTING * max(existing_km, default=0),
            2 * (settings.min_line_km or 0),
        )
        if settings.standards and patterns and not settings.changed("max_line_km", *SHAPING):
            longest_km = usual_most(self.city, lambda _, pattern: metres(pattern) + 1) / 1000
        if (shortest_km := settings.min_line_km) is None:
            shortest_km = min(_SHORTEST_KM, longest_km / 2, *existing_km)
        most_stops = settings.max_stops or max(
            _MOST_STOPS, _OVER_LONGEST_EXISTING * existing_stops, 2 * (settings.min_stops or 0)
        )
        self.metres = 1000.0 * shortest_km, 1000.0 * longest_km
        self.stops = settings.min_stops or 2, int(most_stops)

    def line_violations(self, line: Line) -> Iterator[Violation]:
        settings = self.settings
        for rule, values, least, most in (
            (
                _KM,
                [metres(x) / 1000 for x in line.patterns],
                settings.min_line_km,
                settings.max_line_km,
            ),
            (_STOPS, [len(x.stops) for x in line.patterns], settings.min_stops, settings.max_stops),
        ):
            if least and min(values) < least:
                yield Violation(rule, line.name, min(values), least)
            elif most and max(values) > most:
                yield Violation(rule, line.name, max(values), most)

    def search_limits(self) -> dict[str, Any]:
        names = "fewest_stops", "most_stops", "shortest_metres", "longest_metres"
        return dict(zip(names, (*self.stops, *self.metres), strict=True))
