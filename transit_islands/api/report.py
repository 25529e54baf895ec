"""A run's result, scored again in floating point, and `report`. Neither needs Ray."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

from orchestration.state import Evolved
from orchestration.storage.checkpoints import read_checkpoint
from orchestration.storage.folder import Folder
from transit_islands.api.result import Result
from transit_islands.errors import InputError
from transit_islands.problems.factory import Case, case_of
from transit_islands.runs.export import write_report
from transit_islands.runs.store import open_run, record_of
from transit_islands.settings.design import Location, Settings

DESIGNS = 6


def result_of(
    case: Case, settings: Settings, evolved: Evolved, record: Mapping[str, bytes]
) -> Result:
    networks = (case.network("", one.genes) for one in evolved.archive)
    best, legal = next(networks), (one for one in networks if not one.broken_rules)
    designs = [best, *islice(legal, DESIGNS - 1)]
    return Result(
        designs=tuple(replace(one, name=f"Design {k}") for k, one in enumerate(designs, 1)),
        existing=case.existing,
        retimed=case.retimed(),
        epochs=evolved.epochs,
        evaluations=evolved.evaluations,
        search_seconds=evolved.search_seconds,
        stop_reason=evolved.stop_reason,
        repeatable=evolved.repeatable,
        history=evolved.history,
        migrations=evolved.migrations,
        notes=case.notes,
        _source=case.source,
        _settings=settings,
        _record=record,
    )


def last_checkpoint(folder: Folder) -> Evolved:
    if (evolved := read_checkpoint(folder)) is None:
        raise InputError(
            f"{folder}: the run has no network yet. Wait for its first epoch, or if it was "
            f"stopped: transit-islands resume {folder}"
        )
    return evolved


def report(run: Location) -> Result:
    """Write a run's report and pictures again, from its last checkpoint. It may be unfinished."""
    folder = Folder(run)
    stored = open_run(folder)
    case = case_of(stored.source, stored.settings)
    result = result_of(case, stored.settings, last_checkpoint(folder), record_of(folder))
    write_report(result, folder)
    return result
