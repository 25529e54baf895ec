"""The mean trip of no district, and of no group of residents, gets much slower than today."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from transit_islands.errors import InputError
from transit_islands.model.arrays import Floats
from transit_islands.scoring.district_figures import Parts, parts_of
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Constraint, Rules
from transit_islands.scoring.violations import Measured, Rule, Violation

_KEY = "max_district_loss_minutes"
_RULE = Rule(
    _KEY,
    "the mean trip of {items} gets up to {value:.1f} minutes slower, more than "
    "max_district_loss_minutes ({limit:g})",
)


class DistrictLosses(Constraint):
    keys = (_KEY,)

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._limit = self.settings.max_district_loss_minutes
        if self._limit is not None and not (self.city.district_areas and self.city.has_buses):
            raise InputError(
                f"{_KEY}: {self.city.name} has no districts with buses today. Prepare it with "
                "--districts, or leave that setting out."
            )

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        if self._limit is not None and network.checked_schedule:
            losses = self._losses(network)
            if over := [self._parts.names[k] for k in np.flatnonzero(losses > self._limit + 1e-9)]:
                yield Violation(_RULE, value=losses.max(), limit=self._limit, items=tuple(over))

    def measured(self, network: CityNetwork) -> Iterator[Measured]:
        if self._limit is not None:
            measure = "The minutes that the mean trip loses, in the worst district or group"
            yield Measured(_KEY, measure, self._limit, 0.0, self._losses(network).max(), False)

    def origins_at_fault(self, network: CityNetwork) -> Floats | None:
        """Return each origin's share in the parts that lose too much, or None if none does."""
        if self._limit is None or not (is_over := self._losses(network) > self._limit).any():
            return None
        return np.asarray((self._parts.trips[is_over] / self._parts.trips[0]).max(axis=0))

    def _losses(self, network: CityNetwork) -> Floats:
        return np.nan_to_num(self._parts.mean(network.block_minutes - self._today))

    @cached_property
    def _parts(self) -> Parts:
        return parts_of(self.city)

    @cached_property
    def _today(self) -> Floats:
        return self.rules.check.by_origin(self.rules.check.existing_minutes)
