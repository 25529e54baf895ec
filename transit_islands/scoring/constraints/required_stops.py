"""The stops that the user names are served, and so are those where a line leaves the area."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from transit_islands.scoring.lookup import find_stops
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Constraint, Rules
from transit_islands.scoring.violations import Rule, Violation

_MISSED = Rule("required_stops", "stops that must stay served are not ({items})")


class RequiredStops(Constraint):
    keys = ("required_stops",)

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._required = self.city.stops.boundary & (self.city.stops.lines_through > 0)
        self._required[find_stops(self.city, self.settings, "required_stops")] = True
        self.stops = np.flatnonzero(self._required)

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        assert network.stop_use
        if len(missed := np.flatnonzero(self._required & ~network.stop_use.served)):
            yield Violation(_MISSED, items=tuple(self.city.stops.ids[stop] for stop in missed))

    def search_limits(self) -> dict[str, Any]:
        return {"required": self.stops}
