"""A network has as many bus lines as the user has asked for."""

from collections.abc import Iterator

from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Constraint
from transit_islands.scoring.violations import Rule, Violation

_OTHER_COUNT = Rule("lines", "there are {value} bus lines, not {limit}")


class LineCount(Constraint):
    keys = ("lines",)

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        if (wanted := self.settings.lines) and wanted != network.line_count:
            yield Violation(_OTHER_COUNT, value=network.line_count, limit=wanted)
