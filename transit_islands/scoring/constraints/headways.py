"""A line's headway is within a range, and a changed line has one of the allowed headways."""

from collections.abc import Iterator
from math import inf
from typing import Any

from transit_islands.errors import InputError
from transit_islands.model.lines import Line, headway_seconds
from transit_islands.model.plans import UNCHANGED
from transit_islands.scoring.rules import LineConstraint, Rules
from transit_islands.scoring.violations import Rule, Violation
from transit_islands.settings.design import Settings

HEADWAYS_MINUTES = 3, 4, 5, 6, 7, 7.5, 8, 9, 10, 12, 15, 20, 30, 60
_SHORTER_HEADWAYS, _LONGER_HEADWAYS = (0.5, 1, 1.5, 2, 2.5), (90, 120, 180, 240)
_SHORTEST_MINUTES, _LONGEST_MINUTES = 3.0, 60.0

_TOO_OFTEN = Rule("min_headway_minutes", "line {line} runs more often than min_headway_minutes")
_TOO_SELDOM = Rule("max_headway_minutes", "line {line} runs less often than max_headway_minutes")
_UNLISTED = Rule("headways_minutes", "line {line} has a headway that is not in headways_minutes")


class Headways(LineConstraint):
    keys = "min_headway_minutes", "max_headway_minutes", "headways_minutes"

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        shortest, longest = _range_of(self.settings)
        self.allowed = self.allowed_by(self.settings)
        self.seconds = (
            min(self.allowed, default=60 * shortest),
            max(self.allowed, default=60 * longest),
        )
        """The shortest and the longest headway of a line that a search changes."""

    @staticmethod
    def allowed_by(settings: Settings) -> tuple[int, ...]:
        """Return the allowed headways in seconds and in rising order, or none if any is allowed."""
        if (listed := settings.headways_minutes) is None:
            shortest, longest = _range_of(settings)
            usual = (*_SHORTER_HEADWAYS, *HEADWAYS_MINUTES, *_LONGER_HEADWAYS)
            minutes = [one for one in usual if shortest <= one <= longest] or [shortest, longest]
        else:
            least, most = settings.min_headway_minutes or 0, settings.max_headway_minutes or inf
            minutes = [one for one in listed if least <= one <= most]
            if listed and not minutes:
                raise InputError(
                    "None of headways_minutes is within min_headway_minutes and "
                    "max_headway_minutes. Leave those two out."
                )
        return tuple(sorted({round(60 * one) for one in minutes}))

    def line_violations(self, line: Line) -> Iterator[Violation]:
        seconds, settings = headway_seconds(line), self.settings
        if (least := settings.min_headway_minutes) and seconds < 60 * least:
            yield Violation(_TOO_OFTEN, line.name, seconds / 60, least)
        if (most := settings.max_headway_minutes) and seconds > 60 * most + 1:
            yield Violation(_TOO_SELDOM, line.name, seconds / 60, most)
        listed = settings.headways_minutes or ()
        is_listed = not listed or any(abs(60 * minutes - seconds) <= 1 for minutes in listed)
        if not is_listed and self.city.plan.status_of(line) != UNCHANGED:
            yield Violation(_UNLISTED, line.name, seconds / 60)

    def search_limits(self) -> dict[str, Any]:
        shortest, longest = self.seconds
        return {"headways": self.allowed, "shortest_headway": shortest, "longest_headway": longest}


def _range_of(settings: Settings) -> tuple[float, float]:
    """Return the user's limits in minutes. A default makes room for the other limit."""
    least, most = settings.min_headway_minutes, settings.max_headway_minutes
    longest = most or max(_LONGEST_MINUTES, 2 * (least or 0))
    return least or min(_SHORTEST_MINUTES, longest / 2), longest
