"""The coordinator's state of a run, and the search result that is built from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from islands.ancestry import diversity_across, founders
from islands.epoch import Outcome, Step
from islands.migration import MigrationRecord
from islands.population import Individual, Metric, Population, ranked
from islands.problem import Evaluate
from orchestration.budget import Spent

ARCHIVE_SIZE = 24
"""This is more than a result shows, because one new solution may displace several similar ones."""
MIN_ARCHIVE_DISTANCE = 0.1
"""The minimum distance between two solutions in the archive."""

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
        "diversity_across": pa.float64(),  # These two are of all islands, as the epoch left them.
        "founders": pa.int32(),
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
STATUSES = pa.schema(
    {
        "epoch": pa.int32(),
        "evaluations": pa.int64(),
        "seconds": pa.float64(),
        "progress": pa.float64(),
        "best_score": pa.float64(),
        "within_rules": pa.bool_(),
        "island_scores": pa.list_(pa.float64()),
    }
)


@dataclass(frozen=True)
class SearchResult:
    """The solutions that a run has found, with its counters and its history."""

    populations: tuple[Population, ...]
    archive: Population
    """The best solutions of all epochs, best first, at least `MIN_ARCHIVE_DISTANCE` apart."""
    collection: Population
    """What the run's `Strategy` has collected."""
    epochs: int
    evaluations: int
    search_seconds: float
    stop_reason: str
    """One of epochs, evaluations, patience, time_limit, stop_rule, interrupted or unfinished."""
    repeatable: bool
    """False if a time limit or asynchronous migration could have affected the result."""
    history: pa.Table
    migrations: pa.Table

    @property
    def best(self) -> Individual:
        return self.archive[0]

    @property
    def takeover_epoch(self) -> int | None:
        """The first epoch after which all the islands' best members descend from one island."""
        epochs = self.history.filter(pc.field("founders") == 1)["epoch"]
        return epochs[0].as_py() if len(epochs) and len(self.populations) > 1 else None


@dataclass
class RunCounters:
    """A run's counters. Checkpoints store them under these field names."""

    island_epochs: list[int]
    """The last epoch that each island finished, or -1 if it has not been initialised."""
    island_evaluations: list[int]
    turns: int = 0
    """The number of epochs finished since initialisation, summed over the islands."""
    evaluations: int = 0
    seconds: float = 0.0
    last_gain_epoch: int = 0
    epoch_seconds: float = 0.0
    epoch_evaluations: int = 0
    """With `epoch_seconds`, the cost of the last epoch, which is used to forecast the next."""
    repeatable: bool = True
    stop_reason: str = "unfinished"
    search_states: dict[int, str] = field(default_factory=dict)
    """What each island's search keeps from one epoch to the next, if anything."""

    @property
    def epoch(self) -> int:
        """The run's epoch. In an asynchronous run it is the islands' mean, rounded down."""
        return self.turns // len(self.island_epochs)

    @property
    def spent(self) -> Spent:
        stale = max(0, self.epoch - self.last_gain_epoch)
        return Spent(self.epoch, self.seconds, self.evaluations, stale)


@dataclass
class RunState:
    """The state that, with the seed and the settings, resumes a run as if it had never stopped."""

    counters: RunCounters
    populations: list[Population]
    island_bests: dict[int, Individual] = field(default_factory=dict)
    archive: Population = ()
    collection: Population = ()
    history_rows: list[tuple[Any, ...]] = field(default_factory=list)
    migration_rows: list[tuple[Any, ...]] = field(default_factory=list)
    status_rows: list[tuple[Any, ...]] = field(default_factory=list)
    """These three hold only the rows that have not been checkpointed yet."""

    @classmethod
    def empty(cls, islands: int) -> "RunState":
        """Return the state of a new run, whose populations have not been initialised."""
        return cls(RunCounters([-1] * islands, [0] * islands), [()] * islands)

    @property
    def initialised(self) -> bool:
        return bool(self.archive)

    def rescore(self, evaluate: Evaluate) -> None:
        """Evaluate every solution again, for a problem whose scores have changed."""

        def scored(members: Population) -> Population:
            fitnesses = evaluate([member.genes for member in members])
            return ranked(
                replace(x, fitness=new) for x, new in zip(members, fitnesses, strict=True)
            )

        self.populations = [scored(population) for population in self.populations]
        self.island_bests = {k: scored((best,))[0] for k, best in self.island_bests.items()}
        self.archive = scored(self.archive)

    def measure_by(self, metric: Metric | None) -> None:
        """Give the stored individuals their problem's distance, which is not stored."""
        for one in chain(*self.populations, self.island_bests.values(), self.archive):
            one.metric = metric

    def record_collection(self, collection: Population) -> None:
        if collection != self.collection:
            self.collection = collection
            self._record_gain()

    def record_outcomes(
        self, outcomes: Mapping[int, Outcome], populations: Sequence[Population] = ()
    ) -> None:
        """Record the next epoch of some islands. If a user's distance raises, nothing changes.

        `populations` are those of all the islands, after any migration.
        """
        spread = diversity_across(populations), founders(populations)
        archive = reduce(_archived, (outcome.best for outcome in outcomes.values()), self.archive)
        counters = self.counters
        for island, outcome in outcomes.items():
            counters.island_epochs[island] += 1
            counters.turns += counters.island_epochs[island] > 0
            self.populations[island] = outcome.population
            for step in outcome.steps:
                self._record_step(island, step, spread)
            if outcome.state:
                counters.search_states[island] = outcome.state
            best = self.island_bests.setdefault(island, outcome.best)
            self.island_bests[island] = min(best, outcome.best, key=lambda one: one.fitness)
        if self.archive and archive[0].fitness < self.archive[0].fitness:
            self._record_gain()
        self.archive = archive

    def _record_step(self, island: int, step: Step, spread: tuple[float | None, int]) -> None:
        counters = self.counters
        counters.evaluations += step.evaluations
        counters.island_evaluations[island] += step.evaluations
        place = (counters.island_epochs[island], island, step.name)
        cost = (counters.island_evaluations[island], counters.seconds)
        self.history_rows.append((*place, step.best, step.mean, step.diversity, *cost, *spread))

    def record_migration(self, epoch: int, record: MigrationRecord) -> None:
        source, target, migrant, accepted = record
        self.migration_rows.append(
            (epoch, source, target, migrant.id, migrant.fitness.score, accepted)
        )

    def result(self, history: pa.Table, migrations: pa.Table) -> SearchResult:
        counters = self.counters
        return SearchResult(
            populations=tuple(self.populations),
            archive=self.archive,
            collection=self.collection,
            epochs=counters.epoch,
            evaluations=counters.evaluations,
            search_seconds=counters.seconds,
            stop_reason=counters.stop_reason,
            repeatable=counters.repeatable,
            history=history,
            migrations=migrations,
        )

    def _record_gain(self) -> None:
        # Round up, to get the run's epoch that this island's epoch belongs to.
        self.counters.last_gain_epoch = -(-self.counters.turns // len(self.populations))


def _archived(archive: Population, best: Individual) -> Population:
    """Return the archive with `best` in it, if that beats every similar solution there."""
    if len(archive) == ARCHIVE_SIZE and best.fitness >= archive[-1].fitness:
        return archive
    similar = [kept for kept in archive if best.distance(kept) < MIN_ARCHIVE_DISTANCE]
    if not all(best.fitness < kept.fitness for kept in similar):
        return archive
    others = (kept for kept in archive if kept not in similar)
    return tuple(sorted((*others, best), key=lambda one: one.fitness))[:ARCHIVE_SIZE]
