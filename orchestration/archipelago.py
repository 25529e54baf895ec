"""One run's actors: sends them epochs, collects the outcomes and replaces any that are lost."""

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
SURVEY_SECONDS = 5.0
QUIET_SECONDS = 30.0
"""How long a wait may last before it is said, and said again."""
START_SECONDS = 600.0
WARMING_HOLD_SECONDS = (0.005, 0.05, 0.2, 0.5, 1.0)


@dataclass
class _Order:
    """An epoch under way, with all that is needed to run it again."""

    parameters: EpochParameters
    population: Population
    given_at: float = field(default_factory=time.monotonic)
    losses: int = 0

    def parameters_now(self) -> EpochParameters:
        if self.parameters.seconds_left is None:
            return self.parameters
        gone_seconds = time.monotonic() - self.given_at
        return replace(
            self.parameters, seconds_left=max(0.0, self.parameters.seconds_left - gone_seconds)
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
        self._held: dict[int, Population] = {}
        self._orders: dict[Ref, _Order] = {}
        self._warm = False
        self._may_move: set[int] = set()
        self._nodes = living_nodes()
        self._survey()

    @property
    def busy(self) -> int:
        """The number of epochs under way."""
        return len(self._orders)

    def warm_up(self) -> None:
        """Load the problem in every actor, then in the pool, whose idle workers actors take."""
        settling = [self._settle(island) for island in range(len(self._actors))]
        self._await_all(settling, "the islands to start")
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
        if time.monotonic() - self._surveyed_at > SURVEY_SECONDS:
            self._survey()
        if parameters.island in self._may_move:
            self._may_move.remove(parameters.island)
            if self._actor_pool.is_crowded(self._actors[parameters.island], self._nodes):
                self._replace(parameters.island)
        self._send(_Order(parameters, population))

    def collect(self, count: int) -> dict[int, Outcome]:
        """The outcomes of the next `count` islands to finish."""
        outcomes: dict[int, Outcome] = {}
        while len(outcomes) < count:
            for task in self._wait(list(self._orders), count - len(outcomes), "an epoch to end"):
                order = self._orders.pop(task)
                try:
                    outcomes[order.parameters.island] = self._read(task, order.parameters)
                except LOSSES as loss:
                    self._recover(order, loss)
        return outcomes

    def close(self) -> None:
        """Give the actors back, except those that may still be at work for this run."""
        working = {order.parameters.island for order in self._orders.values()}
        for island, actor in enumerate(self._actors):
            if self._warm and island not in working:
                self._actor_pool.release([actor])
            else:
                self._actor_pool.kill([actor])

    def _settle(self, island: int) -> Ref:
        task: Ref = self._actors[island].settle.remote(self._problem, self._searches[island])
        return task

    def _send(self, order: _Order) -> None:
        island = order.parameters.island
        changed = self._held.pop(island, None) is not order.population
        message = pack(
            (order.parameters_now(), order.population if changed else None, self._pool_width)
        )
        self._orders[self._actors[island].advance.remote(message)] = order

    def _read(self, task: Ref, parameters: EpochParameters) -> Outcome:
        reply: tuple[Outcome, list[str]] = unpack(_get(task))
        outcome, notices = reply
        for notice in notices:
            self._log(f"Island {parameters.island}, epoch {parameters.epoch}: {notice}")
        self._held[parameters.island] = outcome.population
        return outcome

    def _recover(self, order: _Order, loss: Exception) -> None:
        island, epoch = order.parameters.island, order.parameters.epoch
        order.losses += 1
        if order.losses == ATTEMPTS:
            raise RunError(
                f"Island {island} died {ATTEMPTS} times in epoch {epoch}. The machine may be out "
                f"of memory (try fewer islands), or the objective may crash. Ray says: {loss}"
            ) from loss
        self._log(f"Island {island} was lost in epoch {epoch}; a new actor runs that epoch again.")
        if order.losses > 1:
            self._actor_pool.exclude_node(self._actors[island])
        self._replace(island)
        self._send(order)

    def _replace(self, island: int) -> None:
        self._actor_pool.kill([self._actors[island]])
        [self._actors[island]] = self._actor_pool.acquire(1, fresh=True)
        self._held.pop(island, None)
        self._may_move.discard(island)
        self._settle(island)  # not awaited: whatever fails here fails the epoch behind it too

    def _survey(self) -> None:
        """Follow the cluster as it grows. Ray never moves an actor, so a new one takes over."""
        islands, nodes = len(self._actors), living_nodes()
        if nodes.keys() - self._nodes.keys():
            self._log(f"The cluster now has {len(nodes)} nodes and {sum(nodes.values()):g} CPUs.")
            self._may_move = set(range(islands))
        self._nodes = nodes
        self._pool_width = max(1, math.ceil(sum(nodes.values()) / islands))
        self._surveyed_at = time.monotonic()

    def _await_all(self, tasks: list[Ref], what: str) -> list[Any]:
        results = []
        while tasks:
            done = self._wait(tasks, len(tasks), what, START_SECONDS)
            tasks = list(set(tasks).difference(done))
            for task in done:
                try:
                    results.append(_get(task))
                except LOSSES:  # the first epoch finds a dead actor, and replaces it
                    self._log(f"A process was lost while waiting for {what}.")
        return results

    def _wait(
        self, tasks: list[Ref], count: int, what: str, limit_seconds: float = math.inf
    ) -> list[Ref]:
        """Up to `count` finished tasks, and at least one."""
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
            if waited > QUIET_SECONDS * 2**reminders:
                reminders += 1
                self._log(f"Still waiting for {what}, after {waited:.0f} s.")
        raise Interrupted


def _get(task: Ref) -> Any:
    try:
        return ray.get(task)
    except RayTaskError as error:
        if isinstance(error.cause, RunError):  # meant for the user, so without Ray's traceback
            raise error.cause from None
        raise
