"""The share of trips that start near a served stop does not fall."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import ROUNDING, Constraint, Rules
from transit_islands.scoring.violations import Rule, Violation

_LOST = Rule("keep_coverage", "coverage is {value:.1%}, under the existing {limit:.1%}")


class Coverage(Constraint):
    keys = ("keep_coverage",)

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        is_kept = self.settings.keep_coverage and rules.has_fleet
        self.share = rules.existing.coverage if rules.existing and is_kept else 0.0

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        if network.coverage * ROUNDING < self.share:
            yield Violation(_LOST, value=network.coverage, limit=self.share)

    def search_limits(self) -> dict[str, Any]:
        cover, trips = self.rules.assigner.cover, self.rules.assigner.origin_trips
        return {
            "coverage": self.share,
            "cover_start": np.searchsorted(cover.place, np.arange(len(trips) + 1)),
            "cover_stop": cover.stop,
            "cover_share": trips / self.city.demand.trips.sum(),
        }
