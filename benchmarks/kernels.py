"""A score against SciPy's Dijkstra on the same model, on one core, each at its quickest.

SciPy is timed on its own, and with the building of its graph, which a new network needs.
Run: python -m benchmarks.kernels
"""

import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import dijkstra

import transit_islands as ti
from benchmarks.cities import las_palmas_od
from benchmarks.commands import INSTANCES, LIMITS
from evaluator.links import fill_table, mean_minutes, new_tables
from evaluator.service import find_rides
from islands.line_scoring import lay_out, mean_seconds
from islands.routes import stops_of
from tests.evaluator import references
from transit_islands.problems import case_of
from transit_islands.scoring.travel import run_of
from transit_islands.settings import Settings
from transit_islands.sources import load_source

MOVES = 5000


def quickest(work: Callable[[], object], times: int) -> float:
    return min(timeit.repeat(work, number=times, repeat=7)) / times


def show(name: str, ours: float, bare: float, built: float) -> None:
    print(
        f"{name}: {ours * 1e6:,.1f} µs. Dijkstra alone {bare * 1e3:.1f} ms, {bare / ours:,.0f} "
        f"times that; with its graph {built * 1e3:.1f} ms, {built / ours:,.0f} times."
    )


def mumford3() -> None:
    instance, rng = load_source(INSTANCES / "mumford3"), np.random.default_rng(0)
    lines, fewest, most = LIMITS["mumford3"]
    problem = case_of(instance, Settings(lines=lines, min_stops=fewest, max_stops=most)).problem
    heat = problem.temperature(0.5)
    genes = problem.anneal(problem.found(rng), heat, 50_000, rng).last
    routes, [table] = stops_of(genes), new_tables(problem.links, 1)

    def ours() -> float:
        fill_table(problem.links, genes, table)
        return mean_minutes(problem.links, table)

    def theirs() -> float:
        return references.route_mean(instance.link_minutes, instance.trips, routes, 5)

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-6)
    graph = references.route_stop_graph(instance.link_minutes, routes, 5)
    scipy = quickest(lambda: dijkstra(graph, indices=range(len(table))), 3), quickest(theirs, 3)
    show("Mumford3, a full score", quickest(ours, 500), *scipy)
    walk = quickest(lambda: problem.anneal(genes, heat, MOVES, rng), 1)
    show("Mumford3, making and scoring a move", walk / MOVES, *scipy)


def las_palmas() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        city = ti.prepare(**las_palmas_od(Path(scratch)))
    case = case_of(city, Settings())
    problem, travel, today = case.problem, case.scorer.travel, case.problem.today()
    runs = [run_of(pattern) for line in city.lines for pattern in line.patterns]

    def ours() -> float:
        lay_out(problem.town, problem.riders, today, problem.desk)
        find_rides(problem.desk.service)
        return mean_seconds(problem.riders, problem.desk, False)

    np.testing.assert_allclose(ours(), references.rider_mean(travel, runs), rtol=1e-6)
    graph = references.rider_graph(travel, runs)
    bare = quickest(lambda: references.times_by_bus(travel, graph), 1)
    built = quickest(lambda: references.rider_mean(travel, runs), 1)
    show("Las Palmas today, from its lines to its mean trip", quickest(ours, 100), bare, built)


if __name__ == "__main__":
    mumford3()
    las_palmas()
