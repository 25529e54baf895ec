"""How well islands add up on Porto, by the rider model and with default settings.

`model` is a model of a cluster, and not a run on one. The islands share this machine, and a run is
charged the CPU time of each epoch's slowest island, plus all that of the coordinator. The speed-up
is the time that one island needs for the same gain, over that.

`cores` is a real run: two islands for 75 s, against one island for 120 s.
Run: python -m benchmarks.speedup CITY model|cores [SEEDS], with a city from benchmarks.cities
"""

import copy
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
from matplotlib.figure import Figure

from islands.epoch import Outcome, Search, Step
from orchestration.actor_pool import ActorPool
from orchestration.runtime import ray_session
from transit_islands.runs.runner import Job
from transit_islands.runs.sources import load_source
from transit_islands.search.factory import set_up
from transit_islands.search.setup import Setup
from transit_islands.settings.design import Settings

ISLANDS, EACH = (1, 2, 4, 8, 16), 20_000
LONGER_ALONE = 80_000, 320_000
SEEDS_OF_THE_LONGEST = 2
PLOT = Path(__file__).resolve().parents[1] / "docs" / "speedup.png"

Trial = Callable[..., np.ndarray]


@dataclass(frozen=True)
class Timed:
    """A search that reports its CPU time as one more step of each epoch."""

    search: Search[Any]
    uses_pool = False

    def __call__(self, *arguments: Any) -> Outcome:
        began = time.process_time()
        outcome = self.search(*arguments)
        step = Step("cpu", time.process_time() - began, 0.0, 0.0, 0)
        return replace(outcome, steps=(*outcome.steps, step))


def run(setup: Setup, actors: ActorPool, seed: int, **settings: Any) -> tuple[float, float]:
    """Return a run's gain in percent, and its seconds on a cluster by the model."""
    setup = copy.copy(setup)
    setup.settings = setup.settings.model_copy(update={"seed": seed, "time_limit": None} | settings)
    job = Job.of(setup)
    job = replace(job, model=replace(job.model, searches=list(map(Timed, job.model.searches))))
    began = time.thread_time()
    found = job.evolve(None, actor_pool=actors)
    serial, history = time.thread_time() - began, found.history
    by_epoch = history.filter(pc.field("step") == "cpu").group_by("epoch")
    slowest = by_epoch.aggregate([("best", "max")])["best_max"].to_numpy().sum()
    return 100 * (1 - found.best.score / history["best"][0].as_py()), slowest + serial


def mean_of(setup: Setup, actors: ActorPool, seeds: int, **settings: Any) -> np.ndarray:
    """Runs of one island go two at a time, so that both cores are busy in every run."""
    if settings.get("evaluations") == LONGER_ALONE[-1]:
        seeds = min(seeds, SEEDS_OF_THE_LONGEST)
    with ThreadPoolExecutor(2 if settings["islands"] == 1 else 1) as threads:
        found = np.array(list(threads.map(partial(run, setup, actors, **settings), range(seeds))))
    gain, seconds = found.mean(axis=0)
    print(f"{settings}: {gain:.2f}% in {seconds:.1f} s, from {found[:, 0].round(2)}", flush=True)
    return np.array([gain, seconds])


def model(trial: Trial) -> None:
    together = np.array([trial(islands=count, evaluations=count * EACH) for count in ISLANDS])
    alone = np.array([together[0], *(trial(islands=1, evaluations=x) for x in LONGER_ALONE)])
    # A gain beyond that of the longest run alone is credited only with the time of that run.
    speedups = np.exp(np.interp(together[:, 0], alone[:, 0], np.log(alone[:, 1]))) / together[:, 1]
    print("Speed-ups:", dict(zip(ISLANDS, speedups.round(1).tolist(), strict=True)))
    figure = Figure(figsize=(5.5, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.loglog(ISLANDS, ISLANDS, ":", color="grey", label="Ideal")
    axes.loglog(ISLANDS, speedups, "o-", label="Porto")
    axes.set(xlabel="Islands", ylabel="Speed-up", title="A model of a cluster, not a run on one")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(ISLANDS, map(str, ISLANDS))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(PLOT, dpi=110)


def cores(trial: Trial) -> None:
    trial(islands=1, time_limit=120)
    trial(islands=2, time_limit=75)


def main(city: str, kind: str, seeds: str = "5") -> None:
    setup = set_up(load_source(Path(city)), Settings())
    setup.problem.warm_up()
    with ray_session(cpus=2, address="local"), ActorPool() as actors:
        {"model": model, "cores": cores}[kind](partial(mean_of, setup, actors, int(seeds)))


if __name__ == "__main__":
    main(*sys.argv[1:])
