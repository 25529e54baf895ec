"""The public function `optimize`, which runs the islands on a user's own problem."""

import math
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
from numpy.typing import NDArray

from islands.problem import ProblemError
from islands.topologies import Topology
from orchestration.actor_pool import ActorPool
from orchestration.budget import Callback, StopRule
from orchestration.storage.folder import Folder
from transit_islands.errors import InputError
from transit_islands.outputs.run_data import FORMAT_VERSION
from transit_islands.outputs.tables import parquet, to_json
from transit_islands.runs.progress import Progress
from transit_islands.runs.runner import Job
from transit_islands.runs.sizing import with_topology
from transit_islands.runs.store import begin_own_run, open_own_run, require_free, write_settings
from transit_islands.search.own_problem import Problem
from transit_islands.search.own_setup import OwnSetup
from transit_islands.settings.config import configure, given_settings
from transit_islands.settings.design import Location, Settings


@dataclass(frozen=True, eq=False)
class Solution:
    """A solution of your own problem.

    Attributes:
        genes: Its array, of the type that your `sample` gives.
        score: What your `evaluate` gave it.
    """

    genes: NDArray[Any]
    score: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Optimized:
    """What `optimize` returns.

    Attributes:
        best: The best `Solution`.
        solutions: The best solution and up to 23 more, which differ from it and from each other.
        epochs: The number of epochs that the search ran.
        evaluations: The number of solutions that it scored.
        search_seconds: The time that it took.
        stop_reason: As for a `Result`.
        repeatable: Whether the same settings give the same solutions again.
        history: A PyArrow table with a row for each step of each island.
        migrations: A PyArrow table with a row for each migrant.
    """

    best: Solution
    solutions: tuple[Solution, ...] = field(repr=False)
    epochs: int
    evaluations: int
    search_seconds: float
    stop_reason: str
    repeatable: bool
    history: pa.Table = field(repr=False)
    migrations: pa.Table = field(repr=False)


def optimize(
    problem: Problem,
    *,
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
    config: Location | None = None,
    stop: StopRule | None = None,
    on_epoch: Callback | None = None,
    progress: bool = True,
    **settings: Any,
) -> Optimized:
    """Minimise a problem of your own on the islands.

    Parameters:
        problem: An object with the methods of a `Problem`.
        islands: The number of populations. Default: one for each CPU under a time limit alone,
            and otherwise 4.
        topology: The migration topology: a name, a file, a NetworkX graph or a function.
            Default: "random", which is a ring in a new order each epoch.
        population: The number of solutions on an island. Default: 2, or more with a large budget.
        seed: The seed of every random choice. Default: 0.
        time_limit: The seconds of search. Default: 60, if no other limit is given.
        epochs: The most epochs to run. In each, an island scores 500 solutions, unless
            `epoch_evaluations` or `evaluations` says otherwise.
        evaluations: The most solutions to score, over all islands.
        patience: The most epochs in a row that may bring no improvement.
        cpus: The CPUs to use on this machine. Default: all of them.
        address: A Ray cluster to join, as "HOST:PORT" or "auto". Default: a private, local Ray.
        out: A new or empty folder, or a URI, to which the run is written as it goes.
        config: A TOML file of settings. Arguments take precedence over it.
        stop: A function of the `Status` after each epoch, which returns True to end the run.
        on_epoch: A function that is called with the `Status` after each epoch.
        progress: Whether to show progress on standard error.
        **settings: `temperature`, `epoch_evaluations`, or any setting of migration.

    Returns:
        The best solutions, and the history of the search.

    Raises:
        InputError: A setting cannot be used, or one of the problem's methods raised an exception
            or gave a wrong answer, such as NaN. The message points at that method.
        RunError: Ray cannot be started or joined, or the run cannot be stored.
    """
    checked, out = configure(Settings, config, given_settings(Settings, locals()))
    if out is not None:
        require_free(Folder(out), is_own_problem=True)
    with _problem_errors(), ExitStack() as stack:
        job = Job.of(OwnSetup(problem, with_topology(checked)))
        shown = stack.enter_context(Progress(progress, "solution"))
        job, actors = stack.enter_context(job.started(shown.log))
        folder = Folder(out or stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(folder.lock())
        require_free(folder, is_own_problem=True)
        begin_own_run(folder, job.setup.source.name, job.settings)
        return _search(job, folder, stop, on_epoch, shown, actors)


def resume_own(
    folder: Folder,
    problem: Problem,
    changes: Mapping[str, Any],
    stop: StopRule | None,
    on_epoch: Callback | None,
    progress: bool,
) -> Optimized:
    settings = with_topology(open_own_run(folder, changes))
    with _problem_errors(), folder.lock(), Progress(progress, "solution") as shown:
        setup = OwnSetup(problem, settings)
        job = Job.sized(setup, setup.settings)
        job.require_same_scores(folder)
        return _search(job, folder, stop, on_epoch, shown)


@contextmanager
def _problem_errors() -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise InputError(str(error)) from error.__cause__


def _search(
    job: Job[OwnSetup],
    folder: Folder,
    stop: StopRule | None,
    on_epoch: Callback | None,
    shown: Progress,
    actors: ActorPool | None = None,
) -> Optimized:
    # After an epoch, the checkpoint has accepted these settings, so a new budget can be stored.
    store_settings = partial(write_settings, folder, job.settings, job.setup.keys)
    after_epoch = shown.watcher(store_settings, on_epoch)
    shown.begin(len(job.model.searches), job.setup.objective, None)
    found = job.evolve(folder, stop=stop, on_epoch=after_epoch, actor_pool=actors, log=shown.log)
    dtype = job.setup.problem.dtype
    solutions = tuple(
        Solution(one.genes.astype(dtype), math.inf if one.fitness.violation else one.score)
        for one in found.archive
    )
    counters = ("epochs", "evaluations", "search_seconds", "stop_reason", "repeatable")
    figures = {name: getattr(found, name) for name in counters}
    listed = [{"score": one.score, "genes": one.genes.tolist()} for one in solutions]
    summary = {"format_version": FORMAT_VERSION, "problem": job.setup.source.name, **figures}
    folder.write("history.parquet", parquet(found.history))
    folder.write("migrations.parquet", parquet(found.migrations))
    folder.write(
        "summary.json", to_json(summary | {"best": listed[0], "solutions": listed}).encode()
    )
    if found.stop_reason == "interrupted":
        shown.log(f"Stopped after epoch {found.epochs}, with the best so far.")
    if found.best.fitness.violation:
        shown.log("Every solution that was tried scored inf, so none is feasible.")
    tables = {"history": found.history, "migrations": found.migrations}
    return Optimized(best=solutions[0], solutions=solutions, **figures, **tables)
