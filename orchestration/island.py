"""The actor that holds one island's population, runs its epochs and stores it."""

from importlib import import_module
from typing import Any

import ray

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

STORING = "storing"
"""The Ray concurrency group in which an island stores its population, even in mid-epoch."""


class Island:
    """One island, run as a Ray actor.

    The coordinator keeps its orders since the last checkpoint, so a new actor can catch up.
    """

    def preload(self, module: str) -> None:
        """Import a module that a problem will need."""
        import_module(module)

    def set_up(self, problem: SharedProblem, search: Search[Any], policy: Policy | None) -> None:
        """Prepare for a run. Without a policy to select by, it reports its whole population."""
        self._problem, self._search, self._policy = problem, search, policy
        self._pool = EvaluatorPool(problem)
        self._held: Population = ()
        self._metric = problem.load().metric

    def catch_up(self, message: bytes) -> None:
        """Start from a stored population, and run again the epochs that followed it."""
        stored, orders = unpack(message)
        self._held = members_of(stored, (), self._metric)
        for order in orders:
            self._run(order, pool_width=1)

    def run_epoch(self, message: bytes) -> bytes:
        """Run the epoch that a message orders, and return the packed report."""
        parameters, roster, pool_width = unpack(message)
        outcome, emigrants = self._run(Order(parameters, roster), pool_width), None
        if self._policy:
            rng = selection_rng(parameters.seed, parameters.epoch, parameters.island)
            emigrants = self._policy.emigrants(outcome.population, rng)
        return pack_report(Report(outcome, emigrants, self._pool.notices))

    @ray.method(concurrency_group=STORING)
    def store(self, message: bytes) -> bytes:
        """Write the population that a roster lists, and return the file's checksum.

        If there is no destination, or it cannot be reached from here, return the population.
        """
        roster: Roster
        destination: Destination | None
        roster, destination = unpack(message)
        population = members_of(roster, self._held, self._metric)
        checksum = destination and write_population(destination, population)
        return pack(checksum or roster_of(population))

    def _run(self, order: Order, pool_width: int) -> Outcome:
        start = self._held = members_of(order.roster, self._held, self._metric)
        self._pool.begin_epoch(pool_width)
        outcome = self._search(self._problem.load(), start, order.parameters, self._pool.evaluate)
        # An interrupted run discards this epoch, and stores the population that it started from.
        self._held = outcome.population + start
        return outcome
