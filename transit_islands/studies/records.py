"""What a study keeps of a finished run."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, ConfigDict

from islands.population import diversity
from orchestration.budget import Status
from orchestration.state import SearchResult
from transit_islands.outputs.run_data import FORMAT_VERSION
from transit_islands.studies.study_file import Arm

_SAMPLE = 256
"""The most networks that are compared each with each."""


class Point(NamedTuple):
    epoch: int
    evaluations: int
    best: float | None
    """The best score so far, as the search rounds it. None until a network is feasible."""
    diversity: float
    """Within an island, as a mean over the islands."""
    diversity_across: float | None = None


class Traffic(NamedTuple):
    from_island: int
    to_island: int
    sent: int
    accepted: int


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)

    score: float | None
    """None if the best network is infeasible."""
    evaluations: int
    epochs: int
    search_seconds: float
    repeatable: bool
    final_diversity: float
    """Over the networks of all islands together."""
    curve: tuple[Point, ...]
    traffic: tuple[Traffic, ...]
    takeover_epoch: int | None = None
    ancestors: tuple[tuple[int, int], ...] = ()
    """The epochs in which the best solution's line came to each island, with that island."""
    format_version: int = 1
    """The format of the release that made it. Format 1 scored cities by another model."""


def has_earlier_model(arm: Arm, records: Iterable[Record]) -> bool:
    return arm.job.settings.model == "rider" and any(one.format_version == 1 for one in records)


def record_of(arm: Arm, search_result: SearchResult, statuses: Sequence[Status]) -> Record:
    """Summarise a finished run. Its score is by the search's model, with no timetable check."""
    best = search_result.best
    score = arm.job.setup.exact_score(best.genes, statuses[-1].best_score)
    everyone = sum(search_result.populations, ())
    return Record(
        score=None if best.fitness.violation else score,
        evaluations=search_result.evaluations,
        epochs=search_result.epochs,
        search_seconds=search_result.search_seconds,
        repeatable=search_result.repeatable,
        final_diversity=diversity(everyone[:: -(-len(everyone) // _SAMPLE)]),
        curve=_curve(search_result.history, statuses),
        traffic=_traffic(search_result.migrations),
        takeover_epoch=search_result.takeover_epoch,
        ancestors=best.ancestors,
        format_version=FORMAT_VERSION,
    )


def _curve(history: pa.Table, statuses: Sequence[Status]) -> tuple[Point, ...]:
    """The history's rows are replayed in order, as islands need not keep in step."""
    latest: dict[int, float] = {}
    counts: dict[int, int] = {}
    diversities: dict[int, tuple[float, float | None]] = {}
    for row in history.select(
        ["island", "evaluations", "diversity", "diversity_across"]
    ).to_pylist():
        latest[row["island"]], counts[row["island"]] = row["diversity"], row["evaluations"]
        diversities[sum(counts.values())] = (
            float(np.mean([*latest.values()])),
            row["diversity_across"],
        )
    return tuple(
        Point(
            status.epoch,
            status.evaluations,
            status.best_score if status.within_rules else None,
            *diversities[status.evaluations],
        )
        for status in statuses
    )


def _traffic(migrations: pa.Table) -> tuple[Traffic, ...]:
    rows = migrations.select(["source", "target", "accepted"]).to_pylist()
    sent = Counter((row["source"], row["target"]) for row in rows)
    accepted = Counter((row["source"], row["target"]) for row in rows if row["accepted"])
    return tuple(Traffic(*edge, sent[edge], accepted[edge]) for edge in sorted(sent))
