"""Island actors that outlast a run, because starting one takes seconds."""

import threading
import time
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, Self, TypeAlias

import ray
from ray.autoscaler.sdk import request_resources
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from orchestration.errors import Logger, to_stderr
from orchestration.island import Island
from orchestration.placement import Nodes, is_crowded, roomiest
from orchestration.runtime import ray_session

Actor: TypeAlias = Any

EXCLUSION_SECONDS = 120.0

# An actor that held a CPU would keep it while it waits for the pool, which needs that CPU.
_IslandActor = ray.remote(num_cpus=0)(Island)


def living_nodes() -> Nodes:
    return {
        node["NodeID"]: node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]
    }


class ActorPool:
    """Lends actors to runs, which may go at once from threads. Use it in a `with` block."""

    def __init__(self, log: Logger = to_stderr) -> None:
        self._log = log
        self._lock = threading.Lock()
        self._idle: list[Actor] = []
        self._lent: set[Actor] = set()
        self._homes: dict[Actor, str] = {}
        self._excluded_until: dict[str, float] = {}
        self._cpus_asked = 0
        self._teardown = ExitStack()
        self.interrupted = False

    def __enter__(self) -> Self:
        self._teardown.enter_context(ray_session(log=self._log))
        return self

    def __exit__(self, *_: object) -> None:
        with self._teardown:
            self.kill([*self._idle, *self._lent])
            self._idle.clear()
            if self._cpus_asked:
                request_resources(num_cpus=0)

    def interrupt(self) -> None:
        """Make this crew's runs save and return. Signals do not reach those on other threads."""
        self.interrupted = True

    def acquire(self, count: int, *, fresh: bool = False) -> list[Actor]:
        """Idle actors first, unless they must be `fresh`; then new ones, where there is room."""
        with self._lock:
            reused = 0 if fresh else min(count, len(self._idle))
            actors = [self._idle.pop() for _ in range(reused)]
            self._lent.update(actors)
            nodes, load = self._trusted(living_nodes()), self._load()
            for _ in range(count - reused):
                node = roomiest(nodes, load)
                load[node] += 1
                actors.append(self._start(node))
            if len(self._lent) > self._cpus_asked:
                # Actors without CPUs show an autoscaler no demand.
                self._cpus_asked = len(self._lent)
                request_resources(num_cpus=self._cpus_asked)
            return actors

    def is_crowded(self, actor: Actor, nodes: Nodes) -> bool:
        """Whether a fresh actor would get more CPU than this one has."""
        with self._lock:
            return is_crowded(self._homes[actor], self._trusted(nodes), self._load())

    def exclude_node(self, actor: Actor) -> None:
        """Keep new actors off this one's node for a while. Ray lists a failing node as alive."""
        with self._lock:
            self._excluded_until[self._homes[actor]] = time.monotonic() + EXCLUSION_SECONDS

    def release(self, actors: list[Actor]) -> None:
        """Take back actors that have no work in hand."""
        with self._lock:
            self._lent.difference_update(actors)
            self._idle += actors

    def kill(self, actors: Iterable[Actor]) -> None:
        with self._lock:
            for actor in actors:
                self._lent.discard(actor)
                self._homes.pop(actor, None)
                ray.kill(actor)

    def _start(self, node: str) -> Actor:
        here = NodeAffinitySchedulingStrategy(node, soft=False)
        actor = _IslandActor.options(scheduling_strategy=here).remote()
        self._homes[actor] = node
        self._lent.add(actor)
        return actor

    def _trusted(self, nodes: Nodes) -> Nodes:
        now, until = time.monotonic(), self._excluded_until
        return {node: cpus for node, cpus in nodes.items() if until.get(node, now) <= now} or nodes

    def _load(self) -> Counter[str]:
        return Counter(self._homes[actor] for actor in self._lent)
