"""A pool of island actors that are reused between runs, because starting one takes seconds."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, Self, TypeAlias

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from orchestration.cpu_request import CpuRequest
from orchestration.errors import Logger, to_stderr
from orchestration.island import STORING, IslandHost
from orchestration.placement import Footprint, Node, Nodes, is_crowded, least_loaded_node, with_room
from orchestration.ray_internals import dead_service
from orchestration.runtime import is_private, ray_session, require_alive
from orchestration.software import check_nodes

Actor: TypeAlias = Any

EXCLUSION_SECONDS = 120.0

# Island actors reserve no CPU. An actor would keep its CPU while it waits for the evaluator pool,
# which needs that same CPU, and the run would deadlock.
_OPTIONS: dict[str, Any] = {"num_cpus": 0, "concurrency_groups": {STORING: 1}}
_IslandActor = ray.remote(**_OPTIONS)(IslandHost)


class ActorPool:
    """A context manager that provides runs with island actors.

    It is thread-safe, so runs on several threads may share one pool.
    """

    def __init__(self, log: Logger = to_stderr) -> None:
        self._log = log
        self._lock = threading.Lock()
        self._idle: list[Actor] = []
        self._in_use: set[Actor] = set()
        self._node_of: dict[Actor, str] = {}
        self._excluded_until: dict[str, float] = {}
        self._checked: set[str] = set()
        self._request = CpuRequest(log)
        self._wanted: dict[object, int] = {}
        self._live: set[str] = set()
        self._teardown = ExitStack()
        self.interrupted = False

    def __enter__(self) -> Self:
        self._teardown.enter_context(ray_session(log=self._log))
        return self

    def __exit__(self, *_: object) -> None:
        with self._teardown:
            self.kill([*self._idle, *self._in_use])
            self._idle.clear()
            self._request.withdraw()

    def nodes(self, footprint: Footprint) -> Nodes:
        """Return the nodes that can host a run's islands. Any new one has its software checked.

        A private Ray has been sized for the machine's memory already.
        """
        require_alive()
        live = {x["NodeID"]: x["Resources"] for x in ray.nodes() if x["Alive"]}
        if is_private():
            return {name: Node(has["CPU"]) for name, has in live.items()}
        with self._lock:
            self._live = set(live)
            if new := live.keys() - self._checked:
                self._checked |= new  # A run that this ends must still be able to save.
                check_nodes(new, self._log)
        return {
            name: Node(has["CPU"], room)
            for name, has in live.items()
            if (room := footprint.room(has.get("CPU", 0), has.get("memory", 0)))
        }

    def ask(self, run: object, cpus: int, nodes: Nodes) -> None:
        """Note the CPUs that one run could use, and ask an autoscaler for what all runs lack."""
        if is_private():
            return
        with self._lock:
            self._wanted[run] = cpus
            if not cpus:
                del self._wanted[run]
            if self._wanted:
                present = sum(min(node.cpus, node.room) for node in nodes.values())
                self._request.update(sum(self._wanted.values()), present, self._live)
            else:
                self._request.report_unmet()
                self._request.withdraw()

    def interrupt(self) -> None:
        """Make every run that uses this pool save a checkpoint and return.

        Signals reach only the main thread, so this is how runs on other threads are stopped.
        """
        self.interrupted = True

    def acquire(self, count: int, nodes: Nodes, *, fresh: bool = False) -> list[Actor]:
        """Return `count` actors, or none if the nodes have no room for so many.

        Idle actors are reused first, unless `fresh` is set. A new one starts on the least loaded
        node.
        """
        with self._lock:
            if not self._has_room(count, nodes):
                return []
            reused = 0 if fresh else min(count, len(self._idle))
            actors = [self._idle.pop() for _ in range(reused)]
            self._in_use.update(actors)
            load = self._load()
            for _ in range(count - reused):
                node = least_loaded_node(self._eligible(with_room(nodes, load)), load)
                load[node] += 1
                actors.append(self._start(node))
            return actors

    def has_room(self, nodes: Nodes) -> bool:
        """Return whether one more actor fits."""
        with self._lock:
            return self._has_room(1, nodes)

    def is_crowded(self, actor: Actor, nodes: Nodes) -> bool:
        """Return whether a new actor would get more CPU than this one has."""
        with self._lock:
            return is_crowded(self._node_of[actor], self._eligible(nodes), self._load())

    def exclude_node(self, actor: Actor) -> None:
        """Keep new actors off this actor's node for `EXCLUSION_SECONDS`.

        This is needed because Ray still lists a failing node as alive.
        """
        with self._lock:
            self._excluded_until[self._node_of[actor]] = time.monotonic() + EXCLUSION_SECONDS

    def release(self, actors: list[Actor]) -> None:
        """Put actors back in the pool for reuse. They must have no pending calls."""
        with self._lock:
            self._in_use.difference_update(actors)
            self._idle += actors

    def kill(self, actors: Iterable[Actor]) -> None:
        with self._lock:
            for actor in actors:
                self._in_use.discard(actor)
                self._node_of.pop(actor, None)
                if not dead_service():
                    ray.kill(actor)

    def _has_room(self, count: int, nodes: Nodes) -> bool:
        load = self._load()
        return count <= sum(max(0, node.room - load[name]) for name, node in nodes.items())

    def _start(self, node: str) -> Actor:
        here = NodeAffinitySchedulingStrategy(node, soft=False)
        actor = _IslandActor.options(scheduling_strategy=here).remote()
        self._node_of[actor] = node
        self._in_use.add(actor)
        return actor

    def _eligible(self, nodes: Nodes) -> Nodes:
        """Return the nodes that are not excluded, or all of them if every one is."""
        now, until = time.monotonic(), self._excluded_until
        return {name: node for name, node in nodes.items() if until.get(name, now) <= now} or nodes

    def _load(self) -> Counter[str]:
        return Counter(self._node_of[actor] for actor in self._in_use)


@contextmanager
def started_during(
    work: Callable[[], object], count: int, module: str, cpus: int | None, log: Logger
) -> Iterator[ActorPool]:
    """Do some work while a private Ray starts, and then yield a pool whose actors are starting too.

    The actors import `module` at once. Ray starts in its own environment, so the work must not
    depend on environment variables.
    """
    with ExitStack() as stack:

        def start() -> ActorPool:
            stack.enter_context(ray_session(cpus, "local", log))
            pool = stack.enter_context(ActorPool(log))
            actors = pool.acquire(count, pool.nodes(Footprint()))
            for actor in actors:
                actor.preload.remote(module)
            pool.release(actors)
            return pool

        with ThreadPoolExecutor(1, thread_name_prefix="ray-start") as thread:
            starting = thread.submit(start)
            work()
        yield starting.result()
