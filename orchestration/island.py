"""The actor that holds one island's population and runs its epochs."""

from islands.epoch import EpochParameters, Outcome, Search
from islands.population import Population
from orchestration.evaluator_pool import EvaluatorPool, SharedProblem, pack, unpack


class Island:
    """Nothing here is the only copy: a new actor given the last snapshot does the same."""

    def settle(self, problem: SharedProblem, search: Search) -> None:
        """Take up a run, forgetting any earlier one."""
        self._problem = problem
        self._search = search
        self._pool = EvaluatorPool(problem)
        self._population: Population = ()
        problem.load()

    def advance(self, order: bytes) -> bytes:
        """Run an epoch, from the population in the order if there is one, or else from its own."""
        parameters: EpochParameters
        parameters, population, pool_width = unpack(order)
        if population is not None:
            self._population = population
        self._pool.begin_epoch(pool_width)
        outcome: Outcome = self._search(
            self._problem.load(), self._population, parameters, self._pool.evaluate
        )
        self._population = outcome.population
        return pack((outcome, self._pool.notices))
