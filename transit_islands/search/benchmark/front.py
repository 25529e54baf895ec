"""An instance's front of total route time against mean travel time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, minimum_spanning_tree

from islands.front import Records
from islands.population import Fitness, Genes
from transit_islands.search.benchmark.annealing import COST_POWER
from transit_islands.search.benchmark.problem import BenchmarkProblem
from transit_islands.search.transit_front import TransitFront

_BUDGET_STEP = 1.001
"""Each budget is this many times the one before."""
_DEAREST_PRICE, _CHEAPEST_PRICE = 15, 0.01
"""The prices at the two ends of the front, as multiples of the usual price."""


class BenchmarkFront(TransitFront):
    """Each position has its own price on route minutes."""

    problem: BenchmarkProblem
    chains = 6, 24
    filling_share = 0.3

    def __init__(self, problem: BenchmarkProblem) -> None:
        self.problem, self._priced, graph = problem, replace(problem), problem.graph
        minutes = np.minimum(graph.minutes, graph.minutes.T)
        links = np.sort(minutes[np.isfinite(minutes)])[::2]
        tree = minimum_spanning_tree(csgraph_from_dense(minutes, null_value=np.inf)).sum()
        most = _BUDGET_STEP * max(tree, problem.lines * links[1 - graph.max_stops :].sum())
        least = max(tree, problem.lines * links[: graph.min_stops - 1].sum(), most / 1000)
        steps = int(np.log(most / least) / np.log(_BUDGET_STEP)) + 2
        self.budgets = np.geomspace(least, most, steps)
        self.score_range = problem.direct_minutes, 2 * problem.direct_minutes

    def subproblem(
        self, position: float, cost: float, records: Records, donors: Sequence[Genes]
    ) -> BenchmarkProblem:
        priced = self._priced
        priced.price, priced.priced_at = self._price(position, cost), cost
        priced.records, priced.donors = records, donors
        return priced

    def fitness_at(self, position: float, fitness: Fitness, cost: float) -> Fitness:
        priced = self._price(position, cost) * cost / COST_POWER
        return Fitness(fitness.violation, fitness.score + priced)

    def _price(self, position: float, cost: float) -> float:
        """Return what one more route minute counts for, in a network of this cost."""
        problem = self.problem
        least, usual = self.budgets[0], problem.size * problem.link_minutes
        dearest = _DEAREST_PRICE * (cost / least) ** (COST_POWER - 1)
        cheapest = _CHEAPEST_PRICE * (cost / usual) ** (COST_POWER - 1)
        return float(problem.usual_price * dearest ** (1 - position) * cheapest**position)
