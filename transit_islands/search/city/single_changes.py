"""A short search for the changes to one line of the existing network that gain most."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from islands.population import Genes
from transit_islands.search.city.encoding import BUSES, COUNT, EXISTING, UNCHANGED
from transit_islands.search.city.problem import CityProblem

_KEPT, _DESCENTS = 5, 12
_FIRST_SHARE, _LAST_SHARE = 1 / 24, 1 / 4
"""The share of the moves for each descent, and for each of those that go on."""
_COLD = 1e-9


def best_single_changes(problem: CityProblem, moves: int, rng: Generator) -> list[Genes]:
    """Return the best changes that are found, each to another line.

    The first move that gains uses up the one change, so a descent seldom leaves that line. There
    are many short descents for that reason, and the best of them then go on.
    """
    limits = problem.arrays.constraints
    limits = limits._replace(most_changes=min(1, limits.most_changes), change_price=0.0)
    problem = replace(problem, arrays=problem.arrays._replace(constraints=limits))
    existing = problem.existing_genes()
    if (today := problem.evaluate(existing)).violation:
        return []

    def descended(genes: Genes, share: float) -> Genes:
        return problem.anneal(genes, _COLD, int(share * moves), rng).best

    def best_by_line(networks: list[Genes]) -> list[Genes]:
        found: dict[bytes, Genes] = {}
        for genes in sorted(networks, key=problem.evaluate):
            is_unchanged = (genes[:, COUNT] > 0) & (genes[:, BUSES] == UNCHANGED)
            if problem.evaluate(genes) < today:
                found.setdefault(np.sort(genes[is_unchanged, EXISTING]).tobytes(), genes)
        return list(found.values())

    ends = best_by_line([descended(existing, _FIRST_SHARE) for _ in range(_DESCENTS)])
    return best_by_line([descended(genes, _LAST_SHARE) for genes in ends[:_KEPT]] + ends)[:_KEPT]
