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
from orchestration.errors import Logger, PassingError
from orchestration.evaluator_pool import (
    ATTEMPTS,
    LOSSES,
    Ref,
    SharedProblem,
    WorkersDied,
    result_of,
)
from orchestration.hosting import Hosting, in_groups
from orchestration.messages import (
    Order,
    Report,
    Roster,
    is_summary,
    members_of,
    pack,
    roster_of,
    unpack,
    unpack_report,
)
from orchestration.placement import PROCESS_BYTES, Footprint
from orchestration.runtime import require_alive
from orchestration.storage.population_files import Destination
from orchestration.waiting import START_SECONDS, wait_for
from orchestration.warming import warm_up


@dataclass
class _Island:
    """All that another actor would need to take an island over."""

    journal: list[Order] = field(default_factory=list)
    """The orders that lead from `base` to its population."""
    base: Roster | None = field(default_factory=list)
    """None stands for its population in the last checkpoint."""
    running: Order | None = None
    started_at: float = 0.0


@dataclass(eq=False)
class _Host:
    actor: Actor
    islands: range
    losses: int = 0
    catching_up: "Ref | None" = None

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
        islands_per_actor: int | None = None,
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
        self._uses_pool = any(getattr(search, "uses_pool", True) for search in searches)
        footprint = Footprint(PROCESS_BYTES + problem.workspace_bytes, self._uses_pool)
        self._hosting = Hosting(
            actor_pool, len(searches), islands_per_actor, self._problem, footprint, interrupted, log
        )
        self._hosts: list[_Host] = []
        self._host_of: list[_Host] = []
        self._pending: dict[Ref, Sequence[int]] = {}
        """The islands of each call that is in progress. They are all of one host."""
        self._relayed: dict[Ref, range] = {}
        self._groups: dict[range, Ref] = {}
        self._warm = self._has_recovered = False

    @property
    def busy(self) -> int:
        """The number of epochs in progress."""
        return sum(island.running is not None for island in self._islands)

    @property
    def needs_checkpoint(self) -> bool:
        """Whether an actor has been replaced, or the islands are waiting to move."""
        return self._has_recovered or self._hosting.has_changed

    def warm_up(self) -> None:
        """Start the islands, and load the problem in them and in any evaluator pool."""
        self._take_actors(self._hosting.shares())
        setups = [self._set_up(host) for host in self._hosts]
        warm_up(setups, self._problem if self._uses_pool else None, self._log, self._interrupted)
        self._warm = True

    def start(self, parameters: EpochParameters, population: Population) -> None:
        """Start one island's next epoch."""
        self._give_order(parameters, population)
        self._send([parameters.island])

    def start_all(self, epochs: Iterable[tuple[EpochParameters, Population]]) -> None:
        """Start the next epoch of every island."""
        for parameters, population in epochs:
            self._give_order(parameters, population)
        for group in (groups := in_groups(range(len(self._hosts)), relay.GROUP)):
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
        self._hosting.refresh()
        island = self._islands[parameters.island]
        if not is_summary(population):
            island.journal, island.base = [], []
        island.running, island.started_at = (
            Order(parameters, roster_of(population)),
            time.monotonic(),
        )
        self._host_of[parameters.island].losses = 0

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
                        if host in self._hosts:  # Another loss may have replaced every actor.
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
            island.journal, island.base = [], None
        self._has_recovered = False

    def spread(self) -> None:
        """Move islands to suit the nodes. Just after a checkpoint, that repeats no finished epoch.

        Ray never moves an actor, so an island moves by being given a new one.
        """
        if not self._hosting.has_changed:
            return
        if (shares := self._hosting.shares()) != [host.islands for host in self._hosts]:
            self._regroup(shares)
        for host in self._hosts:
            if self._actor_pool.is_crowded(host.actor, self._hosting.nodes):
                self._replace(host)

    def close(self) -> None:
        """Release the actors to the pool, but kill any that may still be working for this run."""
        self._hosting.close()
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
        self._hosting.refresh()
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
        pool_width = max(1, math.ceil(self._hosting.cpus / len(self._hosts)))
        return pack((orders, pool_width))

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
            island.running = None
        return reports

    def _require_caught_up(self, host: _Host) -> None:
        """Wait for a new actor to run its journal, and raise any error that it met."""
        if task := host.catching_up:
            wait_for([task], 1, f"{str(host).lower()} to catch up", self._log)
            for number, reached in unpack(result_of(task)).items():
                self._islands[number].journal, self._islands[number].base = [], reached
            host.catching_up = None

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
        require_alive()
        epochs = [x.parameters.epoch for k in host.islands if (x := self._islands[k].running)]
        when = f"in epoch {min(epochs)}" if epochs else "between epochs"
        host.losses, self._has_recovered = host.losses + 1, True
        if host.losses > 1:
            self._actor_pool.exclude_node(host.actor)
        if host.losses >= ATTEMPTS:
            for number in host.islands:
                self._islands[number].running = None
            self._replace(host)  # The run's last checkpoint needs the population.
            if crash := self._witness.crash():
                raise ProblemError(crash) from None
            raise PassingError(
                f"{host} died {ATTEMPTS} times {when}. The machine may be out of memory (try fewer "
                "islands), or the objective may crash."
            ) from loss
        self._log(f"{host} was lost {when}; a new actor takes its place.")
        self._hosting.refresh(at_once=True)
        self._replace(host)

    def _replace(self, host: _Host) -> None:
        """Give some islands a new actor. If no node has room for it, all must share fewer."""
        self._actor_pool.kill([host.actor])
        if not self._actor_pool.has_room(self._hosting.nodes):
            self._regroup(self._hosting.shares())
            return
        [host.actor] = self._hosting.acquire(1, fresh=True)
        self._pending = {x: y for x, y in self._pending.items() if y[0] not in host.islands}
        self._groups.clear()
        self._take_over(host)

    def _regroup(self, shares: list[range]) -> None:
        self._actor_pool.kill(host.actor for host in self._hosts)
        self._pending, self._relayed, self._groups = {}, {}, {}
        self._take_actors(shares)
        self._log(
            f"Each actor now hosts up to {len(shares[0])} of the {len(self._islands)} islands."
        )
        for host in self._hosts:
            self._take_over(host)

    def _take_actors(self, shares: list[range]) -> None:
        self._hosts = list(map(_Host, self._hosting.acquire(len(shares)), shares))
        self._host_of = [host for host in self._hosts for _ in host.islands]

    def _take_over(self, host: _Host) -> None:
        """Have a new actor run its islands' journals again, and then any epoch in progress.

        Under a time limit the journals get no time, so that the other islands do not wait for them.
        """
        journals = {}
        for number in host.islands:
            island = self._islands[number]
            orders = [
                Order(one if one.seconds_left is None else replace(one, seconds_left=0.0), roster)
                for one, roster in island.journal
            ]
            base = roster_of(self._stored(number)) if island.base is None else island.base
            journals[number] = base, orders
        self._set_up(host)
        host.catching_up = host.actor.catch_up.remote(pack(journals))
        for number in host.islands:  # An asynchronous run takes one report at a time.
            if self._islands[number].running:
                self._send([number])
