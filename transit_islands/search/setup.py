"""What a run needs to know of a city, an instance or a user's own problem."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from islands.epoch import Search
from islands.front import FrontStrategy
from islands.population import Genes
from islands.strategy import Strategy
from transit_islands.scoring.objectives import Objective
from transit_islands.search.own_problem import OwnProblem
from transit_islands.search.transit_front import TransitFront
from transit_islands.search.transit_problem import TransitProblem
from transit_islands.settings.design import Settings


class Described(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def notes(self) -> tuple[str, ...]: ...


class Setup(ABC):
    """A source with its settings, made into a problem for the islands."""

    keys: ClassVar[tuple[str, ...]] = tuple(key for key in Settings.model_fields if key != "search")
    """The settings that apply to it."""

    source: Described
    settings: Settings
    """Those that were given, with every default but the sizes of the run filled in."""
    objective: Objective
    problem: TransitProblem | OwnProblem
    front: TransitFront | None = None
    """What the islands solve in place of `problem`, where the objective is a front."""

    @property
    @abstractmethod
    def seconds_per_move(self) -> float:
        """About how long a move takes. It is measured only for a run that the clock bounds."""

    @abstractmethod
    def search(self, settings: Settings, island: int = 0) -> Search[Any]:
        """Return the search of one island, given that island's settings with their sizes."""

    def own_sizes(self) -> dict[str, int | None]:
        """Return any defaults for `population` and `epoch_evaluations` that its search has."""
        return {}

    def strategy(self, sizes: Sequence[int]) -> Strategy:
        """Return how islands of these populations share the work."""
        return FrontStrategy(self.front, sizes) if self.front else Strategy()

    def work_ahead(self) -> None:  # noqa: B027 (Most have nothing to do.)
        """Do now, while Ray starts, whatever the result will need that needs no islands."""

    def exact_score(self, best: Genes, by_search: float) -> float:
        """Return a finished run's score, given its best genes and its score by the search."""
        return by_search
