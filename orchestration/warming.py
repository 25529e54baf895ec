"""Loads a problem in a run's processes before its clock starts, so that no epoch pays for that."""

import time
from collections.abc import Callable
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from orchestration.errors import Logger
from orchestration.evaluator_pool import LOSSES, Ref, SharedProblem, result_of
from orchestration.runtime import cpu_count
from orchestration.waiting import START_SECONDS, wait_for

_HOLD_SECONDS = (0.005, 0.05, 0.2, 0.5, 1.0)


def warm_up(
    setups: list[Ref], problem: SharedProblem | None, log: Logger, interrupted: Callable[[], bool]
) -> None:
    """Wait for the islands to be set up, and then load any problem in the evaluator pool.

    The islands come first because Ray turns idle workers into actors, which would take warmed
    workers away from the evaluator pool.
    """

    def results(tasks: list[Ref], what: str) -> list[Any]:
        found = []
        while tasks:
            done = wait_for(tasks, len(tasks), what, log, interrupted, limit_seconds=START_SECONDS)
            tasks = list(set(tasks).difference(done))
            for task in done:
                try:
                    found.append(result_of(task))
                except LOSSES:  # The first epoch will detect a dead actor and replace it.
                    log(f"A process was lost while waiting for {what}.")
        return found

    results(setups, "the islands to start")
    if problem is None:
        return
    workers: set[str] = set()
    for hold_seconds in _HOLD_SECONDS:
        # A few islands seldom keep more workers than this busy, however large the machine.
        wanted = max(1, min(cpu_count(), 2 * len(setups)))
        tasks = [warm_worker.remote(problem, hold_seconds) for _ in range(wanted)]
        workers.update(results(tasks, "a free CPU on the cluster"))
        if len(workers) >= wanted:
            break


def load_on(node: str, problem: SharedProblem) -> Ref:
    """Start to load the problem on one node, which leaves its kernels in that node's cache."""
    there = NodeAffinitySchedulingStrategy(node, soft=False)
    task: Ref = warm_worker.options(num_cpus=0, scheduling_strategy=there).remote(problem, 0.0)
    return task


@ray.remote(num_cpus=1, max_retries=0)
def warm_worker(problem: SharedProblem, hold_seconds: float) -> str:
    """Load the problem in a worker, and return the worker's id.

    The task holds the worker for `hold_seconds`, so that the next task goes to a different one.
    """
    problem.load()
    time.sleep(hold_seconds)
    return str(ray.get_runtime_context().get_worker_id())
