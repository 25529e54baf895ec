"""Polish a finalist by the timetable check: bring it within its limits, and tune its offsets."""

from dataclasses import replace

import numpy as np

from evaluator.jit import frozen
from islands.population import Genes
from transit_islands.model.networks import CityNetwork
from transit_islands.problems.city.constraints import allowed_seconds
from transit_islands.problems.city.offsets import with_better_offsets
from transit_islands.problems.city.problem import CityProblem
from transit_islands.problems.city.setup import CitySetup

_TIGHTER, _MOST_TIGHTENINGS = 0.9, 3


def tuned(setup: CitySetup, network: CityNetwork) -> CityNetwork:
    """Return the network with offsets that the timetable check prefers, if any are found."""
    lines = [line.service for line in network.lines]
    waypoints = {line.service.id: line.waypoints for line in network.lines}
    timetable = with_better_offsets(setup.scorer, network)
    better = setup.scorer.score(network.name, lines, waypoints, timetable)
    return min(better, network, key=lambda x: (len(x.broken_rules), x.timetable_minutes))


def within_limits(setup: CitySetup, genes: Genes, network: CityNetwork) -> CityNetwork:
    """Anneal a little more, within ever tighter limits, while the check finds one exceeded."""
    problem, rng = setup.problem, np.random.default_rng(setup.settings.seed)
    for _ in range(_MOST_TIGHTENINGS):
        if network.broken_rules:
            problem = _tightened(setup, problem, genes, network)
            genes = problem.anneal(genes, problem.temperature(0.9), setup.moves_in(3), rng).best
            network = setup.network(network.name, genes)
    return network


def _tightened(
    setup: CitySetup, problem: CityProblem, genes: Genes, network: CityNetwork
) -> CityProblem:
    """Correct the search's limits by how far the check found them exceeded."""
    scorer, constraints = setup.scorer, problem.arrays.constraints
    found = np.array([network.slower_5_share or 0, network.slower_10_share or 0]) + 1e-12
    slower = problem.slower_shares(genes) * _TIGHTER * np.divide(scorer.slower_limits, found)
    slower = np.where(found > scorer.slower_limits, slower, constraints.slower_shares)
    constraints = constraints._replace(slower_shares=frozen(slower, np.float64))
    excess = network.timetable_minutes / scorer.longest_timetable_minutes(network.fleet)
    if excess > 1:
        slack = allowed_seconds(constraints, network.fleet) / (60 * network.rider_minutes)
        longest = constraints.mean_seconds / (slack * excess * 1.002)
        constraints = constraints._replace(mean_seconds=longest)
    return replace(problem, arrays=problem.arrays._replace(constraints=constraints))
