"""The public function `optimize`, which runs the islands on a user's own problem."""

import difflib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

from islands.problem import ProblemError
from islands.strategy import OwnStrategy
from islands.topologies import Topology
from orchestration.budget import Callback, StopRule
from orchestration.errors import Logger, RunError, to_stderr
from orchestration.runtime import cpu_count, has_ray, names_a_cluster, ray_session
from orchestration.storage.folder import Folder
from orchestration.storage.scratch import scratch_folder
from orchestration.trial import in_a_worker
from transit_islands.errors import InputError
from transit_islands.outputs.optimized import Optimized
from transit_islands.outputs.own_outputs import own_files
from transit_islands.runs.own_result import optimized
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
from transit_islands.runs.store import (
    begin_own_run,
    is_run,
    open_own_run,
    require_free,
    upgrade,
    way_to_resume,
    write_settings,
)
from transit_islands.search.own_problem import OwnProblem, Problem
from transit_islands.search.own_setup import OwnSetup
from transit_islands.settings.config import configure, given_settings
from transit_islands.settings.design import OWN_PROBLEM_KEYS, Location, Settings


def optimize(
    problem: Problem,
    *,
    search: Any = None,
    start: Sequence[Any] = (),
    islands: int | None = None,
    topology: Topology | Path | None = None,
    population: int | None = None,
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
) -> Optimized:
    """Minimise a problem of your own on the islands.

    Parameters:
        problem: An object with the methods of a `Problem`, or a pymoo problem.
        search: "annealing", "ga", "de", "nsga2", your own function, a pymoo algorithm, or a list of
            these that is dealt out to the islands. Default: "nsga2" for several objectives,
            "annealing" if the problem has `mutate`, and otherwise "de" for real genes or "ga".
        start: Genes or solutions to begin with, which are dealt out to the islands, or a list of
            them for each island, such as a result's `populations`. Samples fill any room left.
        islands: The number of populations. Default: one for each CPU under a time limit alone,
            and otherwise 4.
        topology: The migration topology: a name, a file, a NetworkX graph or a function.
            Default: "random", which is a ring in a new order each epoch.
        population: The number of solutions on an island. Default: 20, or 50 for several
            objectives. Annealing has 2, or more with a large budget.
        seed: The seed of every random choice. Default: 0.
        time_limit: The seconds of search. Default: 60, if no other limit is given.
        epochs: The most epochs to run. In each, an island scores 500 solutions or calls your own
            search once, unless `epoch_evaluations` or `evaluations` says otherwise.
        evaluations: The most solutions to score, over all islands.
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
        **settings: `temperature`, `epoch_evaluations`, `islands_per_actor`, or any setting of
            migration.

    Returns:
        The best solutions, and the history of the search.

    Raises:
        InputError: A setting cannot be used, or one of your functions raised an exception, exited,
            crashed, outlasted the time limit or gave a wrong answer. The message points at it.
        RunError: Ray cannot be started or joined, or the run cannot be stored.
    """
    given = given_settings(Settings, locals())
    for key in given.keys() - {*OWN_PROBLEM_KEYS, "out"}:
        close = difflib.get_close_matches(key, [*OWN_PROBLEM_KEYS, "start", "out"], n=1)
        hint = f"Did you mean {close[0]}?" if close else f"It has {', '.join(OWN_PROBLEM_KEYS)}."
        raise InputError(f"`optimize` has no setting {key}. {hint}")
    checked, out = configure(Settings, config, given)
    goes_on = has_run_to_go_on(checked, out, is_own_problem=True)
    checked = with_topology(checked)
    with saying_how_to_go_on(out), _short_errors(out), ExitStack() as stack:
        if out is not None and goes_on:
            stored = open_own_run(folder := Folder(out), {})
            require_same_command(folder, asked_for(checked), stored)
            stored = with_topology(as_given_again(stored, checked))
            return _resume(folder, problem, stored, start, stop, on_epoch, progress)
        shown = stack.enter_context(Progress(progress, "solution"))
        is_own_ray = not (has_ray() or names_a_cluster(checked.address))
        setup = OwnSetup(problem, checked, start, _in_ray(stack, checked, shown.log))
        job = Job.of(setup, cpu_count(), starts_ray=is_own_ray)
        folder = Folder(out or stack.enter_context(scratch_folder()))
        stack.enter_context(folder.lock(waits=checked.resume))
        require_free(folder, is_own_problem=True)
        begin_own_run(folder, setup.source.name, job.settings, asked_for(checked))
        return _search(job, folder, stop, on_epoch, shown, is_kept=out is not None)


def resume_own(
    folder: Folder,
    problem: Problem,
    changes: Mapping[str, Any],
    stop: StopRule | None,
    on_epoch: Callback | None,
    progress: bool,
) -> Optimized:
    start = changes.get("start", ())
    settings = with_topology(open_own_run(folder, {x: changes[x] for x in changes if x != "start"}))
    with _short_errors(str(folder)):
        return _resume(folder, problem, settings, start, stop, on_epoch, progress)


def _resume(
    folder: Folder,
    problem: Problem,
    settings: Settings,
    start: Sequence[Any],
    stop: StopRule | None,
    on_epoch: Callback | None,
    progress: bool,
) -> Optimized:
    with folder.lock(waits=settings.resume), ExitStack() as stack:
        shown = stack.enter_context(Progress(progress, "solution"))
        runner = _in_ray(stack, settings, shown.log)
        setup = OwnSetup(problem, settings, start, runner)
        job = Job.sized(setup, setup.settings)
        job.require_same_scores(folder, runner)
        if settings.resume and (found := finished_search(folder)):
            to_stderr(f"{folder}: the run has finished, so it is left as it is.")
            return optimized(found, setup.problem, cast(OwnStrategy, job.model.strategy))
        return _search(job, folder, stop, on_epoch, shown, is_kept=True)


def _in_ray(stack: ExitStack, settings: Settings, log: Logger) -> Callable[..., Any]:
    """Return a way to call a function of the problem in a worker. Its first use starts Ray."""

    def run(function: Callable[[OwnProblem], Any], problem: OwnProblem) -> Any:
        stack.enter_context(ray_session(settings.cpus, settings.address, log))
        return in_a_worker(function, problem, settings.time_limit, log)

    return run


@contextmanager
def _short_errors(out: Location | None) -> Iterator[None]:
    """The message points at the user's code, so it comes without a traceback through ours."""
    try:
        yield
    except ProblemError as error:
        has_begun = out is not None and is_run(out)
        hint = f" To go on, call resume({str(out)!r}, problem=...)." * has_begun
        raise InputError(f"{error}{hint}") from None
    except RunError as error:
        raise error.with_traceback(None) from None


def _search(
    job: Job[OwnSetup],
    folder: Folder,
    stop: StopRule | None,
    on_epoch: Callback | None,
    shown: Progress,
    *,
    is_kept: bool,
) -> Optimized:
    def store_settings() -> None:
        """The checkpoint has accepted these settings, so a new budget can be stored."""
        write_settings(folder, job.settings, job.setup.keys)
        upgrade(folder)

    after_epoch = shown.watcher(store_settings, on_epoch)
    shown.begin(len(job.model.searches), job.setup.objective, None)
    found = job.evolve(folder, stop=stop, on_epoch=after_epoch, log=shown.log)
    result = optimized(found, job.setup.problem, cast(OwnStrategy, job.model.strategy))
    if is_kept:
        folder.write_together(dict(own_files(result, job.setup.source.name, job.settings)))
    if found.stop_reason == "interrupted":
        hint = f" To go on: {way_to_resume(folder)}" if is_kept else ""
        shown.log(f"Stopped after epoch {found.epochs}, with the best so far.{hint}")
    if found.best.fitness.violation:
        shown.log("No solution that was tried is feasible.")
    return result
