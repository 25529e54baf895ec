"""The kept lines stay as they are, and only so many of the others change."""

from collections.abc import Iterator
from typing import Any

from transit_islands.model.plans import Plan
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Constraint
from transit_islands.scoring.violations import Rule, Violation

_NOT_KEPT = Rule("keep_lines", "line {line} is not kept as it is")
_TOO_MANY = Rule("max_changes", "{value} lines change, more than max_changes")
_NO_LIMIT = 2**30


class Changes(Constraint):
    keys = "keep_lines", "max_changes", "shifts"

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        return self.violations_of(network.plan)

    def violations_of(self, plan: Plan) -> Iterator[Violation]:
        baseline = self.rules.baseline
        changes = plan.diff(baseline)
        gone = [change.before for change in changes if change.before]
        stay = (line for line in baseline.lines if line not in gone)
        shifted = [line for line in stay if plan.shifts_of(line) != baseline.shifts_of(line)]
        kept = self.rules.kept.lines
        yield from (Violation(_NOT_KEPT, x.name) for x in kept if x in gone or x in shifted)
        # A new line in place of a withdrawn one is one change.
        count = len(shifted) + max(len(gone), sum(change.after is not None for change in changes))
        if (most := self.settings.max_changes) is not None and count > most:
            yield Violation(_TOO_MANY, value=count, limit=most)

    def search_limits(self) -> dict[str, Any]:
        most = 0 if self.settings.shifts == "only" else self.settings.max_changes
        return {"most_changes": _NO_LIMIT if most is None else most}
