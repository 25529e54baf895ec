"""Runs a user's code once in a worker, so that a crash or a hang cannot take the caller with it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import ray

from islands.problem import Evaluator, ProblemError
from orchestration.errors import Logger
from orchestration.evaluator_pool import LOSSES, SharedProblem, result_of
from orchestration.waiting import wait_for

ProblemT = TypeVar("ProblemT", bound=Evaluator)
Answer = TypeVar("Answer")


@ray.remote(num_cpus=0, max_retries=0)
def _called(function: Callable[[Any], Any], problem: SharedProblem) -> Any:
    return function(problem.load())


def in_a_worker(
    function: Callable[[ProblemT], Answer], problem: ProblemT, seconds: float | None, log: Logger
) -> Answer:
    """Return `function(problem)`, on a running Ray. No call in it may last far over `seconds`."""
    shared = SharedProblem.of(problem)
    task, witness = _called.remote(function, shared), shared.witness()
    try:
        wait_for([task], 1, "a first evaluation", log, watch=lambda: witness.watch(seconds))
        return cast(Answer, result_of(task))
    except LOSSES:
        raise ProblemError(witness.crash() or "Your problem ended its process.") from None
    except BaseException:
        ray.cancel(task, force=True)
        raise
    finally:
        witness.show_prints()
