"""On one core: an instance's score against SciPy's Dijkstra, and a city's move against its score.

SciPy is timed on its own, and with the building of its graph, which a new network needs.
Run: python -m benchmarks.kernels [CITY ...], with cities that benchmarks.cities has prepared
"""

import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks.commands import LIMITS
from benchmarks.data import instance_folder
from evaluator.benchmark import fill_table, mean_minutes, new_tables
from tests.evaluator import references
from transit_islands.runs.sources import load_source
from transit_islands.search.benchmark.problem import stops_of
from transit_islands.search.city.assessment import assess
from transit_islands.search.factory import set_up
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
    instance, rng = load_source(instance_folder("mumford3")), np.random.default_rng(0)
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


def city(folder: Path) -> None:
    """A move is timed late in a free search, and includes its share of the full scores."""
    setup = set_up(load_source(folder), Settings(standards=False))
    source, began = load_source(folder), time.perf_counter()
    set_up(source, Settings())
    taken = time.perf_counter() - began
    print(f"{folder.name}: {len(source.stops.ids):,} stops, set up by default in {taken:.2f} s.")
    problem, rng = setup.problem, np.random.default_rng(0)
    genes = problem.sample(rng)
    for progress in (0.3, 0.6, 0.8):
        genes = problem.anneal(genes, problem.temperature(progress), MOVES, rng).last
    chain = partial(problem.anneal, genes, problem.temperature(0.8), MOVES, rng)
    trial = problem.workspace
    whole = partial(assess, problem.arrays, problem.riders, genes, trial, trial.tile_sums, inf, inf)
    score, move = seconds(whole, 10), timeit.timeit(chain, number=1) / MOVES
    check = seconds(partial(setup.network, "", genes))
    print(
        f"  A full score takes {score * 1e3:.1f} ms, which is {score / move:.0f} moves. "
        f"All of a network's figures, with its timetable and check, take {check:.2f} s."
    )


if __name__ == "__main__":
    mumford3()
    for folder in sys.argv[1:]:
        city(Path(folder))
