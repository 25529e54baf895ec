"""Carry out one run, from its source and settings to what the islands found."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Generic, Self, TypeVar

import networkx as nx

from islands.problem import InfeasibleError, Problem
from islands.topologies import MigrationTopology
from orchestration.actor_pool import ActorPool, started_during
from orchestration.budget import Status
from orchestration.coordinator import evolve
from orchestration.errors import Logger, to_stderr
from orchestration.runtime import cpu_count, has_ray, ray_session
from orchestration.state import SearchResult
from orchestration.storage.checkpoints import read_checkpoint
from orchestration.storage.folder import Folder
from transit_islands.errors import InputError
from transit_islands.problems.factory import AnySetup
from transit_islands.runs.sizing import Plan, plan_of, size_run
from transit_islands.runs.store import identity
from transit_islands.settings.design import Settings
from transit_islands.size_limits import require_memory

_BYTES_PER_PROCESS = 200e6
_MOST_SCORED_AGAIN = 500


SetupT = TypeVar("SetupT", bound=AnySetup, covariant=True)


@dataclass(frozen=True)
class Job(Generic[SetupT]):
    """A run that is ready to start. Making one checks all that can be checked without Ray."""

    setup: SetupT
    settings: Settings
    plan: Plan

    @classmethod
    def of(cls, setup: SetupT, cpus: int | None = None) -> Self:  # type: ignore[misc]
        """Size a new run, by default for the CPUs that it will have on this machine."""
        cpus = cpus or (cpu_count() if has_ray() else setup.settings.cpus or cpu_count())
        return cls._planned(setup, size_run(setup, cpus), cpus)

    @classmethod
    def resumed(cls, setup: SetupT) -> Self:  # type: ignore[misc]
        """Return the job of a stored run, whose settings have been sized already."""
        return cls._planned(setup, setup.settings, setup.settings.cpus or cpu_count())

    @classmethod
    def _planned(cls, setup: SetupT, settings: Settings, cpus: int) -> Self:  # type: ignore[misc]
        plan = plan_of(settings, setup)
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

    @property
    def problem(self) -> Problem:
        return self.setup.front or self.setup.problem

    def compile(self) -> None:
        """Compile here, so that workers need not. This also shows whether any line is feasible."""
        try:
            self.problem.warm_up()
        except InfeasibleError as error:
            raise InputError(f"{self.setup.source.name}: {error}.") from None

    def require_same_scores(self, folder: Folder) -> None:
        """Refuse to resume with a user's function that scores the stored solutions differently."""
        found = read_checkpoint(folder, lambda _: None)
        stored = [*found.archive, *chain(*found.populations)] if found else []
        for one in stored[:: 1 + len(stored) // _MOST_SCORED_AGAIN]:
            score = self.problem.evaluate(one.genes).score
            if not math.isclose(score, one.score, rel_tol=1e-9, abs_tol=1e-12):
                raise InputError(
                    f"{folder}: cannot resume, because the function that was given scores "
                    f"differently. The stored solution {one.id} scored {one.score:.10g}, and now "
                    f"scores {score:.10g}. Give the function that the run began with, or start a "
                    "new run in another folder."
                )

    @contextmanager
    def started(self, log: Logger) -> Iterator[tuple[Self, ActorPool | None]]:
        """Get ready to search, and yield the job as it is sized for its Ray.

        If the job needs a private Ray, that starts in the meantime.
        """
        if names_a_cluster(self.settings):
            self.compile()
            with ray_session(self.settings.cpus, self.settings.address, log):
                yield self.of(self.setup, max(1, cpu_count())), None
            return
        if has_ray():
            self.compile()
            yield self, None
            return

        def get_ready() -> None:
            self.compile()
            self.setup.retimed  # noqa: B018  The result will need it, and it needs no islands.

        islands, module = len(self.plan.searches), type(self.problem).__module__
        with started_during(get_ready, islands, module, self.settings.cpus, log) as actors:
            yield self, actors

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
            self.problem,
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
