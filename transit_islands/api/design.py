"""The public functions that run a search: `design`, `resume` and `demo`."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, overload

from islands.topologies import Topology
from orchestration.actor_pool import ActorPool
from orchestration.budget import Callback, StopRule
from orchestration.errors import to_stderr
from orchestration.storage.folder import Folder, is_uri
from orchestration.storage.population_files import checksum_of
from orchestration.storage.scratch import scratch_folder
from transit_islands.api.optimize import resume_own
from transit_islands.api.prepare import prepare
from transit_islands.api.result import Result, build_result
from transit_islands.candidates.given import Candidate
from transit_islands.candidates.kinds import start_of
from transit_islands.candidates.what_if import under_what_if
from transit_islands.demo_town import write_town
from transit_islands.errors import InputError
from transit_islands.model.instance import Source
from transit_islands.model.notes import Note, NoteKind
from transit_islands.model.plans import Start
from transit_islands.outputs.optimized import Optimized
from transit_islands.phrases import command
from transit_islands.runs.export import import_report, write_outputs
from transit_islands.runs.progress import Progress
from transit_islands.runs.repeating import (
    as_given_again,
    asked_for,
    finished_search,
    has_run_to_go_on,
    require_same_command,
    saying_how_to_go_on,
)
from transit_islands.runs.runner import Job
from transit_islands.runs.sizing import with_topology
from transit_islands.runs.sources import load_source
from transit_islands.runs.starts import start_file
from transit_islands.runs.store import (
    StoredRun,
    begin_run,
    open_run,
    require_free,
    require_same_original,
    upgrade,
    write_settings,
)
from transit_islands.search.factory import set_up
from transit_islands.search.own_problem import Problem
from transit_islands.search.transit_setup import TransitSetup
from transit_islands.settings.config import configure_with_start, given_settings
from transit_islands.settings.design import BUDGET_KEYS, PLACE_KEYS, Location, Settings

DEMO_SECONDS = 5.0
_LOADING = "Loading the kernels (the first run compiles them)"


def design(
    source: Source | Location,
    *,
    objective: str | Callable[[Any], float] | None = None,
    preset: Literal["default", "paper"] | None = None,
    start: Candidate | None = None,
    what_if: Location | None = None,
    lines: int | None = None,
    fleet: int | None = None,
    min_stops: int | None = None,
    max_stops: int | None = None,
    islands: int | None = None,
    topology: Topology | Path | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    epochs: int | None = None,
    evaluations: int | None = None,
    patience: int | None = None,
    cpus: int | None = None,
    address: str | None = None,
    out: Location | None = None,
    resume: bool | None = None,
    config: Location | None = None,
    stop: StopRule | None = None,
    on_epoch: Callback | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Search for a better network. The run ends with the epoch that reaches any of its limits.

    Parameters:
        source: A `City`, or the folder or URI of a prepared city or of a benchmark instance.
        objective: What to minimise: "time", "cost", or a function of a `Network`. "front" gives
            the whole trade-off between the first two. Default: "time".
        preset: "paper" selects the paper's search and its blocks model. Default: "default".
        start: The network to begin from, in any form that `evaluate` takes. `keep_lines` and
            `max_changes` then refer to its lines. Default: the existing network.
        what_if: A TOML file of changes to the city, which the design then answers.
        lines: The number of lines. An instance needs it. Default in a city: the search chooses.
        fleet: The most buses by headways, with layover. Default: today's buses and bus-hours.
        min_stops: The fewest stops on a line, one way. Default: 2.
        max_stops: The most stops on a line, one way. Default: it suits the source.
        islands: The number of populations. Default: one for each CPU under a time limit alone,
            and otherwise 4.
        topology: The migration topology: a name, a file, a NetworkX graph or a function.
            Default: "random", which is a ring in a new order each epoch, or "two-way-ring" for
            a front.
        seed: The seed of every random choice. Default: 0.
        time_limit: The seconds of search. Default: 60, if no other limit is given.
        epochs: The most epochs to run.
        evaluations: The most networks to score, over all islands.
        patience: The most epochs in a row that may bring no improvement.
        cpus: The CPUs to use on this machine. Default: all of them.
        address: A Ray cluster to join, as "HOST:PORT" or "auto". Default: a private, local Ray.
        out: A new or empty folder, or a URI, to which the run is written as it goes.
        resume: Whether to go on with the run that is in `out`, if there is one. A finished run is
            left as it is, and one with other settings is refused.
        config: A TOML file of settings. Arguments take precedence over it.
        stop: A function of the `Status` after each epoch, which returns True to end the run.
        on_epoch: A function that is called with the `Status` after each epoch.
        progress: Whether to show progress on standard error.
        **settings: Any other setting.

    Returns:
        The best networks, the existing one, and the history of the search.

    Raises:
        InputError: The source or a setting cannot be used, or no feasible network was found.
        RunError: Ray cannot be started or joined, or the run cannot be stored.
    """
    checked, out, start_in_file = configure_with_start(config, given_settings(Settings, locals()))
    goes_on = has_run_to_go_on(checked, out)
    with saying_how_to_go_on(out), ExitStack() as stack:
        loaded = under_what_if(load_source(source), checked)
        start = start_in_file if start is None else start
        beginning = None if start is None else start_of(loaded, start, checked)
        checked = with_topology(checked)
        asked = asked_for(checked, **_digests(loaded, beginning))
        if out is not None and goes_on:
            return _go_on(Folder(out), asked, checked, stop, on_epoch, progress)
        private_ray = stack.enter_context(ExitStack())
        job = Job.set_up_beside_ray(
            lambda: set_up(loaded, checked, beginning), checked, private_ray
        )
        shown = stack.enter_context(Progress(progress))
        shown.stage(_LOADING)
        job, actors = private_ray.enter_context(job.started(shown.log, import_report))
        folder = Folder(out or stack.enter_context(scratch_folder()))
        stack.enter_context(folder.lock(waits=checked.resume))
        require_free(folder)
        is_local = not (isinstance(source, Source) or is_uri(source) or checked.what_if)
        original = Path(str(source)).expanduser() if is_local else None
        stored = StoredRun(job.setup.source, job.settings, original, start=beginning)
        begin_run(folder, stored, asked)
        return _search(
            job, stored, folder, out is not None, stop, on_epoch, shown, actors, private_ray.close
        )


def _digests(source: Source, start: Start | None) -> dict[str, str]:
    content = start_file(source, start)[1] if start else None
    return {"the source": source.digest(), "the start": checksum_of(content) if content else ""}


def _go_on(
    folder: Folder,
    asked: dict[str, str],
    given: Settings,
    stop: StopRule | None,
    on_epoch: Callback | None,
    progress: bool,
) -> Result:
    stored = open_run(folder)
    require_same_command(folder, asked, stored.settings, **_digests(stored.source, stored.start))
    stored = replace(stored, settings=as_given_again(stored.settings, given))
    if found := finished_search(folder):
        to_stderr(f"{folder}: the run has finished, so it is left as it is.")
        setup = set_up(stored.source, with_topology(stored.settings), stored.start)
        return _feasible(build_result(setup, stored, found, folder), folder)
    return _resume(folder, stored, stop, on_epoch, progress)


@overload
def resume(
    run: Location,
    *,
    problem: None = None,
    time_limit: float | None = None,
    epochs: int | None = None,
    evaluations: int | None = None,
    patience: int | None = None,
    cpus: int | None = None,
    address: str | None = None,
    stop: StopRule | None = None,
    on_epoch: Callback | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result: ...


@overload
def resume(run: Location, *, problem: Problem, **settings: Any) -> Optimized: ...


def resume(
    run: Location,
    *,
    problem: Problem | None = None,
    time_limit: float | None = None,
    epochs: int | None = None,
    evaluations: int | None = None,
    patience: int | None = None,
    cpus: int | None = None,
    address: str | None = None,
    stop: StopRule | None = None,
    on_epoch: Callback | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result | Optimized:
    """Resume a run from its last checkpoint, on any CPUs or cluster.

    Any limit that is given replaces the run's whole budget, and counts from the start of the run.

    Parameters:
        run: The folder or URI of a run.
        problem: For a run of `optimize`, its problem again. The result is then that of `optimize`.
        time_limit: The seconds of search.
        epochs: The most epochs to run.
        evaluations: The most networks to score, over all islands.
        patience: The most epochs in a row that may bring no improvement.
        cpus: The CPUs to use on this machine. Default: all of them.
        address: A Ray cluster to join, as "HOST:PORT" or "auto". Default: a private, local Ray.
        stop: A function of the `Status` after each epoch, which returns True to end the run.
        on_epoch: A function that is called with the `Status` after each epoch.
        progress: Whether to show progress on standard error.
        **settings: The settings that were Python functions, which must be given again, and
            `islands_per_actor`.

    Returns:
        The result of the whole run.

    Raises:
        InputError: The folder holds no run, its source has changed, your function scores the
            stored solutions differently, or no network is feasible.
        RunError: Other settings have changed, or no checkpoint is valid.
    """
    changes = given_settings(Settings, locals())
    folder = Folder(run)
    if changes.keys() & BUDGET_KEYS:
        changes = dict.fromkeys(BUDGET_KEYS) | changes
    changes = dict.fromkeys(PLACE_KEYS) | changes
    with saying_how_to_go_on(run):
        if problem is not None:
            return resume_own(folder, problem, changes, stop, on_epoch, progress)
        stored = open_run(folder, changes)
        require_same_original(folder, stored)
        return _resume(folder, stored, stop, on_epoch, progress)


def _resume(
    folder: Folder,
    stored: StoredRun,
    stop: StopRule | None,
    on_epoch: Callback | None,
    progress: bool,
) -> Result:
    setup = set_up(stored.source, with_topology(stored.settings), stored.start)
    job = Job.sized(setup, setup.settings)
    with folder.lock(waits=stored.settings.resume), Progress(progress) as shown:
        shown.stage(_LOADING)
        job.compile()
        if callable(job.settings.objective) and not stored.has_earlier_model:
            job.require_same_scores(folder)
        return _search(
            job, replace(stored, settings=job.settings), folder, True, stop, on_epoch, shown
        )


def demo(*, out: Location | None = None, progress: bool = True, **settings: Any) -> Result:
    """Generate a town as OSM and GTFS files, prepare it, and redesign its buses.

    Parameters:
        out: A new or empty folder, to which the run is written.
        progress: Whether to show progress on standard error.
        **settings: Any argument of `design`. The default time limit is 5 seconds.

    Returns:
        The result of the run.
    """
    if out is not None and not settings.get("resume"):
        require_free(Folder(out))
    if not any(settings.get(key) for key in BUDGET_KEYS):
        settings["time_limit"] = DEMO_SECONDS
    with scratch_folder() as scratch:
        files = write_town(scratch)
        town = prepare(osm=files.osm, gtfs=files.gtfs, date=files.date, name="Generated town")
    note = "This town is generated: its streets, buses and demand are those of no real place."
    town = replace(town, note_records=(Note(NoteKind.CAUTION, note), *town.note_records))
    return design(town, out=out, progress=progress, **settings)


def _search(
    job: Job[TransitSetup[Any]],
    stored: StoredRun,
    folder: Folder,
    kept: bool,
    stop: StopRule | None,
    on_epoch: Callback | None,
    shown: Progress,
    actors: ActorPool | None = None,
    after_search: Callable[[], object] = lambda: None,
) -> Result:
    def store_settings() -> None:
        """The checkpoint has accepted these settings, so a new budget can be stored."""
        nonlocal stored
        write_settings(folder, job.settings, job.setup.keys)
        upgrade(folder, stored.notes)
        stored = replace(stored, is_format_1=False, has_earlier_model=False)

    shown.begin(len(job.model.searches), job.setup.objective, job.setup.existing)
    for note in stored.notes:
        shown.log(note)
    search_result = job.evolve(
        folder,
        stop=stop,
        on_epoch=shown.watcher(store_settings, on_epoch),
        actor_pool=actors,
        log=shown.log,
        rescore=stored.has_earlier_model,
    )
    with ThreadPoolExecutor(1, thread_name_prefix="ray-stop") as thread:
        stopping = thread.submit(after_search)
        result = build_result(job.setup, stored, search_result, folder, shown.stage)
    stopping.result()
    was_feasible = stored.has_earlier_model and not search_result.best.fitness.violation
    if kept:
        shown.stage("Writing the report")
        write_outputs(result, folder)
    if not was_feasible:
        _feasible(result, folder if kept else None)
    if result.stop_reason == "interrupted":
        hint = f" To resume: {command('resume', folder)}" if kept else ""
        shown.log(f"Stopped after epoch {result.epochs}, with the best so far saved.{hint}")
    elif not shown.has_seen_an_epoch:
        shown.log(
            "The run had spent its budget. To resume it, give it a larger one, such as --epochs."
        )
    return result


def _feasible(result: Result, folder: Folder | None) -> Result:
    if not result.best.violations:
        return result
    longer = command("resume", folder, "--time-limit", "SECONDS") if folder else "a larger budget"
    written = f" That network is written to {folder}." if folder else ""
    raise InputError(
        f"{result.source.name}: the search found no feasible network. In the nearest, "
        f"{result.best.first_faults}.{written} Loosen the constraints, or search longer with "
        f"{longer}."
    )
