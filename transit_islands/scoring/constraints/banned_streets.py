"""No bus uses a street that the user has banned."""

from collections.abc import Iterator

import numpy as np

from transit_islands.model.lines import Line
from transit_islands.model.shapes import links_on
from transit_islands.model.stops import link_rows
from transit_islands.scoring.rules import LineConstraint, Rules
from transit_islands.scoring.violations import Rule, Violation

_BANNED = Rule("banned_streets", "line {line} uses one of banned_streets")


class BannedStreets(LineConstraint):
    keys = ("banned_streets",)

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        links, streets = self.city.links, self.settings.banned_streets
        self.banned = links_on(self.city, streets) if streets else np.zeros_like(links.open)
        self.usable = links.open & ~self.banned
        """Flags the links that a new line may take."""

    def line_violations(self, line: Line) -> Iterator[Violation]:
        taken = (link_rows(self.city.links, pattern.stops) for pattern in line.patterns)
        if self.settings.banned_streets and any(self.banned[rows].any() for rows in taken):
            yield Violation(_BANNED, line.name)
