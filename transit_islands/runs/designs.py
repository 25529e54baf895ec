"""Choose a run's designs from the finalists in the search's archive."""

from dataclasses import replace
from itertools import islice

from orchestration.state import SearchResult
from transit_islands.model.networks import CityNetwork, Network
from transit_islands.problems.city.setup import CitySetup
from transit_islands.problems.factory import Setup
from transit_islands.problems.goals import Goal

DESIGNS, FINALISTS = 6, 8


def choose_designs(
    setup: Setup, found: SearchResult, as_stored: bool = False
) -> tuple[Network, ...]:
    """Return the best feasible networks, or the nearest to feasible if there is none.

    In a city the timetable check chooses among the finalists. With `as_stored`, the networks that
    the search found feasible keep its order.
    """
    archive = [one for one in found.archive if not one.fitness.violation] or [found.best]
    networks = (setup.network("", individual.genes) for individual in archive)
    feasible = networks if as_stored else (one for one in networks if not one.broken_rules)
    if isinstance(setup, CitySetup) and _is_chosen_by_check(setup) and not as_stored:
        designs = sorted(islice(feasible, FINALISTS), key=lambda one: _rank(setup, one))[:DESIGNS]
    else:
        designs = list(islice(feasible, DESIGNS))
    designs = designs or [setup.network("", found.best.genes)]
    return tuple(replace(one, name=f"Design {k}") for k, one in enumerate(designs, 1))


def _is_chosen_by_check(setup: CitySetup) -> bool:
    """The paper's method and a user's own objective keep the choice that they make themselves."""
    return setup.scorer.model.has_fleet and setup.objective.goal != Goal.CUSTOM


def _rank(setup: CitySetup, network: Network) -> tuple[float, ...]:
    """Where the goal is cost, the fleet counts once the existing travel time is kept."""
    assert isinstance(network, CityNetwork)
    if setup.objective.goal == Goal.COST and setup.existing:
        excess = max(0.0, network.timetable_minutes - setup.existing.timetable_minutes)
        return excess, network.fleet, network.timetable_minutes
    return (network.timetable_minutes,)
