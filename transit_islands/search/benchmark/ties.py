"""Among the route sets that are as good as a given one, find the best by the other objective."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from islands.front import Records
from islands.population import Genes
from transit_islands.search.benchmark.problem import BenchmarkProblem

_NEGLIGIBLE_PRICE = 1e-9
_DEAR_PRICES = 30, 100
"""These and the one above are multiples of the usual price on route minutes."""
_COOLING = np.linspace(0.6, 1, 8)
_ROUNDING = 1 + 1e-12


def with_tie_broken(
    problem: BenchmarkProblem, genes: Genes, evaluations: int, rng: Generator
) -> Genes:
    """Return a route set that is no worse by either objective, as the search rounds them."""
    cost = problem.cost(genes)
    timed = replace(problem, minimises_cost=False, priced_at=cost)
    if not problem.minimises_cost:
        price, minutes = _NEGLIGIBLE_PRICE * problem.usual_price, problem.evaluate(genes).score
        priced = replace(timed, price=price, pinned=minutes)
        return priced.anneal(genes, 0.0, evaluations, rng).best
    records = Records.of(np.array([cost * _ROUNDING]), genes.shape, timed.evaluate(genes).score)
    records.genes[0] = genes
    for price in _DEAR_PRICES:
        # A chain may pass through dearer route sets, while the record is of those within the cost.
        priced = replace(timed, price=price * problem.usual_price, records=records)
        genes, each = records.genes[0], evaluations // (len(_DEAR_PRICES) * len(_COOLING))
        for progress in _COOLING:
            genes = priced.anneal(genes, priced.temperature(progress), each, rng).last
    return np.array(records.genes[0])
