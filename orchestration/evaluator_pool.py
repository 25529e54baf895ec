"""The evaluator pool: stateless Ray tasks that score batches of solutions."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from pickle import PicklingError
from typing import Any, TypeAlias

import ray
from ray import exceptions

from islands.population import Fitness, Genes
from islands.problem import Evaluator, ProblemError
from orchestration import ray_internals
from orchestration.errors import PassingError, RunError
from orchestration.messages import pack, unpack
from orchestration.runtime import require_alive
from orchestration.witness import Recorder, Witness

Ref: TypeAlias = "ray.ObjectRef[Any]"

LOSSES = (
    exceptions.RayActorError,
    exceptions.ActorUnschedulableError,  # The actor's node died before it could start.
    exceptions.WorkerCrashedError,
    exceptions.NodeDiedError,
    exceptions.LocalRayletDiedError,
    exceptions.ObjectLostError,
    exceptions.OutOfMemoryError,
    exceptions.RaySystemError,  # A worker failed to start.
)
"""The errors that mean a process or a node died. Only these are retried, never a task's own."""

ATTEMPTS = 4
MIN_TASK_SECONDS = 0.015
"""The least work that justifies a separate task, whose overhead is a few milliseconds."""
STARVED_SECONDS = 30.0
PROBLEM_CACHE_SECONDS = 30.0

_loaded: dict[str, tuple[Evaluator, Recorder | None, float]] = {}


class WorkersDied(PassingError):
    """The evaluator pool cannot score a batch."""


def result_of(task: Ref, timeout_seconds: float | None = None) -> Any:
    """Return a task's result. An error that is meant for the user loses Ray's traceback."""
    try:
        return ray.get(task, timeout=timeout_seconds)
    except exceptions.RayTaskError as error:
        if isinstance(error.cause, RunError | ProblemError):
            raise error.cause from None
        raise


@dataclass(frozen=True)
class SharedProblem:
    """A handle to a problem in Ray's object store.

    The reference is wrapped because Ray would deserialise a bare one on every call.
    """

    ref: Ref
    folder: Path
    """Where the processes on the coordinator's machine leave what a `Witness` reads."""

    @classmethod
    def of(cls, problem: Evaluator) -> "SharedProblem":
        require_alive()
        try:
            ref = ray.put(problem)
        except (TypeError, PicklingError) as error:
            cause = error.__cause__ or error
            raise RunError(
                f"Your problem or objective cannot be sent to the islands: {cause}. "
                "Open any file, lock or connection inside the function that uses it."
            ) from error
        return cls(ref, ray_internals.session_folder() / f"run-{uuid.uuid4().hex}")

    def witness(self) -> Witness:
        return Witness(self.folder)

    def load(self) -> Evaluator:
        """Return the problem, which is fetched and warmed up only once in each process."""
        key = self.ref.hex()
        if key in _loaded:
            problem, recorder, _ = _loaded[key]
        else:
            # A worker outlives runs, and every problem that it caches stays pinned in the object
            # store, so evict those that have not been used recently.
            for other, (*_, used_at) in list(_loaded.items()):
                if time.monotonic() - used_at > PROBLEM_CACHE_SECONDS:
                    del _loaded[other]
            problem = ray.get(self.ref)
            is_watched = problem.has_own_code and self.folder.parent.is_dir()
            if recorder := Recorder(self.folder) if is_watched else None:
                problem.note_call = recorder.note
            problem.warm_up()
        if recorder:
            recorder.take_prints()
        _loaded[key] = problem, recorder, time.monotonic()
        return problem


@ray.remote(num_cpus=1, max_retries=0)
def score_chunk(problem: SharedProblem, chunk: bytes) -> bytes:
    return pack(_timed_scores(problem.load(), unpack(chunk)))


def _timed_scores(problem: Evaluator, batch: Sequence[Genes]) -> tuple[list[Fitness], float]:
    began = time.perf_counter()
    return problem.evaluate_batch(batch), time.perf_counter() - began


class EvaluatorPool:
    """An island's client for the evaluator pool.

    It retries lost tasks itself, instead of leaving that to Ray, so that it can report them.
    """

    def __init__(self, problem: SharedProblem) -> None:
        self._problem = problem
        self._local = problem.load()
        self._seconds_each = 0.0
        self.begin_epoch(width=1)

    def begin_epoch(self, width: int) -> None:
        """Reset the notices and the starvation flag for a new epoch.

        `width` is this island's share of the CPUs, and so the most tasks that one batch may be
        split into.
        """
        self._width = width
        self._starved = False
        self.notices: list[str] = []

    def evaluate(self, batch: Sequence[Genes]) -> list[Fitness]:
        if not len(batch):
            return []
        worthwhile = int(len(batch) * self._seconds_each / MIN_TASK_SECONDS)
        tasks = max(1, min(worthwhile, self._width, len(batch)))
        if self._starved or (tasks == 1 and self._local.evaluates_each_step):
            scores, seconds = _timed_scores(self._local, batch)
            self._seconds_each = seconds / len(batch)
            return scores
        cuts = [len(batch) * index // tasks for index in range(tasks + 1)]
        results = self._score_on_pool([batch[start:end] for start, end in pairwise(cuts)])
        self._seconds_each = sum(seconds for _, seconds in results) / len(batch)
        return [fitness for scores, _ in results for fitness in scores]

    def _score_on_pool(self, chunks: list[Sequence[Genes]]) -> list[tuple[list[Fitness], float]]:
        tasks = [self._submit(chunk) for chunk in chunks]
        timeout_seconds = STARVED_SECONDS + 10 * self._seconds_each * len(chunks[-1])
        try:
            return [self._await(*job, timeout_seconds) for job in zip(tasks, chunks, strict=True)]
        except exceptions.GetTimeoutError:
            for task in tasks:
                ray.cancel(task)
            self._starved = True
            self.notices.append(
                f"the evaluator pool did not answer in {timeout_seconds:.0f} s, so the island "
                "scored its own solutions. Are the cluster's CPUs taken by other work?"
            )
            return [_timed_scores(self._local, chunk) for chunk in chunks]

    def _submit(self, chunk: Sequence[Genes]) -> Ref:
        return score_chunk.remote(self._problem, pack(chunk))

    def _await(
        self, task: Ref, chunk: Sequence[Genes], timeout_seconds: float
    ) -> tuple[list[Fitness], float]:
        for attempt in range(ATTEMPTS):
            try:
                scores, seconds = unpack(
                    result_of(self._submit(chunk) if attempt else task, timeout_seconds)
                )
            except LOSSES:
                self.notices.append("an evaluator worker was lost; its batch was scored again.")
            else:
                return scores, seconds
        raise WorkersDied(
            f"An evaluator worker died {ATTEMPTS} times on the same batch. The machine may be "
            "out of memory, or the objective may crash its process."
        )
