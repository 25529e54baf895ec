"""The island model's coordinator: it starts epochs, migrates, checkpoints and stops the run."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import astuple, dataclass, field, replace
from typing import Any

from islands.epoch import EpochParameters, Search, Step
from islands.migration import MigrationRecord, Policy, PolicyError, migrate, without
from islands.population import Population
from islands.problem import Evaluator
from islands.strategy import Strategy
from islands.topologies import MigrationTopology, Topology, TopologyError, migration_rng
from orchestration.actor_pool import ActorPool
from orchestration.archipelago import Archipelago
from orchestration.budget import Budget, Status
from orchestration.errors import Logger, RunError, to_stderr
from orchestration.interrupts import Interrupted, stop_requests
from orchestration.messages import Report
from orchestration.runtime import ray_session
from orchestration.state import RunState, SearchResult
from orchestration.storage.checkpoints import Checkpoints
from orchestration.storage.folder import Folder
from orchestration.storage.scratch import scratch_folder


def evolve(
    problem: Evaluator,
    searches: Sequence[Search[Any]],
    *,
    seed: int,
    topology: Topology,
    policy: Policy,
    budget: Budget,
    strategy: Strategy | None = None,
    stop: Callable[[Status], bool] | None = None,
    on_epoch: Callable[[Status], object] | None = None,
    asynchronous: bool = False,
    folder: Folder | None = None,
    identity: Mapping[str, str] | None = None,
    rescore: bool = False,
    actor_pool: ActorPool | None = None,
    islands_per_actor: int | None = None,
    cpus: int | None = None,
    address: str | None = None,
    log: Logger = to_stderr,
) -> SearchResult:
    """Run the island model until the budget is spent or `stop` returns True.

    Ctrl-C and SIGTERM make the run save a checkpoint and return.

    Parameters
    ----------
    problem
        Evaluates batches of solutions. It is shared through Ray's object store.
    searches
        The search algorithm of each island. Its length is the number of islands.
    seed
        The seed from which every random stream is derived.
    topology, policy
        The migration topology, and the migration policy that is applied along its edges.
    budget, stop
        The run's limits and a custom stopping rule. At least one of them must be set.
    strategy
        Divides the work among the islands, and combines their results. Default: every island works
        on the whole problem.
    on_epoch
        Called with the run's status after every epoch.
    asynchronous
        Whether each island migrates as soon as it finishes an epoch, without waiting for others.
    folder
        Where checkpoints are stored. If it holds one, the run resumes from it. Default: a
        temporary folder.
    identity
        Values that must be unchanged for a run to resume, as must the seed and the island count.
    rescore
        Whether a resumed run first evaluates its stored solutions again.
    actor_pool
        A pool of actors to share with other runs. Default: a pool for this run alone.
    islands_per_actor
        The most islands that one actor hosts. It changes no result. Default: 1, or on a cluster
        as many as its nodes make necessary.
    cpus, address
        Passed to `ray_session`, which is opened only after the checkpoint has been checked.
    log
        Receives notices, such as the loss of an actor.

    Returns
    -------
    SearchResult
        The final populations, the archive of best solutions, and the run's history.

    Raises
    ------
    RunError
        If the run cannot start, resume or continue.
    KeyboardInterrupt
        If the run is interrupted before the initial populations exist.
    """
    if budget == Budget() and stop is None:
        raise RunError("The run would never end. Give it a budget or a stopping rule.")
    with ExitStack() as stack:
        folder = folder or Folder(stack.enter_context(scratch_folder()))
        stack.enter_context(folder.lock())
        checkpoints = Checkpoints(folder, log)
        state = checkpoints.load(
            {**(identity or {}), "seed": str(seed), "islands": str(len(searches))}
        ) or RunState.empty(len(searches))
        try:
            run = _Run(
                state=state,
                checkpoints=checkpoints,
                seed=seed,
                migration_topology=MigrationTopology(topology, len(searches), seed),
                policy=policy,
                strategy=strategy or Strategy(),
                budget=budget,
                stop=stop,
                on_epoch=on_epoch,
            )
            if run.is_over():
                checkpoints.save(state)
            else:
                state.measure_by(problem.metric)
                if rescore:
                    state.rescore(problem.evaluate_batch)
                stack.enter_context(ray_session(cpus, address, log))
                actors = actor_pool or stack.enter_context(ActorPool(log))
                signalled = stack.enter_context(stop_requests())
                islands = Archipelago(
                    problem,
                    searches,
                    policy,
                    stored=checkpoints.population,
                    actor_pool=actors,
                    interrupted=lambda: signalled() or actors.interrupted,
                    log=log,
                    islands_per_actor=islands_per_actor,
                )
                run.drive(stack.enter_context(closing(islands)), asynchronous)
        except (TopologyError, PolicyError) as error:
            raise RunError(str(error)) from None
        return checkpoints.result(state)


@dataclass(kw_only=True)
class _Run:
    """The main loop of one run.

    `state` changes only by whole epochs, so it can be saved whenever the run is interrupted.
    """

    state: RunState
    checkpoints: Checkpoints
    seed: int
    migration_topology: MigrationTopology
    policy: Policy
    strategy: Strategy
    budget: Budget
    stop: Callable[[Status], bool] | None
    on_epoch: Callable[[Status], object] | None
    _departed: dict[int, set[str]] = field(default_factory=dict)
    _emigrants: dict[int, Population] = field(default_factory=dict)
    """The emigrants that each island selected at the end of its last epoch."""

    def is_over(self) -> bool:
        """Return whether the run should stop now, and record the stop reason."""
        reason = None
        if self.state.initialised:
            counters = self.state.counters
            reason = self.budget.stop_reason(counters.spent)
            if reason is None and self.budget.evaluations and not counters.epoch_evaluations:
                # The constraints allow no move, so the evaluation budget would never be spent.
                reason = "patience"
            if reason is None and self.stop is not None and self.stop(self._status()):
                reason = "stop_rule"
        self.state.counters.stop_reason = reason or "unfinished"
        return reason is not None

    def drive(self, islands: Archipelago, asynchronous: bool) -> None:
        counters = self.state.counters
        counters.repeatable &= not asynchronous and self.budget.seconds is None
        try:
            islands.warm_up()
            self._replay_statuses()
            self._clock_zero = time.monotonic() - counters.seconds
            self._epoch_began = counters.spent
            over = not self.state.initialised and self._run_synchronous_epoch(islands)
            while not over:
                if asynchronous:
                    over = self._run_asynchronously(islands)
                else:
                    over = self._run_synchronous_epoch(islands)
        except Interrupted:
            if not self.state.initialised:
                raise KeyboardInterrupt from None
            counters.stop_reason = "interrupted"
        except Exception:
            if self.state.initialised:
                with suppress(RunError, Interrupted):  # This must not hide the original error.
                    self._save(islands)
            raise
        try:
            self._save(islands)
        except Interrupted:  # No node is left to hold the islands. The last checkpoint stands.
            raise KeyboardInterrupt from None

    def _save(self, islands: Archipelago) -> None:
        self.checkpoints.save(self.state, islands.store)
        islands.forget_orders()

    def _run_synchronous_epoch(self, islands: Archipelago) -> bool:
        """Run one epoch on every island, then migrate. Return whether the run is over."""
        parameters = [self._parameters(*each) for each in enumerate(self._tasks())]
        islands.start_all(zip(parameters, self.state.populations, strict=True))
        self._commit(dict(sorted(islands.collect(islands.busy).items())))
        return self._end_epoch(islands)

    def _run_asynchronously(self, islands: Archipelago) -> bool:
        """Run epochs with asynchronous migration, and return whether the run is over.

        No island waits. As each one finishes an epoch, it receives the latest emigrants of its
        source islands.
        """
        counters, count = self.state.counters, len(self.state.populations)
        idle, over, tasks = list(range(count)), False, self._tasks()
        while True:
            while idle and not over and self._may_start(count - len(idle)):
                island = idle.pop()
                parameters = self._parameters(island, tasks[island])
                islands.start(parameters, self.state.populations[island])
            if len(idle) == count:
                return over or self.is_over()
            reports = islands.collect(1)
            self._commit(reports)
            idle += reports
            if not over and counters.turns % count == 0:
                over, tasks = self._end_epoch(islands), self._tasks()

    def _may_start(self, in_progress: int) -> bool:
        """Return whether the budget allows another island to start an epoch.

        Epochs in progress count as spent, so that a budget of epochs is met exactly.
        """
        counters = self.state.counters
        epochs = (counters.turns + in_progress) // len(self.state.populations)
        return self.budget.stop_reason(replace(counters.spent, epochs=epochs)) is None

    def _tasks(self) -> Sequence[Any]:
        progress = self.budget.progress(self.state.counters.spent)
        return self.strategy.tasks(self.state.populations, self.state.collection, progress)

    def _parameters(self, island: int, task: Any) -> EpochParameters:
        counters, budget = self.state.counters, self.budget
        epoch, spent = counters.island_epochs[island] + 1, counters.spent
        left = None if budget.seconds is None else max(0.0, budget.seconds - self._clock())
        if epoch == 0:
            return EpochParameters(self.seed, island, epoch, seconds_left=left, task=task)
        stride = budget.stride(spent, counters.epoch_seconds, counters.epoch_evaluations)
        progress, kept = budget.progress(spent), counters.search_states.get(island, "")
        return EpochParameters(self.seed, island, epoch, progress, stride, left, task, kept)

    def _commit(self, reports: dict[int, Report]) -> None:
        """Record the outcomes of one epoch, and deliver migrants to those islands."""
        outcomes = {island: report.outcome for island, report in reports.items()}
        state, first = self.state, next(iter(outcomes))
        epoch = state.counters.island_epochs[first] + 1
        populations = state.populations.copy()
        for island, outcome in outcomes.items():
            departed = self._departed.pop(island, set())
            populations[island] = without(outcome.population, departed)
            if (emigrants := reports[island].emigrants) is not None:
                self._emigrants[island] = tuple(x for x in emigrants if x.id not in departed)
        records: list[MigrationRecord] = []
        steps: dict[int, Step] = {}
        if self.policy.is_due(epoch):  # A user's function may raise, so the state changes later.
            edges = self.migration_topology.edges(epoch, into=outcomes)
            rng = migration_rng(self.seed, epoch, first)
            populations, records = migrate(populations, edges, self.policy, rng, self._emigrants)
            steps = {island: Step.of("migration", populations[island]) for island in outcomes}

        state.counters.seconds = self._clock()
        state.record_outcomes(
            {
                island: replace(one, steps=(*one.steps, steps[island])) if steps else one
                for island, one in outcomes.items()
            },
            populations,
        )
        state.populations = populations
        found = [one for outcome in outcomes.values() for one in outcome.found]
        state.record_collection(self.strategy.collected(state.collection, found))
        for record in records:
            state.record_migration(epoch, record)
            if self.policy.move and record.source not in outcomes:
                # The source island is in mid-epoch and still holds the migrant, so the migrant is
                # removed when that epoch ends.
                self._departed.setdefault(record.source, set()).add(record.migrant.id)
                if record.source in self._emigrants:
                    self._emigrants[record.source] = ()

    def _end_epoch(self, islands: Archipelago) -> bool:
        counters = self.state.counters
        counters.epoch_seconds = counters.seconds - self._epoch_began.seconds
        counters.epoch_evaluations = counters.evaluations - self._epoch_began.evaluations
        self._epoch_began = counters.spent
        status = self._status()
        if self._may_read_statuses:
            self.state.status_rows.append(astuple(status))
        if is_saved := self.checkpoints.is_due or islands.needs_checkpoint:
            self._save(islands)
        if self.on_epoch is not None:
            self.on_epoch(status)
        if not (over := self.is_over()) and is_saved:
            islands.spread()
        return over

    @property
    def _may_read_statuses(self) -> bool:
        """Whether a user's topology or policy could depend on what `on_epoch` has seen."""
        return self.policy.has_functions or self.migration_topology.is_function

    def _replay_statuses(self) -> None:
        """Show `on_epoch` the epochs before a resume, so that the run goes on as it would have."""
        if self.state.initialised and self._may_read_statuses and self.on_epoch is not None:
            for status in self.checkpoints.statuses() or [self._status()]:
                self.on_epoch(status)

    def _status(self) -> Status:
        spent, best = self.state.counters.spent, self.state.archive[0]
        return Status(
            epoch=spent.epochs,
            evaluations=spent.evaluations,
            seconds=spent.seconds,
            progress=self.budget.progress(spent),
            best_score=self.strategy.score(best, self.state.collection),
            within_rules=best.fitness.violation == 0,
            island_scores=tuple(one.fitness.score for one in self.state.island_bests.values()),
        )

    def _clock(self) -> float:
        return time.monotonic() - self._clock_zero
