"""The actor that holds one island's population and runs its epochs."""

from importlib import import_module

from islands.epoch import EpochParameters, Outcome, Search
from islands.population import Population
from orchestration.evaluator_pool import EvaluatorPool, SharedProblem, pack, unpack


class Island:
    """One island, run as a Ray actor.

    The coordinator has a copy of all of its state, so a new actor that is given the last snapshot
    computes the same epoch.
    """

    def preload(self, module: str) -> None:
        """Import a module that a problem will need."""
        import_module(module)

    def set_up(self, problem: SharedProblem, search: Search) -> None:
        """Prepare the actor for a run, discarding the state of any earlier run."""
        self._problem = problem
        self._search = search
        self._pool = EvaluatorPool(problem)
        self._population: Population = ()
        problem.load()

    def run_epoch(self, message: bytes) -> bytes:
        """Run one epoch, and return the packed outcome and the evaluator pool's notices.

        The epoch starts from the population in the message if there is one, and otherwise from the
        population that the actor holds.
        """
        parameters: EpochParameters
        parameters, population, pool_width = unpack(message)
        if population is not None:
            self._population = population
        self._pool.begin_epoch(pool_width)
        outcome: Outcome = self._search(
            self._problem.load(), self._population, parameters, self._pool.evaluate
        )
        self._population = outcome.population
        return pack((outcome, self._pool.notices))
