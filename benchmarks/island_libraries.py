"""Our islands beside pygmo and pymoo, with the same algorithms and the same Python objectives.

Rastrigin gets DE/rand/1/bin and ZDT1 gets NSGA-II. We and pygmo have two islands on a ring, and
pymoo, which has no islands, has one population of their joint size, with a pool of two processes
where an evaluation is costly. It needs the `referees` extra.
Run: python -m benchmarks.island_libraries
"""

import multiprocessing
import statistics
import time
from contextlib import ExitStack

import moocore
import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu

import transit_islands as ti
from examples.standard_functions import ZDT1, Rastrigin
from orchestration.runtime import ray_session

CORES, SEEDS, COSTLY_SECONDS = 2, range(1, 11), 0.01
CASES = {"Rastrigin": (Rastrigin, 20, 1), "ZDT1": (ZDT1, 48, 2)}  # an island's size, and objectives


class Shared:
    """It has the methods of a problem for `optimize`, and those of one for pygmo."""

    def __init__(self, name: str, seconds: float = 0) -> None:
        kind, self.size, self.count = CASES[name]
        own = kind()
        self.bounds, self.reference_point, self.plain = (
            own.bounds,
            ZDT1.reference_point,
            own.evaluate,
        )
        self.seconds, self.evaluate = seconds, self.costly if seconds else own.evaluate

    def costly(self, x):
        until = time.thread_time() + self.seconds
        while time.thread_time() < until:
            pass
        return self.plain(x)

    def fitness(self, x):
        return self.evaluate(x) if self.count > 1 else [self.evaluate(x)]

    def get_bounds(self):
        return self.bounds

    def get_nobj(self):
        return self.count

    def score(self, scores) -> float:
        """Return the least score, or one less the hypervolume of the final populations."""
        if self.count == 1:
            return float(np.min(scores))
        return 1 - moocore.hypervolume(np.array(scores), ref=self.reference_point)


def by_us(problem: Shared, epochs: int, generations: int, seed: int) -> tuple[float, float]:
    sizes = {"population": problem.size, "epoch_evaluations": generations * problem.size}
    result = ti.optimize(
        problem, islands=CORES, topology="ring", epochs=epochs, seed=seed, progress=False, **sizes
    )
    scores = [one.score for members in result.populations for one in members]
    return problem.score(scores), result.search_seconds


def by_pygmo(problem: Shared, epochs: int, generations: int, seed: int) -> tuple[float, float]:
    """Its differential evolution has a fixed weight, as has pymoo's. Both get the mean of ours."""
    search = pygmo.de(generations, F=0.75, CR=0.9, variant=7, ftol=0, xtol=0, seed=seed)
    if problem.count > 1:
        search = pygmo.nsga2(generations, 0.9, 15, 1 / len(problem.bounds[0]), 20, seed=seed)
    began = time.perf_counter()
    islands = pygmo.archipelago(
        CORES, pygmo.ring(), algo=search, prob=problem, pop_size=problem.size, seed=seed
    )
    islands.evolve(epochs)
    islands.wait_check()
    seconds = time.perf_counter() - began
    return problem.score(np.vstack([one.get_population().get_f() for one in islands])), seconds


def by_pymoo(problem: Shared, epochs: int, generations: int, seed: int) -> tuple[float, float]:
    with multiprocessing.get_context("fork").Pool(CORES) as pool:

        class Wrapped(Problem):
            def _evaluate(self, batch, out, *_, **__):
                mapped = pool.map if problem.seconds else map
                out["F"] = np.array(list(mapped(problem.evaluate, batch)))

        size, (low, high) = CORES * problem.size, problem.bounds
        search = (
            NSGA2(size)
            if problem.count > 1
            else DE(size, variant="DE/rand/1/bin", F=0.75, CR=0.9, prob_mut=0)
        )
        wrapped, began = Wrapped(len(low), problem.count, xl=low, xu=high), time.perf_counter()
        found = minimize(wrapped, search, ("n_gen", 1 + epochs * generations), seed=seed)
        return problem.score(found.pop.get("F")), time.perf_counter() - began


SOLVERS = {"ours": by_us, "pygmo": by_pygmo, "pymoo": by_pymoo}


def quality(name: str, epochs: int, generations: int) -> None:
    problem = Shared(name)
    found = {
        x: [y(problem, epochs, generations, seed)[0] for seed in SEEDS] for x, y in SOLVERS.items()
    }
    print(f"{name}, after {CORES * problem.size * (1 + epochs * generations):,} evaluations:")
    for solver, scores in found.items():
        worse = mannwhitneyu(found["ours"], scores, alternative="greater").pvalue
        test = "" if solver == "ours" else f"; that ours is worse has p = {worse:.2g}"
        print(f"  {solver}: median {statistics.median(scores):.5g}{test}", flush=True)


def speed(name: str, seconds: float, epochs: int, generations: int, rounds: int) -> None:
    """The solvers take turns, and each round gives a ratio."""
    times = np.array(
        [
            [
                solver(Shared(name, seconds), epochs, generations, seed)[1]
                for solver in SOLVERS.values()
            ]
            for seed in range(rounds)
        ]
    )
    ratios = np.median(times[:, :1] / times[:, 1:], axis=0)
    print(
        f"{name}, {1000 * seconds:g} ms: we take {np.median(times[:, 0]):.1f} s, which is "
        f"{ratios[0]:.2f} times pygmo's time and {ratios[1]:.2f} times pymoo's.",
        flush=True,
    )


def main() -> None:
    with ExitStack() as stack:
        for name, solver in SOLVERS.items():
            began = time.perf_counter()
            if solver is by_pygmo:
                pygmo.mp_island.init_pool(CORES)
                stack.callback(pygmo.mp_island.shutdown_pool)
            solver(Shared("Rastrigin"), 1, 1, 0)
            print(f"{name}: a run of one generation takes {time.perf_counter() - began:.1f} s.")
        stack.enter_context(ray_session(CORES, "local"))
        quality("Rastrigin", 20, 25)
        quality("ZDT1", 20, 10)
        for name, generations in (("Rastrigin", 200), ("ZDT1", 50)):
            speed(name, 0, 10, generations, rounds=11)
            speed(name, COSTLY_SECONDS, 4, 100 // CASES[name][1], rounds=3)


if __name__ == "__main__":
    main()
