"""The island actors of one run: dispatches epochs, collects outcomes and replaces lost actors."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import ray
from ray.exceptions import RayTaskError

from islands.epoch import EpochParameters, Outcome, Search
from islands.population import Population
from islands.problem import Evaluator
from orchestration.actor_pool import ActorPool, living_nodes
from orchestration.errors import Logger, RunError
from orchestration.evaluator_pool import (
    ATTEMPTS,
    LOSSES,
    Ref,
    SharedProblem,
    pack,
    unpack,
    warm_worker,
)
from orchestration.interrupts import Interrupted
from orchestration.runtime import cpu_count

POLL_SECONDS = 0.1
NODE_REFRESH_SECONDS = 5.0
REMINDER_SECONDS = 30.0
"""A wait is logged once it has lasted this long, and again each time that its length doubles."""
START_SECONDS = 600.0
WARMING_HOLD_SECONDS = (0.005, 0.05, 0.2, 0.5, 1.0)


@dataclass
class _PendingEpoch:
    """An epoch in progress, with everything that is needed to run it again."""

    parameters: EpochParameters
    population: Population
    started_at: float = field(default_factory=time.monotonic)
    losses: int = 0

    def parameters_now(self) -> EpochParameters:
        """Return the parameters, with the time elapsed since the start taken off any time limit."""
        if self.parameters.seconds_left is None:
            return self.parameters
        elapsed_seconds = time.monotonic() - self.started_at
        return replace(
            self.parameters, seconds_left=max(0.0, self.parameters.seconds_left - elapsed_seconds)
        )


class Archipelago:
    def __init__(
        self,
        problem: Evaluator,
        searches: Sequence[Search],
        actor_pool: ActorPool,
        interrupted: Callable[[], bool],
        log: Logger,
    ) -> None:
        self._problem = SharedProblem(ray.put(problem))
        self._searches = searches
        self._actor_pool = actor_pool
        self._interrupted = interrupted
        self._log = log
        self._actors = actor_pool.acquire(len(searches))
        self._actor_populations: dict[int, Population] = {}
        self._pending: dict[Ref, _PendingEpoch] = {}
        self._warm = False
        self._may_move: set[int] = set()
        self._nodes = living_nodes()
        self._refresh_nodes()

    @property
    def busy(self) -> int:
        """The number of epochs in progress."""
        return len(self._pending)

    def warm_up(self) -> None:
        """Load the problem in every island actor, and then in the evaluator pool's workers.

        The actors come first because Ray turns idle workers into actors, which would take warmed
        workers away from the evaluator pool.
        """
        setups = [self._set_up(island) for island in range(len(self._actors))]
        self._await_all(setups, "the islands to start")
        workers: set[str] = set()
        for hold_seconds in WARMING_HOLD_SECONDS:
            # A few islands seldom keep more workers than this busy, however large the machine.
            wanted = max(1, min(cpu_count(), 2 * len(self._actors)))
            tasks = [warm_worker.remote(self._problem, hold_seconds) for _ in range(wanted)]
            workers.update(self._await_all(tasks, "a free CPU on the cluster"))
            if len(workers) >= wanted:
                break
        self._warm = True

    def start(self, parameters: EpochParameters, population: Population) -> None:
        """Start an island's next epoch, first moving it to a less loaded node if one has joined."""
        if time.monotonic() - self._refreshed_at > NODE_REFRESH_SECONDS:
            self._refresh_nodes()
        if parameters.island in self._may_move:
            self._may_move.remove(parameters.island)
            if self._actor_pool.is_crowded(self._actors[parameters.island], self._nodes):
                self._replace(parameters.island)
        self._send(_PendingEpoch(parameters, population))

    def collect(self, count: int) -> dict[int, Outcome]:
        """Wait for the next `count` islands to finish, and return their outcomes by island."""
        outcomes: dict[int, Outcome] = {}
        while len(outcomes) < count:
            for task in self._wait(list(self._pending), count - len(outcomes), "an epoch to end"):
                pending = self._pending.pop(task)
                try:
                    outcomes[pending.parameters.island] = self._read(task, pending.parameters)
                except LOSSES as loss:
                    self._recover(pending, loss)
        return outcomes

    def close(self) -> None:
        """Release the actors to the pool, but kill any that may still be working for this run."""
        working = {pending.parameters.island for pending in self._pending.values()}
        for island, actor in enumerate(self._actors):
            if self._warm and island not in working:
                self._actor_pool.release([actor])
            else:
                self._actor_pool.kill([actor])

    def _set_up(self, island: int) -> Ref:
        task: Ref = self._actors[island].set_up.remote(self._problem, self._searches[island])
        return task

    def _send(self, pending: _PendingEpoch) -> None:
        """Dispatch an epoch. The population is sent only if the actor does not hold it already."""
        island = pending.parameters.island
        changed = self._actor_populations.pop(island, None) is not pending.population
        message = pack(
            (pending.parameters_now(), pending.population if changed else None, self._pool_width)
        )
        self._pending[self._actors[island].run_epoch.remote(message)] = pending

    def _read(self, task: Ref, parameters: EpochParameters) -> Outcome:
        reply: tuple[Outcome, list[str]] = unpack(_get(task))
        outcome, notices = reply
        for notice in notices:
            self._log(f"Island {parameters.island}, epoch {parameters.epoch}: {notice}")
        self._actor_populations[parameters.island] = outcome.population
        return outcome

    def _recover(self, pending: _PendingEpoch, loss: Exception) -> None:
        island, epoch = pending.parameters.island, pending.parameters.epoch
        pending.losses += 1
        if pending.losses == ATTEMPTS:
            raise RunError(
                f"Island {island} died {ATTEMPTS} times in epoch {epoch}. The machine may be out "
                f"of memory (try fewer islands), or the objective may crash. Ray says: {loss}"
            ) from loss
        self._log(f"Island {island} was lost in epoch {epoch}; a new actor runs that epoch again.")
        if pending.losses > 1:
            self._actor_pool.exclude_node(self._actors[island])
        self._replace(island)
        self._send(pending)

    def _replace(self, island: int) -> None:
        self._actor_pool.kill([self._actors[island]])
        [self._actors[island]] = self._actor_pool.acquire(1, fresh=True)
        self._actor_populations.pop(island, None)
        self._may_move.discard(island)
        # This call is not awaited: if it fails, so does the epoch that is queued behind it.
        self._set_up(island)

    def _refresh_nodes(self) -> None:
        """Read the cluster's nodes again, and let the islands move if a node has joined.

        Ray never moves an actor, so an island moves by being given a new one.
        """
        islands, nodes = len(self._actors), living_nodes()
        if nodes.keys() - self._nodes.keys():
            self._log(f"The cluster now has {len(nodes)} nodes and {sum(nodes.values()):g} CPUs.")
            self._may_move = set(range(islands))
        self._nodes = nodes
        self._pool_width = max(1, math.ceil(sum(nodes.values()) / islands))
        self._refreshed_at = time.monotonic()

    def _await_all(self, tasks: list[Ref], what: str) -> list[Any]:
        results = []
        while tasks:
            done = self._wait(tasks, len(tasks), what, START_SECONDS)
            tasks = list(set(tasks).difference(done))
            for task in done:
                try:
                    results.append(_get(task))
                except LOSSES:  # The first epoch will detect a dead actor and replace it.
                    self._log(f"A process was lost while waiting for {what}.")
        return results

    def _wait(
        self, tasks: list[Ref], count: int, what: str, limit_seconds: float = math.inf
    ) -> list[Ref]:
        """Wait until at least one task has finished, and return up to `count` finished tasks."""
        began, reminders = time.monotonic(), 0
        while not self._interrupted():
            done: list[Ref] = ray.wait(tasks, num_returns=count, timeout=POLL_SECONDS)[0]
            if done:
                return done
            waited = time.monotonic() - began
            if waited > limit_seconds:
                raise RunError(
                    f"Gave up after {waited:.0f} s of waiting for {what}. `ray status` shows "
                    "whether the cluster has nodes, and what is using their CPUs."
                )
            if waited > REMINDER_SECONDS * 2**reminders:
                reminders += 1
                self._log(f"Still waiting for {what}, after {waited:.0f} s.")
        raise Interrupted


def _get(task: Ref) -> Any:
    try:
        return ray.get(task)
    except RayTaskError as error:
        if isinstance(error.cause, RunError):  # It is for the user, so omit Ray's traceback.
            raise error.cause from None
        raise
