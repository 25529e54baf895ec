"""What `optimize` returns."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Solution:
    """A solution of your own problem.

    Attributes:
        genes: Its array, of the type that your `sample` gives.
        score: What your `evaluate` gave it, which is a tuple for several objectives.
        violation: What your `violation` gave it. It is 0 if the solution is feasible.
        ancestors: A pair for each island that its line has lived on, with the epoch in which it
            came and that island. The first is where it began. A parent is taken to be the most
            similar member of the population, and only the latest 65 moves are kept.
    """

    genes: NDArray[Any]
    score: Any
    violation: float = 0.0
    ancestors: tuple[tuple[int, int], ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Optimized:
    """What `optimize` returns.

    Attributes:
        best: The best `Solution`. With several objectives, it is the one whose scores have the
            least sum.
        solutions: The best solution and up to 23 more, which differ from it and from each other.
        populations: The final members of each island, the best first.
        front: With several objectives, up to 500 feasible solutions that no other dominates, in the
            order of their scores.
        hypervolume: The volume that the front dominates, or None with one objective.
        reference_point: The point up to which that is taken.
        takeover_epoch: The first epoch after which the best members of all islands descend from one
            island, or None if there was none.
        epochs: The number of epochs that the search ran.
        evaluations: The number of solutions that it scored.
        search_seconds: The time that it took.
        stop_reason: As for a `Result`.
        repeatable: Whether the same settings give the same solutions again.
        history: A PyArrow table with a row for each step of each island.
        migrations: A PyArrow table with a row for each migrant.
    """

    best: Solution
    solutions: tuple[Solution, ...] = field(repr=False)
    populations: tuple[tuple[Solution, ...], ...] = field(default=(), repr=False)
    front: tuple[Solution, ...] = field(default=(), repr=False)
    hypervolume: float | None = None
    reference_point: tuple[float, ...] = field(default=(), repr=False)
    takeover_epoch: int | None = None
    epochs: int
    evaluations: int
    search_seconds: float
    stop_reason: str
    repeatable: bool
    history: pa.Table = field(repr=False)
    migrations: pa.Table = field(repr=False)
