"""Executes a study's runs, several at a time, on one Ray and one actor pool."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeAlias

from islands.machine import available_bytes
from islands.problem import ProblemError
from orchestration.actor_pool import ActorPool
from orchestration.budget import Status
from orchestration.errors import Logger, RunError
from orchestration.interrupts import stop_requests
from orchestration.runtime import cpu_count
from orchestration.state import SearchResult
from transit_islands.errors import InputError
from transit_islands.studies.records import Record, record_of
from transit_islands.studies.study_file import Arm

_Finished: TypeAlias = tuple[SearchResult, list[Status]]

_POLL_SECONDS = 0.2
_ISLANDS_PER_CPU = 2
_BYTES_PER_ISLAND = 400e6
"""Twice an island's actual memory use, so that a second run never exhausts the machine's memory."""


def has_room(running: Sequence[int], islands: int, cpus: int, free_bytes: float) -> bool:
    """Return whether a run with `islands` actors may start beside those in progress.

    `running` holds the actors of each run in progress. Even a run with many of them leaves CPUs
    idle while it migrates, so with several CPUs a second run starts if there is memory for it.
    """
    if sum(running) + islands <= _ISLANDS_PER_CPU * cpus or not running:
        return True
    return (
        cpus > 1 and len(running) == 1 and (running[0] + islands) * _BYTES_PER_ISLAND <= free_bytes
    )


def run_all(
    runs: Sequence[tuple[Arm, int]], keep: Callable[[Arm, int, Record], None], log: Logger
) -> None:
    """Execute each (arm, seed) run, and pass its record to `keep` as it finishes.

    Ctrl-C or SIGTERM stops the remaining runs. Only the calling thread evaluates a problem in this
    process, because two threads must not share a problem's workspace.
    """
    waiting, free_bytes = deque(runs), available_bytes()
    running: dict[Future[_Finished | None], tuple[Arm, int]] = {}
    with (
        ActorPool(log) as actor_pool,
        stop_requests() as signalled,
        ThreadPoolExecutor(len(runs)) as threads,
    ):
        try:
            while running or (waiting and not signalled()):
                if signalled():
                    actor_pool.interrupt()
                while waiting and not signalled():
                    sizes = [arm.job.actors for arm, _ in running.values()]
                    if not has_room(sizes, waiting[0][0].job.actors, cpu_count(), free_bytes):
                        break
                    run = waiting.popleft()
                    running[threads.submit(_evolve, *run, actor_pool, log)] = run
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    arm, seed = running.pop(future)
                    if finished := future.result():
                        keep(arm, seed, record_of(arm, *finished))
        finally:
            actor_pool.interrupt()  # After an error, this stops the other runs too.


def _evolve(arm: Arm, seed: int, actor_pool: ActorPool, log: Logger) -> _Finished | None:
    """Execute one run, and return its result and statuses, or None if it was interrupted."""
    statuses: list[Status] = []
    place = f"{arm.variant} on {arm.source}, seed {seed}"
    try:
        search_result = arm.seeded(seed).evolve(
            None,
            on_epoch=statuses.append,
            actor_pool=actor_pool,
            log=lambda notice: log(f"{place}: {notice}"),
        )
    except KeyboardInterrupt:  # The actor pool was interrupted before initialisation finished.
        return None
    except ProblemError as error:
        raise InputError(f"{place}: {error} The study's finished runs are kept.") from None
    except RunError as error:
        raise RunError(f"{place}: {error} The study's finished runs are kept.") from error
    return None if search_result.stop_reason == "interrupted" else (search_result, statuses)
