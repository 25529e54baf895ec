"""Island actors that outlast a run, because starting one takes seconds."""

import threading
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, Self, TypeAlias

import ray
from ray.autoscaler.sdk import request_resources

from orchestration.errors import Say, to_stderr
from orchestration.island import Island
from orchestration.runtime import ray_session

Actor: TypeAlias = Any

# An actor that held a CPU would keep it while it waits for the pool, which needs that CPU.
_IslandActor = ray.remote(num_cpus=0, scheduling_strategy="SPREAD")(Island)


class Crew:
    """Lends actors to runs, which may go at once from threads. Use it in a `with` block."""

    def __init__(self, say: Say = to_stderr) -> None:
        self._say = say
        self._lock = threading.Lock()
        self._idle: list[Actor] = []
        self._lent: set[Actor] = set()
        self._cpus_asked = 0
        self._teardown = ExitStack()
        self.interrupted = False

    def __enter__(self) -> Self:
        self._teardown.enter_context(ray_session(say=self._say))
        return self

    def __exit__(self, *_: object) -> None:
        with self._teardown:
            self.dismiss([*self._idle, *self._lent])
            self._idle.clear()
            if self._cpus_asked:
                request_resources(num_cpus=0)

    def interrupt(self) -> None:
        """Make this crew's runs save and return. Signals do not reach those on other threads."""
        self.interrupted = True

    def hire(self, count: int, *, fresh: bool = False) -> list[Actor]:
        """Idle actors first, unless they must be `fresh`; then new ones."""
        with self._lock:
            reused = 0 if fresh else min(count, len(self._idle))
            actors = [self._idle.pop() for _ in range(reused)]
            actors += [_IslandActor.remote() for _ in range(count - reused)]
            self._lent.update(actors)
            if len(self._lent) > self._cpus_asked:
                # Actors without CPUs show an autoscaler no demand.
                self._cpus_asked = len(self._lent)
                request_resources(num_cpus=self._cpus_asked)
            return actors

    def release(self, actors: list[Actor]) -> None:
        """Take back actors that have no work in hand."""
        with self._lock:
            self._lent.difference_update(actors)
            self._idle += actors

    def dismiss(self, actors: Iterable[Actor]) -> None:
        with self._lock:
            for actor in actors:
                self._lent.discard(actor)
                ray.kill(actor)
