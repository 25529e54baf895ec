"""A run's budget, its progress through that budget, and the status that callbacks receive."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias


@dataclass(frozen=True)
class Spent:
    """What a run has used so far. Epoch 0, the initialisation, does not count towards `epochs`."""

    epochs: int = 0
    seconds: float = 0.0
    evaluations: int = 0
    epochs_without_gain: int = 0


class _Limit(NamedTuple):
    stop_reason: str
    limit: float
    spent: float
    next_epoch: float


@dataclass(frozen=True)
class Budget:
    """The limits of a run, which ends with the epoch that reaches any of them."""

    epochs: int | None = None
    seconds: float | None = None
    evaluations: int | None = None
    patience: int | None = None
    """The number of consecutive epochs without improvement after which the run stops."""

    def stop_reason(self, spent: Spent) -> str | None:
        """Return the stop reason of the first limit that has been reached, or None."""
        reached = (one.stop_reason for one in self._limits(spent) if one.spent >= one.limit)
        return next(reached, None)

    def progress(self, spent: Spent) -> float:
        """Return the largest fraction that has been spent of any limit, from 0 to 1."""
        return max((_fraction(one.spent, one.limit) for one in self._limits(spent)), default=0.0)

    def stride(self, spent: Spent, epoch_seconds: float, epoch_evaluations: int) -> float:
        """Return the progress that one more epoch would make at the given cost."""
        limits = self._limits(spent, epoch_seconds, epoch_evaluations)
        ahead = max(
            (_fraction(one.spent + one.next_epoch, one.limit) for one in limits), default=0.0
        )
        return ahead - self.progress(spent)

    def _limits(
        self, spent: Spent, epoch_seconds: float = 0.0, epoch_evaluations: int = 0
    ) -> Iterator[_Limit]:
        if self.epochs is not None:
            yield _Limit("epochs", self.epochs, spent.epochs, 1)
        if self.evaluations is not None:
            yield _Limit("evaluations", self.evaluations, spent.evaluations, epoch_evaluations)
        if self.patience is not None:
            yield _Limit("patience", self.patience, spent.epochs_without_gain, 1)
        if self.seconds is not None:
            yield _Limit("time_limit", self.seconds, spent.seconds, epoch_seconds)


def _fraction(spent: float, limit: float) -> float:
    return 1.0 if spent >= limit else spent / limit


@dataclass(frozen=True)
class Status:
    """The state of a run at the end of an epoch, as passed to a stopping rule or a callback.

    Attributes:
        epoch: The number of epochs so far.
        evaluations: The number of solutions scored so far.
        seconds: The time of the search so far.
        progress: The share of the budget that has been spent, from 0 to 1.
        best_score: The score of the best solution. For a front it is one less its hypervolume.
        within_rules: Whether the best solution is feasible, that is, violates no constraint.
        island_scores: The best score that each island has found.
    """

    epoch: int
    evaluations: int
    seconds: float
    progress: float
    best_score: float
    within_rules: bool
    island_scores: tuple[float, ...]


StopRule: TypeAlias = Callable[[Status], bool]
Callback: TypeAlias = Callable[[Status], object]
