"""Two islands on two cores against one on one, and what Ray and migration cost.

The cost is the time that the same epochs take on Ray, over that of two plain processes.
Run: python -m benchmarks.scaling
"""

import multiprocessing
import statistics
import time

import transit_islands as ti
from benchmarks.commands import LIMITS
from benchmarks.data import instance_folder
from islands.epoch import EpochParameters
from orchestration.runtime import ray_session
from transit_islands.runs.runner import Job
from transit_islands.runs.sources import load_source
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings

SOURCE = instance_folder("mumford3")
RULES = dict(zip(("lines", "min_stops", "max_stops"), LIMITS["mumford3"], strict=True))
EPOCHS, ROUNDS = 8, 3
WORK = {"epochs": EPOCHS, "epoch_evaluations": 100_000}  # about the epochs of a 60 s run


def on_ray(islands: int) -> tuple[float, float]:
    """Networks a second, and seconds."""
    with ray_session(cpus=islands):
        result = ti.design(SOURCE, islands=islands, progress=False, **RULES, **WORK)
    return result.evaluations / result.search_seconds, result.search_seconds


def without_ray(island: int) -> float:
    job = Job.of(set_up(load_source(SOURCE), Settings(islands=2, **RULES, **WORK)))
    job.compile()
    problem, population, began = job.setup.problem, (), time.perf_counter()
    for epoch in range(EPOCHS + 1):
        parameters = EpochParameters(0, island, epoch, max(0, epoch - 1) / EPOCHS, 1 / EPOCHS)
        population = job.model.searches[0](
            problem, population, parameters, problem.evaluate_batch
        ).population
    return time.perf_counter() - began


def main() -> None:
    speedups, shares = [], []
    for _ in range(ROUNDS):
        (one, _), (two, seconds) = on_ray(1), on_ray(2)
        with multiprocessing.get_context("spawn").Pool(2) as pool:
            plain = max(pool.map(without_ray, range(2), chunksize=1))
        speedups.append(two / one)
        shares.append(1 - plain / seconds)
        print(f"{one:,.0f} and {two:,.0f} a second; {plain:.2f} s plain, {seconds:.2f} s on Ray")
    print(f"Median: two islands are {statistics.median(speedups):.2f} times one.")
    print(f"Median: Ray and migration take {statistics.median(shares):.1%} of search time.")


if __name__ == "__main__":
    main()
