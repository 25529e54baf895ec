"""Only a small share of trips gets much slower than today, by the timetable check."""

from collections.abc import Iterator
from functools import cached_property
from math import inf
from typing import Any

from transit_islands.scoring.constraints.changes import Changes
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Constraint, Standard
from transit_islands.scoring.timetable_check import FELT_MINUTES, LONGEST_MINUTES
from transit_islands.scoring.violations import Rule, Violation

_DEFAULT_SHARES = 0.03, 0.005
_RULES = [
    Rule(
        f"max_slower_{minutes}_share",
        f"{{value:.2%}} of all trips get {minutes} minutes slower, more than "
        f"max_slower_{minutes}_share ({{limit:.2%}})",
    )
    for minutes in FELT_MINUTES
]


class Losers(Constraint):
    keys = "max_slower_5_share", "max_slower_10_share"

    @cached_property
    def shares(self) -> tuple[float, float]:
        """The greatest shares of trips that may get 5 and 10 minutes slower. 1 is no limit.

        The defaults hold only if today's network meets the other constraints. So they can always
        be met, and a smaller fleet or a banned street is not refused because of them.
        """
        rules, settings = self.rules, self.settings
        if not (rules.existing and rules.has_fleet):
            return 1.0, 1.0
        five, ten = settings.max_slower_5_share, settings.max_slower_10_share
        if five is None:
            is_exempt = settings.preset == "paper" or rules.objective.is_front
            is_ruled_out = is_exempt or rules.violations(
                rules.existing, but=(Changes, Losers, Standard)
            )
            five = 1.0 if is_ruled_out else _DEFAULT_SHARES[0] * self._servable_share()
        if ten is None:
            ten = five * _DEFAULT_SHARES[1] / _DEFAULT_SHARES[0] if five < 1 else 1.0
        return five, ten

    def _servable_share(self) -> float:
        """Under the standards, a default limit is a share of the trips that can be made today."""
        check = self.rules.check
        can_be_made = self.settings.standards and check.mean(
            check.existing_minutes < LONGEST_MINUTES
        )
        return can_be_made or 1.0

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        found = network.slower_5_share, network.slower_10_share
        for rule, share, limit in zip(_RULES, found, self.shares, strict=True):
            if share is not None and share > limit:
                yield Violation(rule, value=share, limit=limit)

    def search_limits(self) -> dict[str, Any]:
        return {"slower_shares": [share if share < 1 else inf for share in self.shares]}
