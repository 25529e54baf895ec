"""All that the coordinator knows of a run, and the result that it makes of that."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from islands.epoch import Outcome, Step
from islands.migration import MigrationRecord
from islands.population import Individual, Population, ranked
from orchestration.budget import Spent

ARCHIVE_SIZE = 24
"""More than a result shows, since one new network may displace several that are like it."""
REALLY_DIFFERENT = 0.1
"""The least distance between two networks of the archive."""

HISTORY = pa.schema(
    {
        "epoch": pa.int32(),
        "island": pa.int32(),
        "step": pa.string(),
        "best": pa.float64(),
        "mean": pa.float64(),
        "diversity": pa.float64(),
        "evaluations": pa.int64(),
        "seconds": pa.float64(),
    }
)
MIGRATIONS = pa.schema(
    {
        "epoch": pa.int32(),
        "source": pa.int32(),
        "target": pa.int32(),
        "individual": pa.string(),
        "score": pa.float64(),
        "accepted": pa.bool_(),
    }
)


@dataclass(frozen=True)
class SearchResult:
    """What a run has found."""

    populations: tuple[Population, ...]
    archive: Population
    """The best networks of any epoch, ranked, and no two of them alike."""
    epochs: int
    evaluations: int
    search_seconds: float
    stop_reason: str
    """epochs, evaluations, patience, time_limit, stop_rule, interrupted or unfinished."""
    repeatable: bool
    """False if the clock or asynchronous migration had a say in the result."""
    history: pa.Table
    migrations: pa.Table

    @property
    def best(self) -> Individual:
        return self.archive[0]


@dataclass
class RunCounters:
    """A run's counters."""

    island_epochs: list[int]
    """The last epoch that each island finished, or -1 before it is founded."""
    island_evaluations: list[int]
    turns: int = 0
    """Epochs finished since the founding, summed over the islands."""
    evaluations: int = 0
    seconds: float = 0.0
    last_gain_epoch: int = 0
    epoch_seconds: float = 0.0
    epoch_evaluations: int = 0
    """What the last epoch cost, as a forecast of the next."""
    repeatable: bool = True
    stop_reason: str = "unfinished"

    @property
    def epoch(self) -> int:
        """The run's epoch: the islands' mean, where they do not keep in step."""
        return self.turns // len(self.island_epochs)

    @property
    def spent(self) -> Spent:
        stale = max(0, self.epoch - self.last_gain_epoch)
        return Spent(self.epoch, self.seconds, self.evaluations, stale)


@dataclass
class RunState:
    """With the seed and the settings, enough to go on as if the run had never stopped."""

    counters: RunCounters
    populations: list[Population]
    island_bests: dict[int, Individual] = field(default_factory=dict)
    archive: Population = ()
    history_rows: list[tuple[Any, ...]] = field(default_factory=list)
    migration_rows: list[tuple[Any, ...]] = field(default_factory=list)
    """Both hold only the rows that no checkpoint has yet."""

    @classmethod
    def unfounded(cls, islands: int) -> "RunState":
        return cls(RunCounters([-1] * islands, [0] * islands), [()] * islands)

    @property
    def founded(self) -> bool:
        return bool(self.archive)

    def absorb(self, island: int, outcome: Outcome) -> None:
        """Take in an island's next epoch."""
        counters = self.counters
        counters.island_epochs[island] += 1
        if counters.island_epochs[island]:
            counters.turns += 1
        self.populations[island] = outcome.population
        for step in outcome.steps:
            self.record_step(island, step)
        self._remember(island, outcome.best)

    def record_step(self, island: int, step: Step) -> None:
        counters = self.counters
        counters.evaluations += step.evaluations
        counters.island_evaluations[island] += step.evaluations
        place = (counters.island_epochs[island], island, step.name)
        cost = (counters.island_evaluations[island], counters.seconds)
        self.history_rows.append((*place, step.best, step.mean, step.diversity, *cost))

    def record_migration(self, epoch: int, record: MigrationRecord) -> None:
        source, target, migrant, accepted = record
        self.migration_rows.append((epoch, source, target, migrant.id, migrant.score, accepted))

    def result(self, history: pa.Table, migrations: pa.Table) -> SearchResult:
        counters = self.counters
        return SearchResult(
            populations=tuple(self.populations),
            archive=self.archive,
            epochs=counters.epoch,
            evaluations=counters.evaluations,
            search_seconds=counters.seconds,
            stop_reason=counters.stop_reason,
            repeatable=counters.repeatable,
            history=history,
            migrations=migrations,
        )

    def _remember(self, island: int, best: Individual) -> None:
        if island not in self.island_bests or best.fitness < self.island_bests[island].fitness:
            self.island_bests[island] = best
        if self.archive and best.fitness < self.archive[0].fitness:
            # Rounded up: the epoch that this turn is part of.
            self.counters.last_gain_epoch = -(-self.counters.turns // len(self.populations))
        alike = [kept for kept in self.archive if best.distance(kept) < REALLY_DIFFERENT]
        if all(best.fitness < kept.fitness for kept in alike):
            others = (kept for kept in self.archive if kept not in alike)
            self.archive = ranked((*others, best))[:ARCHIVE_SIZE]
