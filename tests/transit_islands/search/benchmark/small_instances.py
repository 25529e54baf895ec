"""Seeded instances on a grid of streets, as problems."""

import networkx as nx
import numpy as np

from evaluator.benchmark import benchmark_model
from transit_islands.search.benchmark.problem import BenchmarkProblem, route_graph, stops_of
from transit_islands.search.waypoints import Region, distant_pairs


def grid_problem(seed=0, *, side=5, lines=6, limits=(3, 9), terminals=1.0, **options):
    """Links take 1 to 3 minutes, not the same both ways. `terminals` is a share of the stops."""
    rng = np.random.default_rng(seed)
    streets = nx.grid_2d_graph(side, side)
    xy, linked = np.array(streets, float), nx.to_numpy_array(streets) > 0
    minutes = np.where(linked, rng.integers(1, 4, linked.shape), np.inf)
    trips = rng.integers(1, 20, linked.shape) * (1 - np.eye(len(xy)))
    terminal = rng.permutation(len(xy)) < terminals * len(xy)
    pairs = distant_pairs(xy, np.flatnonzero(terminal), 2.0)
    return BenchmarkProblem(
        graph=route_graph(minutes, terminal, *limits),
        model=benchmark_model(minutes, trips, 5.0),
        region=Region(xy, pairs, np.arange(len(xy)), 0.1),
        lines=lines,
        **options,
    )


def assert_feasible(problem, genes):
    graph = problem.graph
    assert len(genes) == problem.lines
    for route in stops_of(genes):
        assert graph.min_stops <= len(route) == len(set(route)) <= graph.max_stops
        assert graph.terminal[route[[0, -1]]].all()
        assert np.isfinite(graph.minutes[route[:-1], route[1:]]).all()
