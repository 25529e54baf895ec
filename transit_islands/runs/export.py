"""Write a run's outputs into its folder."""

from collections.abc import Mapping
from importlib import import_module

from orchestration.storage.folder import Folder
from transit_islands.outputs.kinds import outputs_of
from transit_islands.outputs.run_data import AnyRun
from transit_islands.outputs.run_outputs import SUMMARY
from transit_islands.outputs.tables import to_json
from transit_islands.runs.store import require_free
from transit_islands.settings.design import Location
from transit_islands.system_files import without_system_files


def save_run(run: AnyRun, record: Mapping[str, bytes], location: Location) -> None:
    """Write a whole run to a new folder. `record` holds the files that it resumes from."""
    folder = Folder(location)
    require_free(folder)
    with folder.lock():
        _write(folder, record)
        write_outputs(run, folder)


def write_outputs(run: AnyRun, folder: Folder) -> None:
    """Write every output. The summary comes last, so a folder that has it has the rest."""
    files = outputs_of(run).files()
    _write(folder, files)
    for stale in without_system_files(
        {name for under in ("designs", "front", "stages") for name in folder.names(under)}
        - files.keys()
    ):
        folder.delete(stale)
    write_report(run, folder)
    folder.write(SUMMARY, to_json(run.summary(), indent=2).encode())


def import_report() -> None:
    """The report is slow to import, so a run does that while it waits for Ray."""
    import_module("transit_islands.outputs.report")


def write_report(run: AnyRun, folder: Folder) -> None:
    from transit_islands.outputs.report import report_of  # It is slow to import.

    report = report_of(run)
    _write(folder, {"report.html": report.html().encode(), **report.pictures()})


def _write(folder: Folder, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        folder.write(name, content)
