"""A score against SciPy's Dijkstra on the same model, on one core: medians of 15 rounds.

SciPy is timed on its own, and with the building of its graph, which a new network needs.
Run: python -m benchmarks.kernels
"""

import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import dijkstra

import transit_islands as ti
from benchmarks.cities import las_palmas_od
from benchmarks.commands import INSTANCES, LIMITS
from evaluator.benchmark import fill_table, mean_minutes, new_tables
from evaluator.supply import find_rides
from tests.evaluator import references
from transit_islands.problems.benchmark.problem import stops_of
from transit_islands.problems.city.fitness import lay_out, mean_seconds
from transit_islands.problems.city.travel_models import run_of
from transit_islands.problems.factory import case_of
from transit_islands.runs.sources import load_source
from transit_islands.settings.design import Settings

MOVES, ROUNDS = 5000, 15
Work = Callable[[], object]


def seconds(work: Work, times: int = 1) -> float:
    return min(timeit.repeat(work, number=times, repeat=3)) / times


def race(name: str, ours: Callable[[], float], bare: Work, built: Work) -> None:
    """They take turns, so that a slow spell of the machine falls on both."""
    rounds = np.array([(ours(), seconds(bare), seconds(built)) for _ in range(ROUNDS)])
    times, ratios = np.median(rounds, axis=0), np.median(rounds / rounds[:, :1], axis=0)
    print(
        f"{name}: {times[0] * 1e6:,.1f} µs. Dijkstra alone {times[1] * 1e3:.1f} ms, "
        f"{ratios[1]:,.0f} times that; with its graph {times[2] * 1e3:.1f} ms, "
        f"{ratios[2]:,.0f} times."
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
    scipy = partial(dijkstra, graph, indices=range(len(table))), theirs
    race("Mumford3, a full score", lambda: seconds(ours, 500), *scipy)
    walk = partial(problem.anneal, genes, heat, MOVES, rng)
    race("Mumford3, making and scoring a move", lambda: seconds(walk) / MOVES, *scipy)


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
    race(
        "Las Palmas today, from its lines to its mean trip",
        lambda: seconds(ours, 100),
        partial(references.times_by_bus, travel, graph),
        partial(references.rider_mean, travel, runs),
    )


if __name__ == "__main__":
    mumford3()
    las_palmas()
