"""`design`, `resume` and `demo`: the functions that run a search."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from orchestration.budget import Status
from orchestration.runtime import cpu_count, ray_session
from orchestration.storage.folder import Folder
from transit_islands.api.prepare import prepare
from transit_islands.api.report import result_of
from transit_islands.api.result import Result
from transit_islands.demo_town import write_town
from transit_islands.errors import InputError
from transit_islands.model.instance import Source
from transit_islands.runs.export import write_outputs
from transit_islands.runs.progress import Progress
from transit_islands.runs.runner import Job, names_a_cluster
from transit_islands.runs.sources import load_source
from transit_islands.runs.store import (
    StoredRun,
    begin_run,
    open_run,
    record_of,
    require_free,
    require_same_original,
    write_settings,
)
from transit_islands.settings.config import configure
from transit_islands.settings.design import Location, Settings

StopRule = Callable[[Status], bool]
Callback = Callable[[Status], object]

DEMO_SECONDS = 5.0
_LIMITS = ("time_limit", "epochs", "evaluations", "patience")


def design(
    source: Source | Location,
    *,
    out: Location | None = None,
    config: Location | None = None,
    stop: StopRule | None = None,
    on_epoch: Callback | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Design a network for a city, or for the folder of a prepared city or an instance.

    `settings` are those of docs/settings.md, and win over the TOML file `config`. With `out`, the
    run is written to that folder or URI as it goes. After each epoch `on_epoch` is called, and
    `stop` may end the run before its budget does.
    """
    checked, out = configure(Settings, config, {**settings, "out": out})
    if out is not None:
        require_free(Folder(out))
    job = Job.of(load_source(source), checked)
    with ExitStack() as stack:
        shown = stack.enter_context(Progress(progress))
        job.compile()
        if names_a_cluster(checked):  # only now is its size known
            stack.enter_context(ray_session(checked.cpus, checked.address, shown.log))
            job = Job.sized(job.setup, max(1, cpu_count()))
        folder = Folder(out or stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(folder.lock())
        require_free(folder)
        original = None if isinstance(source, Source) else Path(source).expanduser()
        begin_run(folder, StoredRun(job.setup.source, job.settings, original))
        return _search(job, folder, out is not None, stop, on_epoch, shown)


def resume(
    run: Location,
    *,
    stop: StopRule | None = None,
    on_epoch: Callback | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Go on with a run from its last checkpoint, on any CPUs or cluster.

    A budget that is given takes the place of the run's own, and counts from its start. Of the
    other settings only `cpus` and `address` may change. Functions must be given again.
    """
    folder = Folder(run)
    changes = {key: value for key, value in settings.items() if value is not None}
    if changes.keys() & _LIMITS:
        changes = dict.fromkeys(_LIMITS) | changes
    stored = open_run(folder, {"cpus": None, "address": None} | changes)
    require_same_original(folder, stored)
    job = Job.again(stored.source, stored.settings)
    with folder.lock(), Progress(progress) as shown:
        job.compile()
        return _search(job, folder, True, stop, on_epoch, shown)


def demo(*, out: Location | None = None, progress: bool = True, **settings: Any) -> Result:
    """Generate a town as OSM and GTFS files, prepare it, and redesign its buses."""
    if out is not None:
        require_free(Folder(out))
    if not any(settings.get(key) for key in _LIMITS):
        settings["time_limit"] = DEMO_SECONDS
    with tempfile.TemporaryDirectory() as scratch:
        files = write_town(Path(scratch))
        town = prepare(osm=files.osm, gtfs=files.gtfs, date=files.date, name="Generated town")
    note = "This town is generated: its streets, buses and demand are those of no real place."
    town = replace(town, notes=(note, *town.notes))
    return design(town, out=out, progress=progress, **settings)


def _search(
    job: Job,
    folder: Folder,
    kept: bool,
    stop: StopRule | None,
    on_epoch: Callback | None,
    shown: Progress,
) -> Result:
    first = True

    def after_epoch(status: Status) -> None:
        nonlocal first
        if first:  # the checkpoint has accepted these settings, so a new budget can be stored
            write_settings(folder, job.settings)
        first = False
        shown.update(status)
        if on_epoch is not None:
            on_epoch(status)

    shown.begin(job.settings, job.setup.existing)
    search_result = job.evolve(folder, stop=stop, on_epoch=after_epoch, log=shown.log)
    shown.stage("Scoring the best networks")
    result = result_of(job.setup, job.settings, search_result, record_of(folder))
    if broken := result.best.broken_rules:
        longer = (
            f"transit-islands resume {folder} --time-limit SECONDS" if kept else "a larger budget"
        )
        raise InputError(
            f"{job.setup.source.name}: the search found no network within the limits. In the "
            f"nearest, {'; '.join(broken[:3])}. Loosen the limits, or search longer with {longer}."
        )
    if kept:
        shown.stage("Writing the report")
        write_outputs(result, folder)
    if result.stop_reason == "interrupted":
        hint = f" To go on: transit-islands resume {folder}" if kept else ""
        shown.log(f"Stopped after epoch {result.epochs}, with the best so far saved.{hint}")
    elif first:
        shown.log("The run had spent its budget. To go on, give it a larger one, such as --epochs.")
    return result
