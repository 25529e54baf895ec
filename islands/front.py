"""A front: the non-dominated solutions of a problem that trades its score against a cost.

The front keeps the best solution within each of the problem's budgets. That makes it an
epsilon-dominance archive (Laumanns et al. 2002), whose size is bounded.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from islands.population import Fitness, Genes, Individual, Population
from islands.problem import Problem
from islands.strategy import Strategy

Floats: TypeAlias = NDArray[np.float64]

_PULL = 0.15
"""The share of the way to its ideal position that a member moves in one epoch."""
_EVEN_SHARE = 0.3
"""The share of the effort that is spread evenly over the positions, whatever the gaps."""


class Aim(NamedTuple):
    """An island's part in a search for a front."""

    positions: tuple[float, ...]
    """Where along the front each of its members is to search, from 0 to 1."""
    gaps: tuple[float, ...]
    """How far each of those positions is from the next cheaper one, on whatever island."""
    scores: NDArray[np.float64]
    """The best score so far within each of the problem's budgets."""


class Records(NamedTuple):
    """The best score within each budget. An island's chains lower these during an epoch."""

    budgets: Floats
    scores: Floats
    genes: Genes
    is_new: NDArray[np.bool_]
    """Whether a chain has put a solution into `genes` for this budget."""

    @classmethod
    def of(cls, budgets: Floats, shape: tuple[int, ...], scores: ArrayLike = np.inf) -> "Records":
        count = len(budgets)
        genes = np.zeros((count, *shape), np.int32)
        return cls(np.array(budgets), np.full(count, scores), genes, np.zeros(count, bool))


class FrontProblem(Problem):
    """A problem with a cost, which is split into a subproblem for each position along its front."""

    budgets: Floats
    """Costs in rising order. The last is the most that any solution may cost."""
    score_range: tuple[float, float]
    """With the first and last budgets, this is the box in which a front's hypervolume is taken."""
    filling_share: float = 0.0
    """The last share of a run that fills the front between the chains, if it has many budgets."""

    @abstractmethod
    def cost(self, genes: Genes) -> float:
        """Return the cost of a solution."""

    @abstractmethod
    def subproblem(
        self, position: float, cost: float, records: Records, donors: Sequence[Genes]
    ) -> Problem:
        """Return the problem at a position, for a chain that starts at a cost and sets records.

        The chain may borrow parts from `donors`, which are its neighbours along the front. The
        problem may be one object for all positions, so it holds only until this one is next used.
        """

    @abstractmethod
    def fitness_at(self, position: float, fitness: Fitness, cost: float) -> Fitness:
        """Return how well a solution of this fitness and cost would do at a position."""

    def adapted(self, genes: Genes, position: float, rng: Generator) -> Genes:
        """Return a solution from elsewhere on the front, made fit to start a chain here."""
        return genes


@dataclass(frozen=True)
class FrontStrategy(Strategy):
    """Gives each island some positions along the front, and collects the front that they find."""

    problem: FrontProblem
    sizes: Sequence[int]
    """The number of members on each island."""

    def tasks(
        self, populations: Sequence[Population], collection: Population, progress: float
    ) -> list[Aim]:
        return aims(self.problem, self.sizes, populations, collection, progress)

    def collected(self, collection: Population, found: Iterable[Individual]) -> Population:
        return merged(self.problem, collection, found)

    def score(self, best: Individual, collection: Population) -> float:
        return undominated_share(self.problem, collection)


def cost_of(individual: Individual) -> float:
    assert individual.point, "only a search for a front gives its individuals a cost"
    return individual.point.cost


def position_of(individual: Individual) -> float:
    assert individual.point, "only a search for a front gives its individuals a position"
    return individual.point.position


def merged(problem: FrontProblem, front: Population, found: Iterable[Individual]) -> Population:
    """Return the front with whatever improves on it among the feasible solutions found."""
    if not (found := [one for one in found if not one.fitness.violation]):
        return front
    candidates = [*front, *found]
    costs, scores = _points(candidates)
    boxes = np.searchsorted(problem.budgets, costs)
    order = np.lexsort((costs, scores, boxes))
    before = np.minimum.accumulate(np.r_[np.inf, scores[order][:-1]])
    return tuple(candidates[k] for k in order[scores[order] < before])


def record_scores(problem: FrontProblem, front: Population) -> Floats:
    """Return the best score within each budget, which is infinite where nothing is so cheap."""
    costs, scores = _points(front)
    return np.asarray(np.r_[np.inf, scores][np.searchsorted(costs, problem.budgets, "right")])


def undominated_share(problem: FrontProblem, front: Population) -> float:
    """Return one less the front's hypervolume, so that lower is better as for any score."""
    costs, scores = _scaled(problem, *_points(front))
    return float(1 - np.diff(costs, append=1) @ (1 - scores))


def aims(
    problem: FrontProblem,
    sizes: Sequence[int],
    populations: Sequence[Population],
    front: Population,
    progress: float,
) -> list[Aim]:
    """Give each island the positions for its members.

    The positions are dealt out in turn, so the neighbours of an island's members along the front
    are on the islands that are numbered next to it. They stay still while the front is filled.
    """
    members = {one.id: one for population in populations for one in population}
    pull = _PULL if progress < 1 - problem.filling_share else 0.0
    positions = spread(problem, list(members.values()), sum(sizes), pull)
    gaps = np.diff(positions, prepend=0)
    turns = np.concatenate([np.arange(size) for size in sizes])
    hands = np.split(np.argsort(np.argsort(turns, kind="stable")), np.cumsum(sizes)[:-1])
    scores = record_scores(problem, front)
    return [Aim(tuple(positions[x].tolist()), tuple(gaps[x].tolist()), scores) for x in hands]


def spread(
    problem: FrontProblem, members: Sequence[Individual], count: int, pull: float = _PULL
) -> Floats:
    """Return rising positions, moved from those of the members towards the widest gaps.

    A gap is the rectangle between two neighbours, in which a new solution would add hypervolume.
    """
    even = np.linspace(0, 1, count) if count > 1 else np.ones(1)
    if len(members) < 2 or count < 2:
        return even
    positions = np.sort([position_of(one) for one in members])
    positions[[0, -1]] = 0, 1
    costs, scores = _scaled(problem, *_points(members))
    gaps = np.sqrt(np.diff(np.sort(costs)) * -np.diff(-np.sort(-scores)))
    effort = (1 - _EVEN_SHARE) * gaps / (gaps.sum() or 1) + _EVEN_SHARE * np.diff(positions)
    ideal = np.interp(even * effort.sum(), np.r_[0, effort.cumsum()], positions)
    present = np.interp(even, np.linspace(0, 1, len(positions)), positions)
    return np.asarray(present + pull * (ideal - present))


def _points(individuals: Sequence[Individual]) -> tuple[Floats, Floats]:
    return np.array([cost_of(x) for x in individuals]), np.array([x.score for x in individuals])


def _scaled(problem: FrontProblem, costs: Floats, scores: Floats) -> tuple[Floats, Floats]:
    scaled_costs = np.interp(costs, problem.budgets[[0, -1]], (0, 1))
    return scaled_costs, np.interp(scores, problem.score_range, (0, 1))
