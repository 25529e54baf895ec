"""What a city and an instance have in common: their searches, and the choice of their designs."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from islands.epoch import Search
from islands.front_search import FrontSearch
from islands.memetic import MemeticSearch
from islands.paper import PaperSearch
from islands.population import Genes, Population
from transit_islands.model.instance import Source
from transit_islands.model.notes import Note, NoteKind
from transit_islands.scoring.networks import Network
from transit_islands.search.defaults import epoch_seconds
from transit_islands.search.setup import Setup
from transit_islands.search.transit_problem import TransitProblem
from transit_islands.settings.design import Settings

DESIGNS = 6
_FEWEST_EPOCHS = 12
_NONE_WITHIN_FLEET = Note(
    NoteKind.CHOICE,
    "No feasible network of the search is within the fleet, so the proposal is the smallest that "
    "it found.",
)

NetworkT = TypeVar("NetworkT", bound=Network)
Stage = Callable[[str], object]
"""Is told in a few words what is being done, for a display of progress."""


class Found(Protocol):
    """What the islands have found."""

    @property
    def archive(self) -> Population: ...

    @property
    def collection(self) -> Population: ...

    @property
    def evaluations(self) -> int: ...


class Chosen(NamedTuple, Generic[NetworkT]):
    designs: Sequence[NetworkT]
    retimed: NetworkT | None
    notes: tuple[Note, ...] = ()
    front: tuple[NetworkT, ...] = ()


class TransitSetup(Setup, Generic[NetworkT]):
    """A setup whose genes stand for networks."""

    source: Source
    problem: TransitProblem
    notes: tuple[Note, ...]
    closing_notes: tuple[Note, ...] = ()
    """The notes on its outputs, which follow those on the run."""
    start: NetworkT | None
    budget: float = math.inf
    """The most that the proposal on a front may cost."""

    @abstractmethod
    def network(self, name: str, genes: Genes) -> NetworkT:
        """Decode a network, and give it all its figures."""

    def measure(self, genes: Genes) -> NetworkT:
        """Decode a network, and give it at least the figures of the search's own model."""
        return self.network("", genes)

    @property
    def existing(self) -> NetworkT | None:
        return None

    @property
    def retimed(self) -> NetworkT | None:
        """The existing lines with their frequencies re-optimised, if that is feasible."""
        return None

    @property
    def single_changes(self) -> tuple[NetworkT, ...]:
        """The changes to one existing line that gain most."""
        return ()

    def comparisons(self, network: NetworkT) -> dict[str, Any]:
        """Compare a network with the existing one in more ways, named as a run has them."""
        return {}

    @property
    def seconds_per_move(self) -> float:
        return self.problem.seconds_per_move

    def search(self, settings: Settings, island: int = 0) -> Search[Any]:
        population, problem = settings.population or 0, self.problem
        if settings.preset == "paper":
            return PaperSearch(population, settings.generations, settings.waypoints, settings.tries)
        needed = problem.moves_per_epoch * problem.model_seconds_per_move
        longest = (settings.time_limit or math.inf) / _FEWEST_EPOCHS
        seconds = max(epoch_seconds(settings), min(needed, longest))
        kind = FrontSearch if self.front else MemeticSearch
        return kind(population, settings.epoch_evaluations, seconds, settings.temperature)

    def work_ahead(self) -> None:
        _ = self.retimed, self.single_changes

    def exact_score(self, best: Genes, by_search: float) -> float:
        return by_search if self.front else self.objective.score(self.measure(best))

    def choose(
        self, found: Found, *, as_stored: bool = False, stage: Stage = lambda _: None
    ) -> Chosen[NetworkT]:
        """Return the best feasible networks, or the nearest to feasible if there is none.

        With `as_stored`, the networks that the search found feasible stay as they are, in its
        order. That is how a run in format 1 is opened.
        """
        archive = [one.genes for one in found.archive if not one.fitness.violation]
        archive = archive or [found.archive[0].genes]
        if self.existing:
            stage("Re-timing the existing lines")
        retimed = self.retimed
        stage("Checking the best networks")
        if self.front and (front := self._checked_front(found.collection)):
            return self._chosen_on(front)
        if as_stored:
            chosen = Chosen([self.network("", genes) for genes in archive[:DESIGNS]], retimed)
        else:
            chosen = self.finalists(archive, found.evaluations, stage)
        feasible = [network for network in chosen.designs if as_stored or not network.violations]
        best = feasible[:DESIGNS] or chosen.designs[:1]
        return chosen._replace(
            designs=[replace(x, name=f"Design {k}") for k, x in enumerate(best, 1)]
        )

    def finalists(self, archive: list[Genes], evaluations: int, stage: Stage) -> Chosen[NetworkT]:
        """Return at least one network, the best first. By default they keep the search's order."""
        networks = (self.network("", genes) for genes in archive)
        if feasible := list(islice((x for x in networks if not x.violations), DESIGNS)):
            return Chosen(feasible, self.retimed)
        for name, given in (("start", self.start), ("existing network", self.existing)):
            if given and not given.violations:
                return Chosen([given], self.retimed, (nothing_beat(name),))
        return Chosen([self.network("", archive[0])], self.retimed)

    def rivals(self) -> dict[str, NetworkT]:
        """Return the networks that compete with the search's own, by what a sentence calls them."""
        named = {"existing network": self.existing, "re-timed network": self.retimed}
        return {name: one for name, one in (named | {"start": self.start}).items() if one}

    def _checked_front(self, found: Population) -> list[NetworkT]:
        """Score the search's front exactly, and keep what is still feasible and non-dominated."""
        front: list[NetworkT] = []
        networks = [*(self.network("", one.genes) for one in found), *self.rivals().values()]
        for network in sorted(networks, key=lambda x: (x.operator_cost, x.mean_minutes)):
            if not network.violations and all(_is_quicker(network, x) for x in front[-1:]):
                front.append(network)
        return front

    def _chosen_on(self, front: list[NetworkT]) -> Chosen[NetworkT]:
        """Propose the quickest network within the budget, or else the one that is nearest to it."""
        within = sum(one.operator_cost <= self.budget for one in front)
        best, notes = max(0, within - 1), [] if within else [_NONE_WITHIN_FLEET]
        notes += [nothing_beat(name) for name, one in self.rivals().items() if one is front[best]]
        named = tuple(replace(one, name=f"Point {k}") for k, one in enumerate(front, 1))
        return Chosen([named[best]], self.retimed, tuple(notes), named)


def nothing_beat(rival: str, *, has_new_times: bool = False) -> Note:
    times = ", with a new timetable" * has_new_times
    text = f"No feasible network of the search beat the {rival}, so that is the proposal{times}."
    return Note(NoteKind.CHOICE, text)


def _is_quicker(network: Network, other: Network) -> bool:
    """In a city, it must be quicker both by the search's model and by the timetable check."""
    by_check = network.headline_minutes < other.headline_minutes
    return by_check and network.mean_minutes < other.mean_minutes
