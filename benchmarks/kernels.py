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
from evaluator.supply import find_sections
from tests.evaluator import references
from transit_islands.problems.benchmark.problem import stops_of
from transit_islands.problems.city.fitness import decode, mean_seconds
from transit_islands.problems.city.travel_models import stop_pattern
from transit_islands.problems.factory import set_up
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
    problem = set_up(instance, Settings(lines=lines, min_stops=fewest, max_stops=most)).problem
    temperature = problem.temperature(0.5)
    genes = problem.anneal(problem.sample(rng), temperature, 50_000, rng).last
    routes, [table] = stops_of(genes), new_tables(problem.model, 1)

    def ours() -> float:
        fill_table(problem.model, genes, table)
        return mean_minutes(problem.model, table)

    def theirs() -> float:
        return references.route_mean(instance.link_minutes, instance.trips, routes, 5)

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-6)
    graph = references.route_stop_graph(instance.link_minutes, routes, 5)
    scipy = partial(dijkstra, graph, indices=range(len(table))), theirs
    race("Mumford3, a full score", lambda: seconds(ours, 500), *scipy)
    walk = partial(problem.anneal, genes, temperature, MOVES, rng)
    race("Mumford3, making and scoring a move", lambda: seconds(walk) / MOVES, *scipy)


def las_palmas() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        city = ti.prepare(**las_palmas_od(Path(scratch)))
    setup = set_up(city, Settings())
    problem, travel, existing = setup.problem, setup.scorer.travel, setup.problem.existing_genes()
    patterns = [stop_pattern(pattern) for line in city.lines for pattern in line.patterns]

    def ours() -> float:
        decode(problem.arrays, problem.riders, existing, problem.workspace)
        find_sections(problem.workspace.supply)
        return mean_seconds(problem.riders, problem.workspace, False)

    np.testing.assert_allclose(ours(), references.rider_mean(travel, patterns), rtol=1e-6)
    graph = references.rider_graph(travel, patterns)
    race(
        "Las Palmas today, from its lines to its mean trip",
        lambda: seconds(ours, 100),
        partial(references.times_by_bus, travel, graph),
        partial(references.rider_mean, travel, patterns),
    )


if __name__ == "__main__":
    mumford3()
    las_palmas()
