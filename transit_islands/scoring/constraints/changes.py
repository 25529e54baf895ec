"""The kept lines stay as they are, and only so many of the others change."""

from collections.abc import Iterator
from typing import Any

from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Constraint
from transit_islands.scoring.violations import Rule, Violation

_NOT_KEPT = Rule("keep_lines", "line {line} is not kept as it is")
_TOO_MANY = Rule("max_changes", "{value} lines change, more than max_changes")
_NO_LIMIT = 2**30


class Changes(Constraint):
    keys = "keep_lines", "max_changes"

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        changes = network.plan.diff(self.rules.baseline)
        gone = [change.before for change in changes if change.before]
        yield from (Violation(_NOT_KEPT, x.name) for x in self.rules.kept.lines if x in gone)
        # A new line in place of a withdrawn one is one change.
        count = max(len(gone), sum(change.after is not None for change in changes))
        if (most := self.settings.max_changes) is not None and count > most:
            yield Violation(_TOO_MANY, value=count, limit=most)

    def search_limits(self) -> dict[str, Any]:
        most = self.settings.max_changes
        return {"most_changes": _NO_LIMIT if most is None else most}
