"""`optimize` beside pymoo and pygmo, for the quality that each reaches in the same time.

The problem is a generated spin glass of 200 bits, which all three take with their own operators.
Each may use two cores, and has its default settings otherwise. Starting processes is not timed.
It needs the `referees` extra.
Run: python -m benchmarks.optimizers
"""

import multiprocessing
import statistics
import time

import numpy as np
import pygmo
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize

import transit_islands as ti
from orchestration.runtime import ray_session

BITS, CORES, SEEDS, POPULATION = 200, 2, range(1, 6), 20
TRIALS = {"cheap": (0.0, 3), "10 ms": (0.01, 6)}  # the seconds of an evaluation, and of a search


class SpinGlass:
    """It has the methods of a problem for `optimize`, and those of one for pygmo."""

    def __init__(self, seconds: float) -> None:
        rng = np.random.default_rng(0)
        self.seconds = seconds
        self.pairs, self.couplings = rng.integers(BITS, size=(2, 600)), rng.normal(size=600)

    def sample(self, rng):
        return rng.integers(2, size=BITS)

    def mutate(self, genes, rng):
        genes[rng.integers(BITS)] ^= 1
        return genes

    def evaluate(self, genes):
        if self.seconds:
            until = time.thread_time() + self.seconds
            while time.thread_time() < until:
                pass
        return self.couplings @ (genes[self.pairs[0]] != genes[self.pairs[1]])

    def fitness(self, genes):
        return [self.evaluate(genes)]

    def get_bounds(self):
        return [0] * BITS, [1] * BITS

    def get_nix(self):
        return BITS


def by_us(glass: SpinGlass, seconds: float, seed: int) -> float:
    return ti.optimize(glass, time_limit=seconds, seed=seed, progress=False).best.score


def by_pymoo(glass: SpinGlass, seconds: float, seed: int) -> float:
    """Its genetic algorithm, with a pool of processes where an evaluation is worth sending."""
    with multiprocessing.get_context("fork").Pool(CORES) as pool:

        class Wrapped(Problem):
            def _evaluate(self, batch, out, *_, **__):
                mapped = pool.map if glass.seconds else map
                out["F"] = np.array(list(mapped(glass.evaluate, batch)))

        operators = {"crossover": TwoPointCrossover(), "mutation": BitflipMutation()}
        search = GA(POPULATION, BinaryRandomSampling(), **operators)
        problem = Wrapped(n_var=BITS, xl=0, xu=1, vtype=bool)
        return float(minimize(problem, search, ("time", seconds), seed=seed).F[0])


def by_pygmo(glass: SpinGlass, seconds: float, seed: int) -> float:
    """Its genetic algorithm on a ring of islands, each in its own process."""
    search = pygmo.sga(gen=2 if glass.seconds else 500, seed=seed)
    islands = pygmo.archipelago(
        CORES, pygmo.ring(), algo=search, prob=glass, pop_size=POPULATION, seed=seed
    )
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        islands.evolve()
        islands.wait_check()
    return float(np.min(islands.get_champions_f()))


def race(name: str, solver) -> None:
    for trial, (cost, seconds) in TRIALS.items():
        scores = [solver(SpinGlass(cost), seconds, seed) for seed in SEEDS]
        median, least, most = statistics.median(scores), min(scores), max(scores)
        print(f"{name}, {trial}, {seconds} s: {median:.1f} ({least:.1f} to {most:.1f})", flush=True)


if __name__ == "__main__":
    race("pymoo", by_pymoo)
    pygmo.mp_island.init_pool(CORES)
    race("pygmo", by_pygmo)
    pygmo.mp_island.shutdown_pool()
    with ray_session(CORES, "local"):
        race("optimize", by_us)
