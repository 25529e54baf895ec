"""The island actors of one run: dispatches epochs, collects reports and replaces lost actors."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import ray

from islands.epoch import EpochParameters, Search
from islands.migration import Policy
from islands.population import Population
from islands.problem import Evaluator
from orchestration import relay
from orchestration.actor_pool import Actor, ActorPool
from orchestration.errors import Logger, RunError
from orchestration.evaluator_pool import (
    ATTEMPTS,
    LOSSES,
    Ref,
    SharedProblem,
    result_of,
)
from orchestration.messages import (
    Order,
    Report,
    is_summary,
    members_of,
    pack,
    roster_of,
    unpack,
    unpack_report,
)
from orchestration.storage.population_files import Destination
from orchestration.waiting import START_SECONDS, wait_for
from orchestration.warming import warm_up

NODE_REFRESH_SECONDS = 5.0


@dataclass
class _Island:
    """An island's actor, with all that another actor would need to take its place."""

    actor: Actor
    journal: list[Order] = field(default_factory=list)
    """The orders that lead to its population. They start from the last checkpoint, or from none."""
    starts_from_checkpoint: bool = False
    running: Order | None = None
    started_at: float = 0.0
    losses: int = 0
    catching_up: "Ref | None" = None


class Archipelago:
    """`stored` reads an island's population from the last checkpoint."""

    def __init__(
        self,
        problem: Evaluator,
        searches: Sequence[Search[Any]],
        policy: Policy,
        stored: Callable[[int], Population],
        actor_pool: ActorPool,
        interrupted: Callable[[], bool],
        log: Logger,
    ) -> None:
        self._problem, self._metric = SharedProblem.of(problem), problem.metric
        self._searches = searches
        # A user's functions run in the user's process, and need the genes.
        self._policy = None if policy.has_functions or problem.metric else policy
        self._stored = stored
        self._actor_pool = actor_pool
        self._interrupted = interrupted
        self._log = log
        self._islands = [_Island(actor) for actor in actor_pool.acquire(len(searches))]
        self._pending: dict[Ref, int] = {}
        self._relayed: dict[Ref, range] = {}
        self._groups: dict[range, Ref] = {}
        self._warm = False
        self._may_move: set[int] = set()
        self._nodes = actor_pool.nodes()
        self._refresh_nodes()

    @property
    def busy(self) -> int:
        """The number of epochs in progress."""
        return len(self._pending) + sum(map(len, self._relayed.values()))

    def warm_up(self) -> None:
        """Load the problem in every island actor, and in the evaluator pool if a search uses it."""
        setups = [self._set_up(number) for number in range(len(self._islands))]
        uses_pool = any(getattr(search, "uses_pool", True) for search in self._searches)
        warm_up(setups, self._problem if uses_pool else None, self._log, self._interrupted)
        self._warm = True

    def start(self, parameters: EpochParameters, population: Population) -> None:
        """Start one island's next epoch."""
        self._give_order(parameters, population)
        self._send(parameters.island)

    def start_all(self, epochs: Iterable[tuple[EpochParameters, Population]]) -> None:
        """Start the next epoch of every island."""
        for parameters, population in epochs:
            self._give_order(parameters, population)
        numbers = range(len(self._islands))
        for group in (numbers[first : first + relay.GROUP] for first in numbers[:: relay.GROUP]):
            # Ray keeps the order of calls only from one caller, and catching up must come first.
            if group == numbers or any(self._islands[number].catching_up for number in group):
                for number in group:
                    self._send(number)
                continue
            if group not in self._groups:
                self._groups[group] = ray.put([self._islands[number].actor for number in group])
            orders = pack([self._order_message(number) for number in group])
            self._relayed[relay.relay.remote(self._groups[group], orders)] = group

    def _give_order(self, parameters: EpochParameters, population: Population) -> None:
        """Note an island's next epoch, first moving it to a less loaded node if one has joined."""
        if time.monotonic() - self._refreshed_at > NODE_REFRESH_SECONDS:
            self._refresh_nodes()
        number, island = parameters.island, self._islands[parameters.island]
        moves = number in self._may_move and self._actor_pool.is_crowded(island.actor, self._nodes)
        self._may_move.discard(number)
        if moves and is_summary(population):
            [fetched] = self.store({number: (population, None)}).values()
            assert not isinstance(fetched, str)
            population = fetched
        if not is_summary(population):
            island.journal, island.starts_from_checkpoint = [], False
        if moves:
            self._replace(number)
        island.running = Order(parameters, roster_of(population))
        island.started_at, island.losses = time.monotonic(), 0

    def collect(self, count: int) -> dict[int, Report]:
        """Wait for the next `count` islands to finish, and return their reports by island."""
        reports: dict[int, Report] = {}
        while len(reports) < count:
            tasks = [*self._pending, *self._relayed]
            wanted = min(len(tasks), count - len(reports))
            for task in wait_for(tasks, wanted, "an epoch to end", self._log, self._interrupted):
                if task in self._relayed:
                    with relay.collector_paused():
                        reports |= self._read_relay(task)
                    continue
                number = self._pending.pop(task)
                try:
                    self._require_caught_up(number)
                    reports[number] = self._read(number, result_of(task))
                except LOSSES as loss:
                    self._recover(number, loss)
        return reports

    def store(
        self, wanted: Mapping[int, tuple[Population, Destination | None]]
    ) -> dict[int, str | Population]:
        """Have islands write the populations that these summaries stand for.

        Return each file's checksum, or the population itself from an island that could not write.
        """
        replies: dict[int, str | Population] = {}
        while missing := wanted.keys() - replies.keys():
            tasks = {self._ask_to_store(number, *wanted[number]): number for number in missing}
            while tasks:
                what, limit = "the islands to store", START_SECONDS
                for task in wait_for(list(tasks), len(tasks), what, self._log, limit_seconds=limit):
                    number = tasks.pop(task)
                    try:
                        reply = unpack(result_of(task))
                    except LOSSES as loss:
                        self._recover(number, loss)
                        continue
                    is_written = isinstance(reply, str)
                    replies[number] = reply if is_written else members_of(reply, (), self._metric)
        return replies

    def forget_orders(self) -> None:
        """Empty the journals, once a checkpoint holds what they led to."""
        for island in self._islands:
            island.journal, island.starts_from_checkpoint = [], True

    def close(self) -> None:
        """Release the actors to the pool, but kill any that may still be working for this run."""
        working = set(self._pending.values()).union(*self._relayed.values())
        for number, island in enumerate(self._islands):
            if self._warm and number not in working and not island.catching_up:
                self._actor_pool.release([island.actor])
            else:
                self._actor_pool.kill([island.actor])

    def _set_up(self, number: int) -> Ref:
        actor = self._islands[number].actor
        task: Ref = actor.set_up.remote(self._problem, self._searches[number], self._policy)
        return task

    def _send(self, number: int) -> None:
        task = self._islands[number].actor.run_epoch.remote(self._order_message(number))
        self._pending[task] = number

    def _order_message(self, number: int) -> bytes:
        """Pack an island's order, with the time since it was given taken off any time limit."""
        island = self._islands[number]
        assert island.running
        parameters, roster = island.running
        if parameters.seconds_left is not None:
            left = parameters.seconds_left - (time.monotonic() - island.started_at)
            parameters = replace(parameters, seconds_left=max(0.0, left))
        return pack((parameters, roster, self._pool_width))

    def _read_relay(self, task: Ref) -> dict[int, Report]:
        """Return a group's reports. An order that got none is sent again, to its island alone."""
        group, reports = self._relayed.pop(task), {}
        try:
            messages = unpack(result_of(task))
        except LOSSES:
            self._log(f"A relay was lost, so islands {group[0]} to {group[-1]} repeat an epoch.")
            messages = [None] * len(group)
        for number, message in zip(group, messages, strict=True):
            if message is None:
                self._send(number)
            else:
                reports[number] = self._read(number, message)
        return reports

    def _read(self, number: int, message: bytes) -> Report:
        island, report = self._islands[number], unpack_report(message, self._metric)
        assert island.running
        for notice in report.notices:
            self._log(f"Island {number}, epoch {island.running.parameters.epoch}: {notice}")
        island.journal.append(island.running)
        island.running = island.catching_up = None
        return report

    def _require_caught_up(self, number: int) -> None:
        """Wait for a new actor to run its journal, and raise any error that it met."""
        if task := self._islands[number].catching_up:
            wait_for([task], 1, f"island {number} to catch up", self._log)
            result_of(task)

    def _ask_to_store(self, number: int, summary: Population, to: Destination | None) -> Ref:
        island = self._islands[number]
        with suppress(*LOSSES):  # The next call then fails too, and the actor is replaced.
            self._require_caught_up(number)
        task: Ref = island.actor.store.remote(pack((roster_of(summary), to)))
        return task

    def _recover(self, number: int, loss: Exception) -> None:
        island = self._islands[number]
        epoch = island.running and island.running.parameters.epoch
        when = "between epochs" if epoch is None else f"in epoch {epoch}"
        island.losses += 1
        if island.losses > 1:
            self._actor_pool.exclude_node(island.actor)
        self._replace(number)  # Even a run that ends here needs the population for its checkpoint.
        self._pending = {task: k for task, k in self._pending.items() if k != number}
        if island.losses >= ATTEMPTS:
            raise RunError(
                f"Island {number} died {ATTEMPTS} times {when}. The machine may be out "
                f"of memory (try fewer islands), or the objective may crash. Ray says: {loss}"
            ) from loss
        self._log(f"Island {number} was lost {when}; a new actor takes its place.")
        if island.running:
            self._send(number)

    def _replace(self, number: int) -> None:
        """Give an island a new actor, which runs its journal again.

        Under a time limit those epochs get no time, so that the other islands do not wait for them.
        """
        island = self._islands[number]
        self._actor_pool.kill([island.actor])
        [island.actor] = self._actor_pool.acquire(1, fresh=True)
        self._may_move.discard(number)
        self._groups.clear()
        orders = [
            Order(one if one.seconds_left is None else replace(one, seconds_left=0.0), roster)
            for one, roster in island.journal
        ]
        stored = self._stored(number) if island.starts_from_checkpoint else ()
        self._set_up(number)
        island.catching_up = island.actor.catch_up.remote(pack((roster_of(stored), orders)))

    def _refresh_nodes(self) -> None:
        """Read the cluster's nodes again, and let the islands move if a node has joined.

        Ray never moves an actor, so an island moves by being given a new one.
        """
        islands, nodes = len(self._islands), self._actor_pool.nodes()
        if nodes.keys() - self._nodes.keys():
            self._log(f"The cluster now has {len(nodes)} nodes and {sum(nodes.values()):g} CPUs.")
            self._may_move = set(range(islands))
        self._nodes = nodes
        self._pool_width = max(1, math.ceil(sum(nodes.values()) / islands))
        self._refreshed_at = time.monotonic()
