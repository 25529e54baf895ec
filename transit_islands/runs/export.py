"""Write a run's outputs into its folder."""

from collections.abc import Mapping
from functools import partial
from importlib import import_module
from typing import Any

from islands.machine import usable_cpus
from orchestration.storage.folder import Folder
from transit_islands.outputs.kinds import outputs_of
from transit_islands.outputs.run_data import AnyRun
from transit_islands.outputs.run_outputs import SUMMARY
from transit_islands.outputs.tables import to_json
from transit_islands.runs.forks import forks_that_fit, shared_out
from transit_islands.runs.store import require_free, write_record
from transit_islands.settings.design import Location
from transit_islands.system_files import without_system_files


def save_run(run: AnyRun, record: Mapping[str, bytes], location: Location) -> None:
    """Write a whole run to a new folder. `record` holds the files that it resumes from."""
    folder = Folder(location)
    require_free(folder)
    with folder.lock():
        write_record(folder, record)
        write_outputs(run, folder)


def write_outputs(run: AnyRun, folder: Folder) -> None:
    """Write every output, in the place of all the earlier ones. The summary comes last."""
    outputs = outputs_of(run)
    networks = outputs.networks()

    def files_of(path: str) -> tuple[dict[str, bytes], dict[str, Any]]:
        """A network's figures come too, since they need its week, which is slow to plan.

        The run's other files need the week of the best one, whose path is empty.
        """
        files = {} if path else outputs.files() | _report_files(run)
        files |= {path + name: x for name, x in outputs.network_files(networks[path]).items()}
        return files, networks[path].figures()

    cpus = (run.settings.cpus or usable_cpus()) if outputs.are_slow else 1
    found = shared_out([partial(files_of, path) for path in networks], forks_that_fit(cpus))
    files = {name: content for own, _ in found for name, content in own.items()}
    figures = {one: own for one, (_, own) in zip(networks.values(), found, strict=True)}
    files[SUMMARY] = to_json(run.summary_with(figures), indent=2).encode()
    earlier = {name for under in ("designs", "front", "stages") for name in folder.names(under)}
    folder.write_together(files, without_system_files(earlier - files.keys()))


def import_report() -> None:
    """The report is slow to import, so a run does that while it waits for Ray."""
    import_module("transit_islands.outputs.report")


def write_report(run: AnyRun, folder: Folder) -> None:
    folder.write_together(_report_files(run))


def _report_files(run: AnyRun) -> dict[str, bytes]:
    from transit_islands.outputs.report import report_of  # It is slow to import.

    report = report_of(run)
    return {**report.pictures(), "report.html": report.html().encode()}
