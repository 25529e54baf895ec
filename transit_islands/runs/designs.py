"""Choose a run's designs from the search's archive, and score them in floating point."""

from dataclasses import replace
from itertools import islice

from orchestration.state import SearchResult
from transit_islands.model.networks import Network
from transit_islands.problems.factory import Setup

DESIGNS = 6


def choose_designs(setup: Setup, found: SearchResult) -> tuple[Network, ...]:
    """Return the best network, whether it is feasible or not, and the next best feasible ones."""
    networks = (setup.network("", individual.genes) for individual in found.archive)
    best, feasible = next(networks), (one for one in networks if not one.broken_rules)
    designs = [best, *islice(feasible, DESIGNS - 1)]
    return tuple(replace(one, name=f"Design {k}") for k, one in enumerate(designs, 1))
