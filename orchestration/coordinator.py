"""The coordinator: it starts epochs, migrates, records, checkpoints and stops."""

import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace

from islands.epoch import EpochParameters, Outcome, Search, Step
from islands.migration import MigrationRecord, Policy, PolicyError, migrate, without
from islands.problem import Evaluator
from islands.topologies import MigrationTopology, Topology, TopologyError, migration_rng
from orchestration.actor_pool import ActorPool
from orchestration.archipelago import Archipelago
from orchestration.budget import Budget, Status
from orchestration.errors import Logger, RunError, to_stderr
from orchestration.interrupts import Interrupted, stop_requests
from orchestration.runtime import ray_session
from orchestration.state import RunState, SearchResult
from orchestration.storage.checkpoints import Checkpoints
from orchestration.storage.folder import Folder


def evolve(
    problem: Evaluator,
    searches: Sequence[Search],
    *,
    seed: int,
    topology: Topology,
    policy: Policy,
    budget: Budget,
    stop: Callable[[Status], bool] | None = None,
    on_epoch: Callable[[Status], object] | None = None,
    asynchronous: bool = False,
    folder: Folder | None = None,
    identity: Mapping[str, str] | None = None,
    actor_pool: ActorPool | None = None,
    cpus: int | None = None,
    address: str | None = None,
    log: Logger = to_stderr,
) -> SearchResult:
    """Run one search an island until the budget is spent or `stop` says so.

    If `folder` has a checkpoint, the run goes on from it, provided that `identity`, the seed and
    the number of islands are as they were. Only after those checks does it open a `ray_session`
    of `cpus` or `address`. Ctrl-C and SIGTERM save and return, or raise KeyboardInterrupt if the
    populations have not been founded yet.
    """
    if budget == Budget() and stop is None:
        raise RunError("The run would never end. Give it a budget or a stopping rule.")
    with ExitStack() as stack:
        folder = folder or Folder(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(folder.lock())
        checkpoints = Checkpoints(folder, log)
        state = checkpoints.load(
            {**(identity or {}), "seed": str(seed), "islands": str(len(searches))}
        ) or RunState.unfounded(len(searches))
        try:
            migration_topology = MigrationTopology(topology, len(searches), seed)
            run = _Run(state, checkpoints, seed, migration_topology, policy, budget, stop, on_epoch)
            if not run.is_over():
                stack.enter_context(ray_session(cpus, address, log))
                actors = actor_pool or stack.enter_context(ActorPool(log))
                signalled = stack.enter_context(stop_requests())
                islands = Archipelago(
                    problem, searches, actors, lambda: signalled() or actors.interrupted, log
                )
                run.drive(stack.enter_context(closing(islands)), asynchronous)
        except (TopologyError, PolicyError) as error:
            raise RunError(str(error)) from error
        checkpoints.save(state)
        return checkpoints.result(state)


@dataclass
class _Run:
    """`state` changes only by whole epochs, so it may be saved whenever the run is cut short."""

    state: RunState
    checkpoints: Checkpoints
    seed: int
    migration_topology: MigrationTopology
    policy: Policy
    budget: Budget
    stop: Callable[[Status], bool] | None
    on_epoch: Callable[[Status], object] | None
    _departed: dict[int, set[str]] = field(default_factory=dict)

    def is_over(self) -> bool:
        """Decide whether the run ends here, and note why."""
        reason = None
        if self.state.founded:
            counters = self.state.counters
            reason = self.budget.stop_reason(counters.spent)
            if reason is None and self.budget.evaluations and not counters.epoch_evaluations:
                reason = "patience"  # the rules leave no move, so the budget would never be spent
            if reason is None and self.stop is not None and self.stop(self._status()):
                reason = "stop_rule"
        self.state.counters.stop_reason = reason or "unfinished"
        return reason is not None

    def drive(self, islands: Archipelago, asynchronous: bool) -> None:
        counters = self.state.counters
        counters.repeatable &= not asynchronous and self.budget.seconds is None
        try:
            islands.warm_up()
            self._clock_zero = time.monotonic() - counters.seconds
            self._epoch_began = counters.spent
            over = not self.state.founded and self._epoch_in_step(islands)
            while not over:
                over = self._run_freely(islands) if asynchronous else self._epoch_in_step(islands)
        except Interrupted:
            if not self.state.founded:
                raise KeyboardInterrupt from None
            counters.stop_reason = "interrupted"
        except Exception:
            if self.state.founded:
                with suppress(RunError):  # the first error is the one to show
                    self.checkpoints.save(self.state)
            raise

    def _epoch_in_step(self, islands: Archipelago) -> bool:
        """Every island runs one epoch, then all migrate. Returns whether the run is over."""
        for island, population in enumerate(self.state.populations):
            islands.start(self._parameters(island), population)
        self._commit(dict(sorted(islands.collect(islands.busy).items())))
        return self._end_epoch()

    def _run_freely(self, islands: Archipelago) -> bool:
        """No island waits: as each finishes, it takes migrants from the others' snapshots."""
        counters, count = self.state.counters, len(self.state.populations)
        idle, over = list(range(count)), False
        while True:
            while idle and not over and self._may_start(islands.busy):
                island = idle.pop()
                islands.start(self._parameters(island), self.state.populations[island])
            if not islands.busy:
                return over or self.is_over()
            outcomes = islands.collect(1)
            self._commit(outcomes)
            idle += outcomes
            if not over and counters.turns % count == 0:
                over = self._end_epoch()

    def _may_start(self, under_way: int) -> bool:
        """Epochs under way count as spent, so that a budget of epochs is met exactly."""
        counters = self.state.counters
        epochs = (counters.turns + under_way) // len(self.state.populations)
        return self.budget.stop_reason(replace(counters.spent, epochs=epochs)) is None

    def _parameters(self, island: int) -> EpochParameters:
        counters, budget = self.state.counters, self.budget
        epoch, spent = counters.island_epochs[island] + 1, counters.spent
        left = None if budget.seconds is None else max(0.0, budget.seconds - self._clock())
        if epoch == 0:
            return EpochParameters(self.seed, island, epoch, seconds_left=left)
        stride = budget.stride(spent, counters.epoch_seconds, counters.epoch_evaluations)
        return EpochParameters(self.seed, island, epoch, budget.progress(spent), stride, left)

    def _commit(self, outcomes: dict[int, Outcome]) -> None:
        """Take in the outcomes of one epoch, and bring those islands their migrants."""
        state, first = self.state, next(iter(outcomes))
        epoch = state.counters.island_epochs[first] + 1
        populations = state.populations.copy()
        for island, outcome in outcomes.items():
            populations[island] = without(outcome.population, self._departed.pop(island, set()))
        due = self.policy.is_due(epoch)
        records: list[MigrationRecord] = []
        if due:  # a user's topology or policy may raise, so it runs before the state changes
            edges = self.migration_topology.edges(epoch, into=outcomes)
            rng = migration_rng(self.seed, epoch, first)
            populations, records = migrate(populations, edges, self.policy, rng)

        state.counters.seconds = self._clock()
        for island, outcome in outcomes.items():
            state.absorb(island, outcome)
            if due:
                state.record_step(island, Step.of("migration", populations[island]))
        state.populations = populations
        for record in records:
            state.record_migration(epoch, record)
            if self.policy.move and record.source not in outcomes:
                # The source is in mid-epoch, with the migrant still on board.
                self._departed.setdefault(record.source, set()).add(record.migrant.id)

    def _end_epoch(self) -> bool:
        counters = self.state.counters
        counters.epoch_seconds = counters.seconds - self._epoch_began.seconds
        counters.epoch_evaluations = counters.evaluations - self._epoch_began.evaluations
        self._epoch_began = counters.spent
        self.checkpoints.save_if_due(self.state)
        if self.on_epoch is not None:
            self.on_epoch(self._status())
        return self.is_over()

    def _status(self) -> Status:
        spent, best = self.state.counters.spent, self.state.archive[0]
        return Status(
            epoch=spent.epochs,
            evaluations=spent.evaluations,
            seconds=spent.seconds,
            progress=self.budget.progress(spent),
            best_score=best.score,
            within_rules=best.fitness.violation == 0,
            island_scores=tuple(one.score for one in self.state.island_bests.values()),
        )

    def _clock(self) -> float:
        return time.monotonic() - self._clock_zero
