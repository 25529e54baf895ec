"""Carry out one run, from its source and settings to what the islands found."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

import networkx as nx

from islands.problem import InfeasibleError
from islands.topologies import MigrationTopology
from orchestration.actor_pool import ActorPool, started_during
from orchestration.budget import Status
from orchestration.coordinator import evolve
from orchestration.errors import Logger, to_stderr
from orchestration.runtime import cpu_count, has_ray
from orchestration.state import SearchResult
from orchestration.storage.folder import Folder
from transit_islands.errors import InputError
from transit_islands.model.instance import Source
from transit_islands.problems.factory import Setup, set_up
from transit_islands.runs.sizing import Plan, plan_of, size_run, with_topology
from transit_islands.runs.store import identity
from transit_islands.settings.design import Settings
from transit_islands.size_limits import require_memory

_BYTES_PER_PROCESS = 200e6


@dataclass(frozen=True)
class Job:
    """A run that is ready to start. Making one checks all that can be checked without Ray."""

    setup: Setup
    settings: Settings
    plan: Plan

    @classmethod
    def of(cls, source: Source, settings: Settings) -> Self:
        setup = set_up(source, with_topology(settings))
        return cls.sized(setup, cpu_count() if has_ray() else settings.cpus or cpu_count())

    @classmethod
    def sized(cls, setup: Setup, cpus: int) -> Self:
        return cls._planned(setup, size_run(setup.settings, setup.problem, cpus), cpus)

    @classmethod
    def resumed(cls, source: Source, settings: Settings) -> Self:
        """Return the job of a stored run, whose settings have been sized already."""
        setup = set_up(source, with_topology(settings))
        return cls._planned(setup, setup.settings, settings.cpus or cpu_count())

    @classmethod
    def _planned(cls, setup: Setup, settings: Settings, cpus: int) -> Self:
        plan = plan_of(settings, setup.problem)
        if isinstance(settings.topology, nx.Graph):  # numbered and weighted, as it is stored
            graph = MigrationTopology(settings.topology, len(plan.searches), settings.seed).graph()
            settings = settings.model_copy(update={"topology": graph})
        if not (has_ray() or names_a_cluster(settings)):
            require_memory(
                _BYTES_PER_PROCESS * (len(plan.searches) + cpus),
                f"A run of {len(plan.searches)} islands on {cpus} CPUs",
                "lower --islands or --cpus, or use a cluster",
            )
        return cls(setup, settings, plan)

    def compile(self) -> None:
        """Compile here, so that workers need not. This also shows whether any line is feasible."""
        try:
            self.setup.problem.warm_up()
        except InfeasibleError as error:
            raise InputError(f"{self.setup.source.name}: {error}.") from None

    @contextmanager
    def started(self, log: Logger) -> Iterator[ActorPool | None]:
        """Get ready to search. If the job needs a private Ray, that starts in the meantime."""
        if has_ray() or names_a_cluster(self.settings):
            self.compile()
            yield None
            return

        def get_ready() -> None:
            self.compile()
            self.setup.retimed  # noqa: B018  The result will need it, and it needs no islands.

        islands, module = len(self.plan.searches), type(self.setup.problem).__module__
        with started_during(get_ready, islands, module, self.settings.cpus, log) as actors:
            yield actors

    def evolve(
        self,
        folder: Folder | None,
        *,
        stop: Callable[[Status], bool] | None = None,
        on_epoch: Callable[[Status], object] | None = None,
        actor_pool: ActorPool | None = None,
        log: Logger = to_stderr,
        rescore: bool = False,
    ) -> SearchResult:
        settings, stored = self.settings, identity(self.settings)
        return evolve(
            self.setup.problem,
            self.plan.searches,
            seed=settings.seed,
            topology=settings.topology,
            policy=self.plan.policy,
            budget=self.plan.budget,
            stop=stop,
            on_epoch=on_epoch,
            asynchronous=settings.asynchronous,
            folder=folder,
            identity={key: stored[key] for key in settings.changed(*stored)},
            rescore=rescore,
            actor_pool=actor_pool,
            cpus=settings.cpus,
            address=settings.address,
            log=log,
        )


def names_a_cluster(settings: Settings) -> bool:
    return (settings.address or os.environ.get("RAY_ADDRESS") or "local") != "local"
