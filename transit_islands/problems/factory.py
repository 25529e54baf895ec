"""From a source and its settings to the arrays that islands search, and from genes back."""

from functools import partial
from math import isfinite

from islands.population import Genes
from islands.problem import InfeasibleError
from transit_islands.errors import InputError
from transit_islands.model.city import City
from transit_islands.model.instance import Source
from transit_islands.problems.benchmark.setup import BenchmarkSetup
from transit_islands.problems.city.setup import CitySetup
from transit_islands.settings.design import Function, Settings

Setup = CitySetup | BenchmarkSetup

_CANNOT_BE_SCORED = 1e30
"""For a route set that leaves trips with no way, which breaks a rule in any case."""


def set_up(source: Source, settings: Settings) -> Setup:
    """Limits that plainly cannot be met are refused here, before any search."""
    try:
        setup = (
            CitySetup(source, settings)
            if isinstance(source, City)
            else BenchmarkSetup(source, settings)
        )
    except InfeasibleError as error:
        raise InputError(f"{source.name}: {error}.") from None
    if callable(settings.objective):
        setup.problem.objective = partial(_own_score, setup, settings.objective)
    return setup


def _own_score(setup: Setup, objective: Function, genes: Genes) -> float:
    network = setup.measure(genes)
    score = float(objective(network))
    if isfinite(network.mean_minutes) and not isfinite(score):
        raise ValueError(f"The objective must return a finite number, not {score}.")
    return score if isfinite(score) else _CANNOT_BE_SCORED
