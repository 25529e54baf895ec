"""The evaluator pool: stateless tasks that score batches of networks."""

import pickle
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import ray
from ray import exceptions

from islands.population import Fitness, Genes
from islands.problem import Evaluator
from orchestration.errors import RunError

Ref: TypeAlias = "ray.ObjectRef[Any]"

LOSSES = (
    exceptions.RayActorError,
    exceptions.ActorUnschedulableError,  # its node died before it could start
    exceptions.WorkerCrashedError,
    exceptions.NodeDiedError,
    exceptions.LocalRayletDiedError,
    exceptions.ObjectLostError,
    exceptions.OutOfMemoryError,
)
"""A process or a node died. Unlike an exception in the work itself, that is worth another try."""

ATTEMPTS = 4
SHARE_SECONDS = 0.015
"""The least work that is worth a task of its own, which costs a few milliseconds."""
STARVED_SECONDS = 30.0
KEEP_SECONDS = 30.0

_loaded: dict[str, tuple[Evaluator, float]] = {}


def pack(value: object) -> bytes:
    """For the wire only. Left to Ray, every small array would be a read-only buffer of its own."""
    return pickle.dumps(value, protocol=4)


def unpack(message: bytes) -> Any:
    return pickle.loads(message)


@dataclass(frozen=True)
class SharedProblem:
    """A problem in the object store. Given the bare reference, Ray would decode it every call."""

    ref: Ref

    def load(self) -> Evaluator:
        """The problem, fetched and warmed up once in this process."""
        key = self.ref.hex()
        if key in _loaded:
            problem = _loaded[key][0]
        else:
            # A worker outlives runs, and each problem that it keeps is pinned in the store.
            for other, (_, used_at) in list(_loaded.items()):
                if time.monotonic() - used_at > KEEP_SECONDS:
                    del _loaded[other]
            problem = ray.get(self.ref)
            problem.warm_up()
        _loaded[key] = problem, time.monotonic()
        return problem


@ray.remote(num_cpus=1, max_retries=0)
def warm_worker(problem: SharedProblem, hold_seconds: float) -> str:
    """Warm a worker and name it. It stays busy a moment, so that the next call finds another."""
    problem.load()
    time.sleep(hold_seconds)
    return str(ray.get_runtime_context().get_worker_id())


@ray.remote(num_cpus=1, max_retries=0)
def score_share(problem: SharedProblem, share: bytes) -> bytes:
    return pack(_timed_scores(problem.load(), unpack(share)))


def _timed_scores(problem: Evaluator, batch: Sequence[Genes]) -> tuple[list[Fitness], float]:
    began = time.perf_counter()
    return problem.evaluate_batch(batch), time.perf_counter() - began


class EvaluatorPool:
    """An island's way to the pool. It retries lost tasks itself, so that it can report them."""

    def __init__(self, problem: SharedProblem) -> None:
        self._problem = problem
        self._seconds_each = 0.0
        self.begin_epoch(width=1)

    def begin_epoch(self, width: int) -> None:
        """`width` is this island's share of the CPUs: the most tasks that one batch may become."""
        self._width = width
        self._starved = False
        self.notices: list[str] = []

    def evaluate(self, batch: Sequence[Genes]) -> list[Fitness]:
        if not len(batch):
            return []
        shares = self._split(batch)
        results = self._score_here(shares) if self._starved else self._score_on_pool(shares)
        self._seconds_each = sum(seconds for _, seconds in results) / len(batch)
        return [fitness for scores, _ in results for fitness in scores]

    def _split(self, batch: Sequence[Genes]) -> list[Sequence[Genes]]:
        worthwhile = int(len(batch) * self._seconds_each / SHARE_SECONDS)
        count = max(1, min(worthwhile, self._width, len(batch)))
        cuts = [len(batch) * index // count for index in range(count + 1)]
        return [batch[start:end] for start, end in pairwise(cuts)]

    def _score_here(self, shares: list[Sequence[Genes]]) -> list[tuple[list[Fitness], float]]:
        return [_timed_scores(self._problem.load(), share) for share in shares]

    def _score_on_pool(self, shares: list[Sequence[Genes]]) -> list[tuple[list[Fitness], float]]:
        tasks = [self._submit(share) for share in shares]
        patience = STARVED_SECONDS + 10 * self._seconds_each * len(shares[-1])
        try:
            return [self._await(*job, patience) for job in zip(tasks, shares, strict=True)]
        except exceptions.GetTimeoutError:
            for task in tasks:
                ray.cancel(task)
            self._starved = True
            self.notices.append(
                f"the pool gave no answer in {patience:.0f} s, so the island scored its own "
                "networks. Are the cluster's CPUs taken by other work?"
            )
            return self._score_here(shares)

    def _submit(self, share: Sequence[Genes]) -> Ref:
        return score_share.remote(self._problem, pack(share))

    def _await(
        self, task: Ref, share: Sequence[Genes], patience: float
    ) -> tuple[list[Fitness], float]:
        for attempt in range(ATTEMPTS):
            try:
                scores, seconds = unpack(
                    ray.get(self._submit(share) if attempt else task, timeout=patience)
                )
            except LOSSES:
                self.notices.append("an evaluator worker was lost; its batch was scored again.")
            else:
                return scores, seconds
        raise RunError(
            f"An evaluator worker died {ATTEMPTS} times on the same batch. The machine may be "
            "out of memory, or the objective may crash its process."
        )
