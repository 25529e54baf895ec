"""Choose a run's designs from the finalists in the search's archive."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from islands.population import Genes
from orchestration.state import SearchResult
from transit_islands.model.networks import CityNetwork, Network
from transit_islands.outputs.comparison import headline_minutes, operator_cost
from transit_islands.problems.benchmark.setup import BenchmarkSetup
from transit_islands.problems.city import polishing
from transit_islands.problems.city.fitness import SLACK
from transit_islands.problems.city.setup import CitySetup
from transit_islands.problems.factory import Setup
from transit_islands.problems.goals import Goal

DESIGNS, FINALISTS = 6, 7
_NOTHING_BETTER = "No feasible network of the search beat the {}, so that is the proposal."
_NONE_WITHIN_FLEET = (
    "No feasible network of the search is within the fleet, so the proposal is the smallest that "
    "it found."
)


class Chosen(NamedTuple):
    designs: tuple[Network, ...]
    retimed: Network | None
    notes: tuple[str, ...]
    front: tuple[Network, ...] = ()


def choose_designs(
    setup: Setup,
    found: SearchResult,
    as_stored: bool = False,
    stage: Callable[[str], object] = lambda _: None,
) -> Chosen:
    """Return the best feasible networks, or the nearest to feasible if there is none.

    With `as_stored`, the networks that the search found feasible stay as they are, in its order.
    """
    archive = [one.genes for one in found.archive if not one.fitness.violation]
    archive, notes = archive or [found.best.genes], []
    if setup.existing:
        stage("Re-timing the existing lines")
    retimed = setup.retimed
    stage("Checking the best networks")
    if setup.front and (front := _checked_front(setup, found)):
        return _chosen_on(front, setup)
    if isinstance(setup, BenchmarkSetup) and not as_stored:
        archive = setup.with_ties_broken(archive[:DESIGNS], found.evaluations)
    if isinstance(setup, CitySetup) and _is_chosen_by_check(setup) and not as_stored:
        designs: list[Network] = [*_checked_finalists(setup, archive, stage)]
        found_best = designs[0]
        for name, other in _rivals(setup).items():
            if _rank(setup, other) < _rank(setup, designs[0]) and not other.broken_rules:
                designs.insert(0, other)
                notes = [_NOTHING_BETTER.format(name)]
        if isinstance(retimed, CityNetwork) and designs[0] is retimed:
            designs[0] = retimed = polishing.tuned(setup, retimed)
        if notes and (violations := found_best.broken_rules):
            notes.append(f"In the search's best network, {'; '.join(violations[:3])}.")
    else:
        networks = (setup.network("", genes) for genes in archive)
        designs = list(islice((x for x in networks if as_stored or not x.broken_rules), DESIGNS))
        for name, given in (("start", setup.start), ("existing network", setup.existing)):
            if not designs and given and not given.broken_rules:
                designs, notes = [given], [_NOTHING_BETTER.format(name)]
    feasible = [network for network in designs if as_stored or not network.broken_rules]
    best = feasible[:DESIGNS] or designs[:1] or [setup.network("", archive[0])]
    named = tuple(replace(one, name=f"Design {k}") for k, one in enumerate(best, 1))
    return Chosen(named, retimed, tuple(notes))


def _rivals(setup: Setup) -> dict[str, Network]:
    """Return the networks that compete with the search's own."""
    named = {"existing network": setup.existing, "re-timed network": setup.retimed}
    return {name: one for name, one in (named | {"start": setup.start}).items() if one}


def _checked_front(setup: Setup, found: SearchResult) -> tuple[Network, ...]:
    """Score the search's front exactly, and keep what is still feasible and non-dominated.

    In a city, each dearer network must be quicker both by the search's model and by the check.
    """
    front: list[Network] = []
    networks: list[Network] = [setup.network("", one.genes) for one in found.collection]
    networks += _rivals(setup).values()
    for network in sorted(networks, key=lambda x: (operator_cost(x), x.mean_minutes)):
        if not network.broken_rules and all(_is_quicker(network, x) for x in front[-1:]):
            front.append(replace(network, name=f"Point {len(front) + 1}"))
    return tuple(front)


def _is_quicker(network: Network, other: Network) -> bool:
    by_check = headline_minutes(network) < headline_minutes(other)
    return by_check and network.mean_minutes < other.mean_minutes


def _chosen_on(front: tuple[Network, ...], setup: Setup) -> Chosen:
    """Propose the quickest network within the fleet, or else the one that is nearest to it."""
    fleet = setup.scorer.fleet + SLACK if isinstance(setup, CitySetup) else math.inf
    within = [one for one in front if operator_cost(one) <= fleet]
    best, notes = within[-1] if within else front[0], [] if within else [_NONE_WITHIN_FLEET]
    for name, other in _rivals(setup).items():
        if isinstance(best, CityNetwork) and best.lines is getattr(other, "lines", None):
            notes.append(_NOTHING_BETTER.format(name))
    return Chosen((best,), setup.retimed, tuple(notes), front)


def _is_chosen_by_check(setup: CitySetup) -> bool:
    """The blocks model and a user's own objective keep the order that they give themselves."""
    return setup.scorer.model.has_fleet and setup.objective.goal != Goal.CUSTOM


def _checked_finalists(
    setup: CitySetup, archive: list[Genes], stage: Callable[[str], object]
) -> list[CityNetwork]:
    """Return the finalists in the order of the timetable check, with the first one polished.

    The search only estimates the figures of the check. If the most promising finalist misses a
    limit by the check, it is annealed a little more within tighter limits.
    """
    finalists = [(genes, setup.network("", genes)) for genes in archive[:FINALISTS]]
    (genes, network), *others = sorted(finalists, key=lambda one: _rank(setup, one[1])[1:])
    if network.broken_rules:
        stage("Bringing the best network within its limits")
        network = polishing.within_limits(setup, genes, network)
    first, *rest = sorted([network, *(x for _, x in others)], key=lambda one: _rank(setup, one))
    stage("Choosing the lines' offsets")
    return [polishing.tuned(setup, first), *rest]


def _rank(setup: CitySetup, network: Network) -> tuple[float, ...]:
    assert isinstance(network, CityNetwork)
    by_check = network.timetable_minutes
    score = by_check if setup.objective.goal == Goal.TIME else network.fleet
    return len(network.broken_rules), score, by_check, network.fleet
