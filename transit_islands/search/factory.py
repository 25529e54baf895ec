"""From a source and its settings to the problem that the islands solve."""

from functools import partial
from math import isfinite
from typing import Any, cast

from islands.population import Genes
from islands.problem import InfeasibleError
from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.instance import Source
from transit_islands.model.plans import Plan, Routes, Start
from transit_islands.search.benchmark.setup import BenchmarkSetup
from transit_islands.search.city.setup import CitySetup
from transit_islands.search.defaults import with_search_defaults
from transit_islands.search.transit_setup import TransitSetup
from transit_islands.settings.design import Function, Settings

_CANNOT_BE_SCORED = 1e30
"""The score of a route set that leaves some trips with no path, which is infeasible anyway."""


def set_up(source: Source, settings: Settings, start: Start | None = None) -> TransitSetup[Any]:
    """Build the problem. Constraints that plainly cannot be met are refused before any search.

    Parameters:
        settings: As the user gave them. The setup has them with their defaults.
        start: Where the search begins: a plan in a city, and routes on an instance.
    """
    can_merge = isinstance(source, City) and not callable(settings.objective)
    settings = with_search_defaults(settings, can_merge=can_merge)
    try:
        if settings.search:
            raise InfeasibleError("only `optimize` takes another search; leave out search")
        if start and settings.preset == "paper":
            raise InfeasibleError(
                "the paper's search starts from random lines, so leave out --start"
            )
        if settings.what_if and isinstance(source, City) and not source.alteration:
            raise InfeasibleError(
                "a study cannot take what_if; design one run under it, and give the study that "
                "run's folder `source` as its source"
            )
        setup = (
            CitySetup.of(source, settings, cast(Plan | None, start))
            if isinstance(source, City)
            else BenchmarkSetup(source, settings, cast(Routes | None, start))
        )
    except InfeasibleError as error:
        raise InputError(f"{source.name}: {error}.") from None
    if callable(settings.objective):
        setup.problem.has_own_code = True
        setup.problem.custom_score = partial(_custom_score, setup, settings.objective)
    return setup


def _custom_score(setup: TransitSetup[Any], objective: Function, genes: Genes) -> float:
    network = setup.measure(genes)
    score = float(objective(network))
    if isfinite(network.mean_minutes) and not isfinite(score):
        raise ValueError(f"The objective must return a finite number, not {score}.")
    return score if isfinite(score) else _CANNOT_BE_SCORED
