"""How much a run may spend, and how far along it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Spent:
    """What a run has used up. Founding the populations is epoch 0, and so is not an epoch spent."""

    epochs: int = 0
    seconds: float = 0.0
    evaluations: int = 0
    epochs_without_gain: int = 0


class _Account(NamedTuple):
    stop_reason: str
    limit: float
    spent: float
    next_epoch: float


@dataclass(frozen=True)
class Budget:
    """The run ends with the epoch that reaches any of these limits."""

    epochs: int | None = None
    seconds: float | None = None
    evaluations: int | None = None
    patience: int | None = None
    """Epochs in a row that find nothing better."""

    def stop_reason(self, spent: Spent) -> str | None:
        reached = (a.stop_reason for a in self._accounts(spent) if a.spent >= a.limit)
        return next(reached, None)

    def progress(self, spent: Spent) -> float:
        """The largest share spent of any limit, from 0 to 1."""
        return max((_share(a.spent, a.limit) for a in self._accounts(spent)), default=0.0)

    def stride(self, spent: Spent, epoch_seconds: float, epoch_evaluations: int) -> float:
        """The progress that one more epoch would make, at the given cost."""
        accounts = self._accounts(spent, epoch_seconds, epoch_evaluations)
        ahead = max((_share(a.spent + a.next_epoch, a.limit) for a in accounts), default=0.0)
        return ahead - self.progress(spent)

    def _accounts(
        self, spent: Spent, epoch_seconds: float = 0.0, epoch_evaluations: int = 0
    ) -> Iterator[_Account]:
        if self.epochs is not None:
            yield _Account("epochs", self.epochs, spent.epochs, 1)
        if self.evaluations is not None:
            yield _Account("evaluations", self.evaluations, spent.evaluations, epoch_evaluations)
        if self.patience is not None:
            yield _Account("patience", self.patience, spent.epochs_without_gain, 1)
        if self.seconds is not None:
            yield _Account("time_limit", self.seconds, spent.seconds, epoch_seconds)


def _share(spent: float, limit: float) -> float:
    return 1.0 if spent >= limit else spent / limit


@dataclass(frozen=True)
class Status:
    """A run at the end of an epoch, as a stopping rule or a callback sees it."""

    epoch: int
    evaluations: int
    seconds: float
    progress: float
    """The share of the budget spent, from 0 to 1."""
    best_score: float
    within_rules: bool
    """Whether the best network breaks no rule."""
    island_scores: tuple[float, ...]
    """The best score that each island has found."""
