"""Measures the coordinator's overhead, with stand-in islands on real Ray.

Run: python -m benchmarks.coordinator scaling   (time and bytes per epoch, by islands and edges)
     python -m benchmarks.coordinator long-run  (checkpoint cost and memory over 20,000 epochs)
"""

import argparse
import statistics
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any
from unittest.mock import patch

import psutil

from benchmarks.stand_in_islands import StandInProblem, StandInSearch
from islands.migration import Policy
from islands.topologies import MigrationTopology
from orchestration import archipelago
from orchestration.actor_pool import ActorPool
from orchestration.budget import Budget, Status
from orchestration.coordinator import evolve
from orchestration.messages import Report, pack, unpack_report
from orchestration.state import SearchResult
from orchestration.storage.checkpoints import Checkpoints

CASES = [("ring", 10), ("ring", 100), ("ring", 1000), ("complete", 10), ("complete", 100)]
LONG_RUN_ISLANDS = 2
LONG_RUN_EPOCHS = 20_000


class Meter:
    """Counts the bytes to and from the islands, and the time spent on checkpoints."""

    def __init__(self) -> None:
        self.bytes = 0
        self.checkpoint_seconds: list[float] = []

    def run(
        self,
        actor_pool: ActorPool,
        islands: int,
        topology: str,
        epochs: int,
        watch: Callable[[Status], None],
    ) -> SearchResult:
        save = Checkpoints.save

        def timed_save(checkpoints: Checkpoints, *arguments: Any) -> None:
            began = time.perf_counter()
            save(checkpoints, *arguments)
            self.checkpoint_seconds.append(time.perf_counter() - began)

        with (
            patch.multiple(archipelago, pack=self._pack, unpack_report=self._unpack),
            patch.object(Checkpoints, "save", timed_save),
        ):
            return evolve(
                StandInProblem(),
                [StandInSearch()] * islands,
                seed=1,
                topology=topology,
                policy=Policy(migrants=2),
                budget=Budget(epochs=epochs),
                on_epoch=watch,
                actor_pool=actor_pool,
                islands_per_actor=-(-islands // 2),
            )

    def _pack(self, value: object) -> bytes:
        message = pack(value)
        # A list is a relay's, whose orders have been counted one by one.
        self.bytes += 0 if isinstance(value, list) else len(message)
        return message

    def _unpack(self, message: bytes, metric: None) -> Report:
        self.bytes += len(message)
        return unpack_report(message, metric)


def epoch_cost(actor_pool: ActorPool, topology: str, islands: int) -> tuple[float, float]:
    """Return the median CPU seconds and bytes transferred per epoch.

    The CPU time is the driver's, including Ray's threads. Checkpoints are disabled here, because
    `long_run` measures them.
    """
    meter = Meter()
    marks: list[tuple[float, int]] = []
    epochs = max(5, 300 // islands)

    def mark(_: Status) -> None:
        marks.append((time.process_time(), meter.bytes))

    with patch.multiple(Checkpoints, save=lambda *_: None, result=lambda *_: None):
        meter.run(actor_pool, islands, topology, epochs, mark)
    return (
        statistics.median(after[0] - before[0] for before, after in pairwise(marks)),
        statistics.median(after[1] - before[1] for before, after in pairwise(marks)),
    )


def scaling() -> None:
    print(
        "| Topology | Stand-in islands | Edges | CPU ms per epoch | ms per island or edge "
        "| MB per epoch | kB per island |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    with ActorPool() as actor_pool:
        for topology, islands in CASES:
            edges = MigrationTopology(topology, islands, seed=1).graph().number_of_edges()
            seconds, size = epoch_cost(actor_pool, topology, islands)
            print(
                f"| {topology} | {islands:,} | {edges:,} | {seconds * 1e3:,.0f} "
                f"| {seconds * 1e3 / (islands + edges):.2f} | {size / 1e6:,.1f} "
                f"| {size / 1e3 / islands:,.0f} |",
                flush=True,
            )


def long_run() -> None:
    def watch(status: Status) -> None:
        if status.epoch and status.epoch % 2000 == 0:
            print(f"epoch {status.epoch:5}: {psutil.Process().memory_info().rss / 1e6:.0f} MB")

    meter = Meter()
    with ActorPool() as actor_pool:
        result = meter.run(actor_pool, LONG_RUN_ISLANDS, "ring", LONG_RUN_EPOCHS, watch)
    saves = meter.checkpoint_seconds
    print(
        f"{LONG_RUN_ISLANDS} stand-in islands, {len(saves)} checkpoints: {sum(saves):.2f} s, or "
        f"{sum(saves) / result.search_seconds:.1%} of {result.search_seconds:.0f} s of search"
    )


if __name__ == "__main__":
    parts = {"scaling": scaling, "long-run": long_run}
    parser = argparse.ArgumentParser(description="Measure the coordinator's overhead.")
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
