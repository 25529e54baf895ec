"""Counted boardings beside the modelled ones, and beside the guess that they follow the buses."""

from math import nan
from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.scoring.networks import CityNetwork

_FEWEST_LINES = 3


class CountCheck(NamedTuple):
    """Each array has an entry for each counted line."""

    names: list[str]
    counted: Floats
    modelled: Floats
    buses: Floats

    def verdict(self) -> str:
        model, guess = (correlation(self.counted, one) for one in (self.modelled, self.buses))
        totals = (
            f"On the lines with counts, the model has {self.modelled.sum():,.0f} boardings, and "
            f"{self.counted.sum():,.0f} were counted."
        )
        if np.isnan(model + guess):
            return f"{totals} The lines are too few or too alike for a correlation."
        better = "better than" if round(model, 2) > round(guess, 2) else "no better than"
        return (
            f"Over {len(self.names):,} lines, modelled boardings correlate with the counts at "
            f"{model:.2f}. That is {better} the plain guess that boardings follow buses, at "
            f"{guess:.2f}. {totals}"
        )


def count_check(existing: CityNetwork) -> CountCheck | None:
    """Return None if the city has no counts, or if the network is not the one that was counted."""
    counts, services = existing.city.counts, tuple(line.service for line in existing.lines)
    if not counts or services != existing.city.lines:
        return None
    by_id = {line.service.id: line for line in existing.lines}
    lines = [by_id[line_id] for line_id in counts.line_ids]
    modelled, buses = np.array([(line.boardings, line.buses) for line in lines]).T
    return CountCheck([line.name for line in lines], counts.boardings, modelled, buses)


def correlation(a: Floats, b: Floats) -> float:
    """Return Pearson's coefficient, or NaN where it would say nothing."""
    is_telling = len(a) >= _FEWEST_LINES and np.ptp(a) > 0 and np.ptp(b) > 0
    return float(np.corrcoef(a, b)[0, 1]) if is_telling else nan
