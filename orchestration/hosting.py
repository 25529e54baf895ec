"""Finds actors for one run's islands, on whatever nodes the cluster has at the time."""

import math
import time
from collections.abc import Callable

from orchestration.actor_pool import Actor, ActorPool
from orchestration.errors import Logger
from orchestration.placement import Footprint, Nodes, islands_per_actor
from orchestration.runtime import is_private
from orchestration.waiting import START_SECONDS, Found, wait_until

NODE_REFRESH_SECONDS = 5.0
_POLL_SECONDS = 0.5


class Hosting:
    """With `per_actor` unset, islands share actors while a cluster is too small for them."""

    def __init__(
        self,
        pool: ActorPool,
        islands: int,
        per_actor: int | None,
        footprint: Footprint,
        interrupted: Callable[[], bool],
        log: Logger,
    ) -> None:
        self._pool, self._islands, self._footprint = pool, islands, footprint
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
        before, self.nodes = self.nodes, self._pool.nodes(self._footprint)
        if self.nodes.keys() != before.keys() and math.isfinite(self._refreshed_at):
            self.has_changed = True
            nodes, cpus = _counted(len(self.nodes), "node"), _counted(self.cpus, "CPU")
            self._log(f"The cluster now has {nodes} and {cpus} for islands.")
        self._pool.ask(self, math.ceil(self._islands / (self._per_actor or 1)), self.nodes)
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
