"""Finds actors for one run's islands, on whatever nodes the cluster has at the time."""

import math
import time
from collections.abc import Callable

import ray

from orchestration.actor_pool import Actor, ActorPool
from orchestration.errors import Logger
from orchestration.evaluator_pool import Ref, SharedProblem
from orchestration.placement import Footprint, Nodes, islands_per_actor
from orchestration.runtime import is_private
from orchestration.waiting import START_SECONDS, Found, wait_until
from orchestration.warming import load_on

NODE_REFRESH_SECONDS = 5.0
LOAD_SECONDS = 1.0
"""How long a run pauses for a new node, before it goes on without that for the time being."""
_POLL_SECONDS = 0.5


class Hosting:
    """With `per_actor` unset, islands share actors while a cluster is too small for them."""

    def __init__(
        self,
        pool: ActorPool,
        islands: int,
        per_actor: int | None,
        problem: SharedProblem,
        footprint: Footprint,
        interrupted: Callable[[], bool],
        log: Logger,
    ) -> None:
        self._pool, self._islands, self._footprint = pool, islands, footprint
        self._problem = problem
        self._loading: dict[str, Ref] = {}
        self._per_actor = per_actor or (1 if is_private() else None)
        self._interrupted, self._log = interrupted, log
        self.nodes: Nodes = {}
        self.has_changed = False
        """Whether a node has come or gone since the islands were last shared out."""
        self._refreshed_at = -math.inf

    @property
    def cpus(self) -> float:
        return sum(node.cpus for node in self.nodes.values())

    def refresh(self, *, at_once: bool = False) -> None:
        """Read the cluster's nodes again if that is due, and ask for any CPUs that are lacking."""
        if not at_once and time.monotonic() - self._refreshed_at < NODE_REFRESH_SECONDS:
            return
        before, found = self.nodes, self._pool.nodes(self._footprint)
        self.nodes = self._ready(found) or found
        if self.nodes.keys() != before.keys() and math.isfinite(self._refreshed_at):
            self.has_changed = True
            nodes, cpus = _counted(len(self.nodes), "node"), _counted(self.cpus, "CPU")
            self._log(f"The cluster now has {nodes} and {cpus} for islands.")
        self._pool.ask(self, math.ceil(self._islands / (self._per_actor or 1)), found)
        self._refreshed_at = time.monotonic()

    def shares(self) -> list[range]:
        """Return the islands of each actor. If no node can host any, wait for one."""
        self.refresh(at_once=True)
        self._wait(lambda: self.nodes, 1)
        room, self.has_changed = sum(node.room for node in self.nodes.values()), False
        size = self._per_actor or islands_per_actor(self._islands, self.cpus, room)
        return in_groups(range(self._islands), size)

    def acquire(self, count: int, *, fresh: bool = False) -> list[Actor]:
        """Return so many actors, waiting if the nodes have no room for them yet."""
        return self._wait(lambda: self._pool.acquire(count, self.nodes, fresh=fresh), count)

    def close(self) -> None:
        self._pool.ask(self, 0, self.nodes)

    def _ready(self, found: Nodes) -> Nodes:
        """Leave a new node out until it has compiled the kernels, for which all would wait."""
        if not self.nodes.keys() & found.keys():
            return found
        if new := found.keys() - self.nodes.keys() - self._loading.keys():
            self._loading |= {node: load_on(node, self._problem) for node in new}
            ray.wait([self._loading[x] for x in new], num_returns=len(new), timeout=LOAD_SECONDS)
        self._loading = {
            node: task for node, task in self._loading.items() if not ray.wait([task], timeout=0)[0]
        }
        return {name: node for name, node in found.items() if name not in self._loading}

    def _wait(self, attempt: Callable[[], Found], actors: int) -> Found:
        def again() -> Found:
            time.sleep(_POLL_SECONDS)
            self.refresh(at_once=True)
            return attempt()

        gigabytes = actors * self._footprint.process_bytes / 1e9
        what = f"nodes that have a CPU and {gigabytes:.2f} GB of memory for the islands"
        return attempt() or wait_until(again, what, self._log, self._interrupted, START_SECONDS)


def _counted(number: float, noun: str) -> str:
    return f"{number:g} {noun}{'s' * (number != 1)}"


def in_groups(numbers: range, size: int) -> list[range]:
    return [numbers[first : first + size] for first in numbers[::size]]
