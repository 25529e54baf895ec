"""A run's result, scored again in floating point, and `report`. Neither needs Ray."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

from orchestration.state import SearchResult
from orchestration.storage.checkpoints import read_checkpoint
from orchestration.storage.folder import Folder
from transit_islands.api.result import Result
from transit_islands.errors import InputError
from transit_islands.problems.factory import Setup, set_up
from transit_islands.runs.export import write_report
from transit_islands.runs.store import open_run, record_of
from transit_islands.settings.design import Location, Settings

DESIGNS = 6


def result_of(
    setup: Setup, settings: Settings, search_result: SearchResult, record: Mapping[str, bytes]
) -> Result:
    networks = (setup.network("", one.genes) for one in search_result.archive)
    best, legal = next(networks), (one for one in networks if not one.broken_rules)
    designs = [best, *islice(legal, DESIGNS - 1)]
    return Result(
        designs=tuple(replace(one, name=f"Design {k}") for k, one in enumerate(designs, 1)),
        existing=setup.existing,
        retimed=setup.retimed(),
        epochs=search_result.epochs,
        evaluations=search_result.evaluations,
        search_seconds=search_result.search_seconds,
        stop_reason=search_result.stop_reason,
        repeatable=search_result.repeatable,
        history=search_result.history,
        migrations=search_result.migrations,
        notes=setup.notes,
        _source=setup.source,
        _settings=settings,
        _record=record,
    )


def last_checkpoint(folder: Folder) -> SearchResult:
    if (search_result := read_checkpoint(folder)) is None:
        raise InputError(
            f"{folder}: the run has no network yet. Wait for its first epoch, or if it was "
            f"stopped: transit-islands resume {folder}"
        )
    return search_result


def report(run: Location) -> Result:
    """Write a run's report and pictures again, from its last checkpoint. It may be unfinished."""
    folder = Folder(run)
    stored = open_run(folder)
    setup = set_up(stored.source, stored.settings)
    result = result_of(setup, stored.settings, last_checkpoint(folder), record_of(folder))
    write_report(result, folder)
    return result
