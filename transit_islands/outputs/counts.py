"""Counted boardings beside the modelled ones, and beside the guess that they follow the buses."""

from typing import NamedTuple

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.scoring.count_sites import CountSites, correlation
from transit_islands.scoring.networks import CityNetwork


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


def verdict_by_stop(existing: CityNetwork) -> str:
    """Return nothing if the city has no counts by stop, or if this is not the counted network."""
    use, city = existing.stop_use, existing.city
    if not (city.stop_counts and use) or existing.plan.lines != city.lines:
        return ""
    sites = CountSites(city)
    rivals = sites.modelled(use.boardings, use.alightings)[0], sites.buses
    model, guess = (sites.agreement(one, sites.is_compared) for one in rivals)
    if np.isnan(model + guess):
        return "The counted stops are too few or too alike for a correlation."
    return (
        f"Over {sites.is_compared.sum():,} sites of stops, the modelled riders correlate with the "
        f"counts at {model:.2f}, and the number of buses does at {guess:.2f}."
    )
