"""Carry out one run, from its source and settings to what the islands found."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import call, methodcaller
from typing import Any, Generic, Self, TypeVar

import networkx as nx

from islands.problem import InfeasibleError, Problem
from islands.topologies import MigrationTopology
from orchestration.actor_pool import ActorPool, started_during
from orchestration.budget import Status
from orchestration.coordinator import evolve
from orchestration.errors import Logger, to_stderr
from orchestration.placement import islands_per_actor
from orchestration.runtime import (
    cpu_count,
    has_ray,
    is_private,
    names_a_cluster,
    ray_session,
    started_if_slow,
)
from orchestration.state import SearchResult
from orchestration.storage.checkpoints import read_checkpoint
from orchestration.storage.folder import Folder
from transit_islands.errors import InputError
from transit_islands.phrases import counted
from transit_islands.runs.memory import has_ample_memory, processes_that_fit, require_room
from transit_islands.runs.sizing import IslandModel, island_model, size_run
from transit_islands.runs.store import identity
from transit_islands.search.setup import Setup
from transit_islands.settings.design import Settings

_MOST_SCORED_AGAIN = 500


SetupT = TypeVar("SetupT", bound=Setup, covariant=True)


@dataclass(frozen=True)
class Job(Generic[SetupT]):
    """A run that is ready to start. Making one checks all that can be checked without Ray."""

    setup: SetupT
    settings: Settings
    model: IslandModel
    cpus: int | None
    """The CPUs of its private Ray, which is the number of evaluator workers."""
    starts_ray: bool
    """Whether it has a private Ray to itself."""
    notice: str = ""
    """What was cut down to fit the machine's memory."""
    islands_per_actor: int | None = None
    """It is unset on a cluster, unless the user has set it."""

    @classmethod
    def set_up_beside_ray(
        cls, set_up: Callable[[], SetupT], settings: Settings, private_ray: ExitStack
    ) -> Self:
        """Set a new run up. If that is slow and memory is ample, its Ray starts in the meantime."""
        cpus = settings.cpus or cpu_count()
        if not (_starts_ray(settings) and has_ample_memory(cpus)):
            return cls.of(set_up())
        with started_if_slow(cpus, private_ray):
            setup = set_up()
        job = cls.of(setup, cpus, starts_ray=True)
        if job.cpus != cpus:
            private_ray.close()
        return job

    @classmethod
    def of(cls, setup: SetupT, cpus: int | None = None, *, starts_ray: bool = False) -> Self:  # type: ignore[misc]
        """Size a new run, by default for this machine. It has fewer islands if memory is short."""
        cpus = cpus or (cpu_count() if has_ray() else setup.settings.cpus or cpu_count())
        settings = size_run(setup, cpus)
        sized = partial(cls.sized, setup, starts_ray=starts_ray)
        if setup.settings.islands or not (starts_ray or _starts_ray(settings)):
            return sized(settings)
        wanted, room = settings.islands or 0, processes_that_fit(setup) - 1
        if wanted <= room:
            return sized(settings)
        job = sized(size_run(setup, cpus, most_islands=max(1, room)))
        has = counted(len(job.model.searches), "island")
        return replace(job, notice=f"Memory is short, so the run has {has} in place of {wanted}.")

    @classmethod
    def sized(cls, setup: SetupT, settings: Settings, *, starts_ray: bool = False) -> Self:  # type: ignore[misc]
        """Return the job of settings that have been sized already, such as a stored run's."""
        model = island_model(settings, setup)
        islands = len(model.searches)
        if isinstance(settings.topology, nx.Graph):  # numbered and weighted, as it is stored
            graph = MigrationTopology(settings.topology, islands, settings.seed).graph()
            settings = settings.model_copy(update={"topology": graph})
        wanted, per_actor = settings.cpus or cpu_count(), settings.islands_per_actor
        is_own_ray = starts_ray or _starts_ray(settings)
        if per_actor is None and (is_own_ray or is_private()):
            wanted = wanted if is_own_ray else cpu_count()
            room = max(1, processes_that_fit(setup) - 1)
            per_actor = islands_per_actor(islands, wanted, room)
        job = cls(setup, settings, model, settings.cpus, is_own_ray, islands_per_actor=per_actor)
        if not is_own_ray:
            return job
        require_room(setup, job.actors)
        cpus = max(1, min(wanted, processes_that_fit(setup) - job.actors))
        has = counted(cpus, "evaluator worker")
        notice = f"Memory is short, so the run has {has} in place of {wanted}."
        return replace(job, cpus=cpus, notice=notice if cpus < wanted else "")

    @property
    def actors(self) -> int:
        return math.ceil(len(self.model.searches) / (self.islands_per_actor or 1))

    @property
    def problem(self) -> Problem:
        return self.setup.front or self.setup.problem

    def compile(self) -> None:
        """Compile here, so that workers need not. This also shows whether any line is feasible."""
        try:
            self.problem.warm_up()
        except InfeasibleError as error:
            raise InputError(f"{self.setup.source.name}: {error}.") from None

    def require_same_scores(
        self,
        folder: Folder,
        runner: Callable[..., Any] = call,
    ) -> None:
        """Refuse to resume with a user's function that scores the stored solutions differently."""
        found = read_checkpoint(folder, lambda _: None)
        stored = [*found.archive, *chain(*found.populations)] if found else []
        stored = stored[:: 1 + len(stored) // _MOST_SCORED_AGAIN]
        scores = runner(methodcaller("evaluate_batch", [one.genes for one in stored]), self.problem)
        for one, (_, score) in zip(stored, scores, strict=True):
            if not math.isclose(score, one.fitness.score, rel_tol=1e-9, abs_tol=1e-12):
                raise InputError(
                    f"{folder}: cannot resume, because the function that was given scores "
                    f"differently. The stored solution {one.id} scored {one.fitness.score:.10g}, "
                    f"and now scores {score:.10g}. Give the function that the run began with, or "
                    "start a new run in another folder."
                )

    @contextmanager
    def started(
        self, log: Logger, meanwhile: Callable[[], object] = lambda: None
    ) -> Iterator[tuple[Self, ActorPool | None]]:
        """Get ready to search, and yield the job as it is sized for its Ray.

        If the job needs a private Ray, that starts in the meantime, and `meanwhile` is called too.
        """
        if names_a_cluster(self.settings.address):
            self.compile()
            with ray_session(self.settings.cpus, self.settings.address, log):
                job = self.of(self.setup, max(1, cpu_count()))
                if not self.setup.settings.islands:
                    log(
                        f"The run has {counted(len(job.model.searches), 'island')}. To make an "
                        "autoscaler add nodes, give more --islands than the cluster has CPUs."
                    )
                yield job, None
            return
        if not self.starts_ray:
            self.compile()
            yield self, None
            return

        def get_ready() -> None:
            self.compile()
            self.setup.work_ahead()
            meanwhile()

        module = type(self.problem).__module__
        with started_during(get_ready, self.actors, module, self.cpus, log) as actors:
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
        if self.notice:
            log(self.notice)
        settings, stored = self.settings, identity(self.settings)
        return evolve(
            self.problem,
            self.model.searches,
            seed=settings.seed,
            topology=settings.topology,
            policy=self.model.policy,
            budget=self.model.budget,
            strategy=self.model.strategy,
            stop=stop,
            on_epoch=on_epoch,
            asynchronous=settings.asynchronous,
            folder=folder,
            identity={key: stored[key] for key in settings.changed(*stored)},
            rescore=rescore,
            actor_pool=actor_pool,
            islands_per_actor=self.islands_per_actor,
            cpus=self.cpus,
            address=settings.address,
            log=log,
        )


def _starts_ray(settings: Settings) -> bool:
    return not (has_ray() or names_a_cluster(settings.address))
