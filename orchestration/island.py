"""An island, which holds a population and runs its epochs, and the actor that hosts it."""

import time
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import ray

from islands.ancestry import trace
from islands.epoch import Outcome, Search
from islands.migration import Policy
from islands.population import Population
from islands.topologies import selection_rng
from orchestration.evaluator_pool import EvaluatorPool, SharedProblem
from orchestration.messages import (
    Order,
    Report,
    Roster,
    members_of,
    pack,
    pack_report,
    roster_of,
    unpack,
)
from orchestration.storage.population_files import Destination, write_population
from orchestration.storage.tables import encode_individuals

STORING = "storing"
"""The Ray concurrency group in which an island stores its population, even in mid-epoch."""


class Island:
    def __init__(self, problem: SharedProblem, search: Search[Any]) -> None:
        self._problem, self._search = problem, search
        self.pool, self.metric = EvaluatorPool(problem), problem.load().metric
        self.held: Population = ()

    def run(self, order: Order, pool_width: int) -> Outcome:
        parameters = order.parameters
        start = self.held = members_of(order.roster, self.held, self.metric)
        self.pool.begin_epoch(pool_width)
        outcome = self._search(self._problem.load(), start, parameters, self.pool.evaluate)
        found = *outcome.population, outcome.best, *outcome.found
        trace(found, start, parameters.island, parameters.epoch)
        # An interrupted run discards this epoch, and stores the population that it started from.
        self.held = outcome.population + start
        return outcome

    def store(self, roster: Roster, destination: Destination | None) -> str | Roster:
        """Write the population that a roster lists, and return the file's checksum.

        If there is no destination, or it cannot be reached from here, return the population.
        """
        population = members_of(roster, self.held, self.metric)
        return (destination and write_population(destination, population)) or roster_of(population)


class IslandHost:
    """The Ray actor of one island, or of several where islands far outnumber the CPUs.

    The coordinator keeps its orders since the last checkpoint, so a new actor can catch up.
    """

    def preload(self, module: str) -> None:
        """Import a module that a problem will need, and all that writing Parquet does."""
        import_module(module)
        encode_individuals(())

    def set_up(
        self, problem: SharedProblem, searches: Mapping[int, Search[Any]], policy: Policy | None
    ) -> None:
        """Prepare for a run. Without a policy to select by, it reports whole populations."""
        self._islands = {number: Island(problem, search) for number, search in searches.items()}
        self._policy = policy
        if len(searches) == 1:  # It will write Parquet, whose first use is too slow for an epoch.
            encode_individuals(())

    def catch_up(self, message: bytes) -> bytes:
        """Start from stored populations, and run again the epochs that followed them.

        Return what those epochs led to, so that no later actor has to run them a third time.
        """
        reached = {}
        for number, (stored, orders) in unpack(message).items():
            island = self._islands[number]
            island.held = members_of(stored, (), island.metric)
            for order in orders:
                island.run(order, pool_width=1)
            if orders:
                reached[number] = roster_of(island.held)
        return pack(reached)

    def run_epoch(self, message: bytes) -> bytes:
        """Run the epochs that a message orders, and return their packed reports.

        Its islands take turns, so each gets a share of any time limit.
        """
        orders, pool_width = unpack(message)
        began, reports = time.monotonic(), list[bytes]()
        for parameters, roster in orders:
            if (left := parameters.seconds_left) is not None:
                left = max(0.0, left - (time.monotonic() - began)) / (len(orders) - len(reports))
                parameters = replace(parameters, seconds_left=left, share=1 / len(self._islands))
            island, emigrants = self._islands[parameters.island], None
            outcome = island.run(Order(parameters, roster), pool_width)
            if self._policy:
                rng = selection_rng(parameters.seed, parameters.epoch, parameters.island)
                emigrants = self._policy.emigrants(outcome.population, rng)
            reports.append(pack_report(Report(outcome, emigrants, island.pool.notices)))
        return pack(reports)

    @ray.method(concurrency_group=STORING)
    def store(self, message: bytes) -> bytes:
        return pack({k: self._islands[k].store(*wanted) for k, wanted in unpack(message).items()})
