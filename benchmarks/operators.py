"""What each operator of the default search is worth, found by switching it off.

Every variant gets the same number of evaluations and the same seeds, on one island without Ray.
A row gives the mean score, and how much worse that is than with all the operators.
Run: python -m benchmarks.operators [TRIAL ...]
"""

import multiprocessing
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy.stats import sem

import transit_islands as ti
from benchmarks.cities import demo
from benchmarks.commands import LIMITS
from benchmarks.data import instance_folder
from evaluator.jit import frozen
from islands.epoch import EpochParameters
from islands.memetic import MemeticSearch
from transit_islands.runs.sources import load_source
from transit_islands.search.benchmark.moves import Move as RouteMove
from transit_islands.search.city.moves import Move as LineMove
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings

SEEDS, EPOCHS, POPULATION = 12, 30, 4
TRIALS = {  # the source, the settings and the evaluations
    "mumford1": ("mumford1", {}, 300_000),
    "mumford2-cost": ("mumford2", {"objective": "cost"}, 1_500_000),
    "town": ("town", {}, 30_000),
    "town-3-changes": ("town", {"max_changes": 3}, 10_000),
}


@cache
def source_and_limits(name: str) -> tuple[object, dict[str, int]]:
    if name in LIMITS:
        limits = zip(("lines", "min_stops", "max_stops"), LIMITS[name], strict=True)
        return load_source(instance_folder(name)), dict(limits)
    with tempfile.TemporaryDirectory() as scratch:
        return ti.prepare(**demo(Path(scratch))), {}


def best_score(trial: str, without: str, seed: int) -> float:
    name, settings, evaluations = TRIALS[trial]
    source, limits = source_and_limits(name)
    problem = set_up(source, Settings(**settings, **limits or {"standards": False})).problem
    moves, holder = (RouteMove, "graph") if limits else (LineMove, "arrays")
    enabled = frozen([move.name != without for move in moves], np.bool_)
    setattr(problem, holder, getattr(problem, holder)._replace(enabled=enabled))
    if without == "crossover":
        problem.crossover = lambda *_: ()
    search, population, found = MemeticSearch(POPULATION, evaluations // EPOCHS), (), []
    for epoch in range(EPOCHS + 1):
        parameters = EpochParameters(seed, 0, epoch, max(0, epoch - 1) / EPOCHS, 1 / EPOCHS)
        outcome = search(problem, population, parameters, problem.evaluate_batch)
        population = outcome.population
        found.append(outcome.best.fitness)
    return min(found).score


def main() -> None:
    with multiprocessing.get_context("spawn").Pool() as pool:
        for trial in sys.argv[1:] or TRIALS:
            moves = RouteMove if TRIALS[trial][0] in LIMITS else LineMove
            whole = None
            for without in ("nothing", "crossover", *(move.name for move in moves if move)):
                runs = [(trial, without, seed) for seed in range(SEEDS)]
                scores = np.array(pool.starmap(best_score, runs))
                whole = scores.mean() if whole is None else whole
                print(
                    f"{trial:14} without {without.lower():16} {scores.mean():9.3f} "
                    f"{scores.mean() / whole - 1:+7.2%} ± {sem(scores) / whole:.2%}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
