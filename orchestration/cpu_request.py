"""Asks an autoscaler for more nodes, in a way that ends with the driver.

Island actors reserve no CPU, so an autoscaler sees no demand from them. Ray's `request_resources`
would replace any request of the cluster's other users, and would outlive a driver that is killed.
"""

import math
import time
from collections.abc import Collection

import ray

from orchestration.errors import Logger
from orchestration.evaluator_pool import Ref

UNMET_SECONDS = 300.0
"""A new machine usually joins well within this time."""


class CpuRequest:
    """For each CPU that is lacking, it keeps a task waiting that no present node may run."""

    def __init__(self, log: Logger) -> None:
        self._log = log
        self._asked: tuple[int, set[str]] = 0, set()
        self._waiting: list[Ref] = []
        self._overdue_at = math.inf
        self._has_asked = False

    def update(self, wanted: int, present: float, nodes: Collection[str]) -> None:
        """Ask for the CPUs that are wanted beyond those that islands can use on these nodes."""
        lacking = max(0, math.ceil(wanted - present))
        if (lacking, set(nodes)) != self._asked:
            self.withdraw()
            elsewhere = {"ray.io/node-id": f"!in({','.join(nodes)})"}
            task = cpu_for_an_island.options(label_selector=elsewhere)
            self._asked = lacking, set(nodes)
            self._waiting = [task.remote() for _ in range(lacking)]
            self._overdue_at = time.monotonic() + UNMET_SECONDS if lacking else math.inf
        if lacking and not self._has_asked:
            self._has_asked = True
            self._log(
                f"The islands could use {wanted} CPUs, and the cluster has {present:g} for them. "
                f"The run starts on what is there, and asks any autoscaler for {lacking} more."
            )
        if time.monotonic() > self._overdue_at:
            self.report_unmet()

    def report_unmet(self) -> None:
        """Say once that the request has not been met, if it has not."""
        if math.isfinite(self._overdue_at):
            self._overdue_at = math.inf
            self._log(
                f"The request for more CPUs has not been met: {self._asked[0]} did not come. The "
                "cluster may have no autoscaler, or be at its max_workers or at the provider's "
                "quota. `ray status` shows which."
            )

    def withdraw(self) -> None:
        for task in self._waiting:
            ray.cancel(task)
        self._asked, self._waiting = (0, set()), []


@ray.remote(num_cpus=1, max_retries=0)
def cpu_for_an_island() -> None:
    """Its only work is to wait in the queue."""
