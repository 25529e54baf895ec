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
from islands.problem import Evaluator, ProblemError
from orchestration import relay
from orchestration.actor_pool import Actor, ActorPool
from orchestration.errors import Logger, RunError
from orchestration.evaluator_pool import (
    ATTEMPTS,
    LOSSES,
    Ref,
    SharedProblem,
    WorkersDied,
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
    """All that another actor would need to take an island over."""

    journal: list[Order] = field(default_factory=list)
    """The orders that lead to its population. They start from the last checkpoint, or from none."""
    starts_from_checkpoint: bool = False
    running: Order | None = None
    started_at: float = 0.0


@dataclass(eq=False)
class _Host:
    actor: Actor
    islands: range
    losses: int = 0
    catching_up: "Ref | None" = None
    may_move: bool = False

    def __str__(self) -> str:
        first, last = self.islands[0], self.islands[-1]
        return f"Island {first}" if first == last else f"The actor of islands {first} to {last}"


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
        islands_per_actor: int = 1,
    ) -> None:
        self._problem, self._metric = SharedProblem.of(problem), problem.metric
        self._witness = self._problem.witness()
        self._searches = searches
        # A user's functions run in the user's process, and need the genes.
        self._policy = None if policy.has_functions or problem.metric else policy
        self._stored = stored
        self._actor_pool = actor_pool
        self._interrupted = interrupted
        self._log = log
        self._islands = [_Island() for _ in searches]
        shares = _in_groups(range(len(searches)), islands_per_actor)
        self._hosts = list(map(_Host, actor_pool.acquire(len(shares)), shares))
        self._host_of = [host for host in self._hosts for _ in host.islands]
        self._pending: dict[Ref, Sequence[int]] = {}
        """The islands of each call that is in progress. They are all of one host."""
        self._relayed: dict[Ref, range] = {}
        self._groups: dict[range, Ref] = {}
        self._warm = False
        self._nodes = actor_pool.nodes()
        self._refresh_nodes()

    @property
    def busy(self) -> int:
        """The number of epochs in progress."""
        return sum(island.running is not None for island in self._islands)

    def warm_up(self) -> None:
        """Load the problem in every island actor, and in the evaluator pool if a search uses it."""
        setups = [self._set_up(host) for host in self._hosts]
        uses_pool = any(getattr(search, "uses_pool", True) for search in self._searches)
        warm_up(setups, self._problem if uses_pool else None, self._log, self._interrupted)
        self._warm = True

    def start(self, parameters: EpochParameters, population: Population) -> None:
        """Start one island's next epoch."""
        self._give_order(parameters, population)
        self._send([parameters.island])

    def start_all(self, epochs: Iterable[tuple[EpochParameters, Population]]) -> None:
        """Start the next epoch of every island."""
        for parameters, population in epochs:
            self._give_order(parameters, population)
        for group in (groups := _in_groups(range(len(self._hosts)), relay.GROUP)):
            hosts = [self._hosts[number] for number in group]
            # Ray keeps the order of calls only from one caller, and catching up must come first.
            if len(groups) == 1 or any(host.catching_up for host in hosts):
                for host in hosts:
                    self._send(host.islands)
                continue
            if group not in self._groups:
                self._groups[group] = ray.put([host.actor for host in hosts])
            orders = pack([self._order_message(host.islands) for host in hosts])
            self._relayed[relay.relay.remote(self._groups[group], orders)] = group

    def _give_order(self, parameters: EpochParameters, population: Population) -> None:
        """Note an island's next epoch, first moving it to a less loaded node if one has joined."""
        if time.monotonic() - self._refreshed_at > NODE_REFRESH_SECONDS:
            self._refresh_nodes()
        number = parameters.island
        island, host = self._islands[number], self._host_of[number]
        may_move, host.may_move = host.may_move, False
        moves = may_move and self._actor_pool.is_crowded(host.actor, self._nodes)
        moves = moves and not any(self._islands[k].running for k in host.islands)
        if moves and is_summary(population):
            [fetched] = self.store({number: (population, None)}).values()
            assert not isinstance(fetched, str)
            population = fetched
        if not is_summary(population):
            island.journal, island.starts_from_checkpoint = [], False
        if moves:
            self._replace(host)
        island.running = Order(parameters, roster_of(population))
        island.started_at, host.losses = time.monotonic(), 0

    def collect(self, count: int) -> dict[int, Report]:
        """Wait for the next `count` islands to finish, and return their reports by island."""
        reports: dict[int, Report] = {}
        try:
            while len(reports) < count:
                tasks = [*self._pending, *self._relayed]
                wanted, what = min(len(tasks), count - len(reports)), "an epoch to end"
                for task in wait_for(
                    tasks, wanted, what, self._log, self._interrupted, self._watch
                ):
                    with relay.collector_paused():
                        reports |= (
                            self._read_relay(task)
                            if task in self._relayed
                            else self._read_task(task)
                        )
        except WorkersDied as error:
            raise ProblemError(crash) if (crash := self._witness.crash()) else error from None
        finally:
            self._witness.show_prints()
        return reports

    def store(
        self, wanted: Mapping[int, tuple[Population, Destination | None]]
    ) -> dict[int, str | Population]:
        """Have islands write the populations that these summaries stand for.

        Return each file's checksum, or the population itself from an island that did not write.
        """
        replies: dict[int, str | Population] = {}
        while hosts := dict.fromkeys(self._host_of[k] for k in wanted if k not in replies):
            tasks = {self._ask_to_store(host, wanted): host for host in hosts}
            while tasks:
                what, limit = "the islands to store", START_SECONDS
                for task in wait_for(list(tasks), len(tasks), what, self._log, limit_seconds=limit):
                    host = tasks.pop(task)
                    try:
                        stored = unpack(result_of(task)).items()
                    except LOSSES as loss:
                        self._recover(host, loss)
                        continue
                    for k, one in stored:
                        replies[k] = (
                            one if isinstance(one, str) else members_of(one, (), self._metric)
                        )
        return replies

    def forget_orders(self) -> None:
        """Empty the journals, once a checkpoint holds what they led to."""
        for island in self._islands:
            island.journal, island.starts_from_checkpoint = [], True

    def close(self) -> None:
        """Release the actors to the pool, but kill any that may still be working for this run."""
        for host in self._hosts:
            is_working = host.catching_up or any(self._islands[k].running for k in host.islands)
            if self._warm and not is_working:
                self._actor_pool.release([host.actor])
            else:
                self._actor_pool.kill([host.actor])

    def _set_up(self, host: _Host) -> Ref:
        searches = {number: self._searches[number] for number in host.islands}
        task: Ref = host.actor.set_up.remote(self._problem, searches, self._policy)
        return task

    def _watch(self) -> None:
        """Show what a user's code prints, and end the run if a call outlasts the time limit."""
        orders = (island.running for island in self._islands if island.running)
        self._witness.watch(next(orders).parameters.seconds_left)

    def _send(self, numbers: Sequence[int]) -> None:
        task = self._host_of[numbers[0]].actor.run_epoch.remote(self._order_message(numbers))
        self._pending[task] = numbers

    def _order_message(self, numbers: Sequence[int]) -> bytes:
        """Pack some islands' orders, with the time since they were given off any time limit."""
        orders = []
        for island in (self._islands[number] for number in numbers):
            assert island.running
            parameters, roster = island.running
            if parameters.seconds_left is not None:
                left = parameters.seconds_left - (time.monotonic() - island.started_at)
                parameters = replace(parameters, seconds_left=max(0.0, left))
            orders.append((parameters, roster))
        return pack((orders, self._pool_width))

    def _read_task(self, task: Ref) -> dict[int, Report]:
        if (numbers := self._pending.pop(task, None)) is None:  # Its actor has been replaced.
            return {}
        host = self._host_of[numbers[0]]
        try:
            self._require_caught_up(host)
            return self._read(numbers, result_of(task))
        except LOSSES as loss:
            self._recover(host, loss)
            return {}

    def _read_relay(self, task: Ref) -> dict[int, Report]:
        """Return a group's reports. An order that got none is sent again, to its actor alone."""
        hosts = [self._hosts[number] for number in self._relayed.pop(task)]
        reports: dict[int, Report] = {}
        try:
            messages = unpack(result_of(task))
        except LOSSES:
            first, last = hosts[0].islands[0], hosts[-1].islands[-1]
            self._log(f"A relay was lost, so islands {first} to {last} repeat an epoch.")
            messages = [None] * len(hosts)
        for host, message in zip(hosts, messages, strict=True):
            if message is None:
                self._send(host.islands)
            else:
                reports |= self._read(host.islands, message)
        return reports

    def _read(self, numbers: Sequence[int], message: bytes) -> dict[int, Report]:
        reports = {}
        for number, packed in zip(numbers, unpack(message), strict=True):
            island, reports[number] = self._islands[number], unpack_report(packed, self._metric)
            assert island.running
            for notice in reports[number].notices:
                self._log(f"Island {number}, epoch {island.running.parameters.epoch}: {notice}")
            island.journal.append(island.running)
            island.running = self._host_of[number].catching_up = None
        return reports

    def _require_caught_up(self, host: _Host) -> None:
        """Wait for a new actor to run its journal, and raise any error that it met."""
        if task := host.catching_up:
            wait_for([task], 1, f"{str(host).lower()} to catch up", self._log)
            result_of(task)

    def _ask_to_store(
        self, host: _Host, wanted: Mapping[int, tuple[Population, Destination | None]]
    ) -> Ref:
        """Many small islands would write many small files, so the coordinator stores those."""
        with suppress(*LOSSES):  # The next call then fails too, and the actor is replaced.
            self._require_caught_up(host)
        is_alone, own = (
            len(host.islands) == 1,
            ((k, *wanted[k]) for k in host.islands if k in wanted),
        )
        message = {k: (roster_of(summary), to if is_alone else None) for k, summary, to in own}
        task: Ref = host.actor.store.remote(pack(message))
        return task

    def _recover(self, host: _Host, loss: Exception) -> None:
        running = {k: order for k in host.islands if (order := self._islands[k].running)}
        epochs = [order.parameters.epoch for order in running.values()]
        when = f"in epoch {min(epochs)}" if epochs else "between epochs"
        host.losses += 1
        if host.losses > 1:
            self._actor_pool.exclude_node(host.actor)
        self._replace(host)  # Even a run that ends here needs the population for its checkpoint.
        self._pending = {x: y for x, y in self._pending.items() if y[0] not in host.islands}
        if host.losses >= ATTEMPTS:
            if crash := self._witness.crash():
                raise ProblemError(crash) from None
            raise RunError(
                f"{host} died {ATTEMPTS} times {when}. The machine may be out "
                f"of memory (try fewer islands), or the objective may crash. Ray says: {loss}"
            ) from loss
        self._log(f"{host} was lost {when}; a new actor takes its place.")
        for number in running:  # One by one, since an asynchronous run takes one report at a time.
            self._send([number])

    def _replace(self, host: _Host) -> None:
        """Give some islands a new actor, which runs their journals again.

        Under a time limit those epochs get no time, so that the other islands do not wait for them.
        """
        self._actor_pool.kill([host.actor])
        [host.actor], host.may_move = self._actor_pool.acquire(1, fresh=True), False
        self._groups.clear()
        journals = {}
        for number in host.islands:
            island = self._islands[number]
            orders = [
                Order(one if one.seconds_left is None else replace(one, seconds_left=0.0), roster)
                for one, roster in island.journal
            ]
            stored = self._stored(number) if island.starts_from_checkpoint else ()
            journals[number] = roster_of(stored), orders
        self._set_up(host)
        host.catching_up = host.actor.catch_up.remote(pack(journals))

    def _refresh_nodes(self) -> None:
        """Read the cluster's nodes again, and let the islands move if a node has joined.

        Ray never moves an actor, so an island moves by being given a new one.
        """
        nodes = self._actor_pool.nodes()
        if nodes.keys() - self._nodes.keys():
            self._log(f"The cluster now has {len(nodes)} nodes and {sum(nodes.values()):g} CPUs.")
            for host in self._hosts:
                host.may_move = True
        self._nodes = nodes
        self._pool_width = max(1, math.ceil(sum(nodes.values()) / len(self._hosts)))
        self._refreshed_at = time.monotonic()


def _in_groups(numbers: range, size: int) -> list[range]:
    return [numbers[first : first + size] for first in numbers[::size]]
