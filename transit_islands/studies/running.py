"""A study's runs on one Ray and one crew of actors, several at a time."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeAlias

from orchestration.actor_pool import ActorPool
from orchestration.budget import Status
from orchestration.errors import Logger, RunError
from orchestration.interrupts import stop_requests
from orchestration.runtime import cpu_count
from orchestration.state import SearchResult
from transit_islands.size_limits import available_bytes
from transit_islands.studies.records import Record, record_of
from transit_islands.studies.study_file import Arm

_Finished: TypeAlias = tuple[SearchResult, list[Status]]

_POLL_SECONDS = 0.2
_ISLANDS_A_CPU = 2
_BYTES_AN_ISLAND = 400e6
"""Twice what one takes, so that a second run never uses up the machine's memory."""


def has_room(under_way: Sequence[int], islands: int, cpus: int, free_bytes: float) -> bool:
    """Whether a run of `islands` may join runs with these numbers of islands.

    Even a run with many islands leaves CPUs idle while it migrates, which a second one fills.
    """
    if sum(under_way) + islands <= _ISLANDS_A_CPU * cpus or not under_way:
        return True
    return len(under_way) == 1 and (under_way[0] + islands) * _BYTES_AN_ISLAND <= free_bytes


def run_all(
    runs: Sequence[tuple[Arm, int]], keep: Callable[[Arm, int, Record], None], log: Logger
) -> None:
    """Hand each (arm, seed) to `keep` as it ends, until all have or a signal comes.

    Only this thread calls a problem, whose scratch space two threads may not share.
    """
    waiting, free_bytes = deque(runs), available_bytes()
    under_way: dict[Future[_Finished | None], tuple[Arm, int]] = {}
    with (
        ActorPool(log) as actor_pool,
        stop_requests() as signalled,
        ThreadPoolExecutor(len(runs)) as threads,
    ):
        try:
            while under_way or (waiting and not signalled()):
                if signalled():
                    actor_pool.interrupt()
                while waiting and not signalled():
                    sizes = [arm.islands for arm, _ in under_way.values()]
                    if not has_room(sizes, waiting[0][0].islands, cpu_count(), free_bytes):
                        break
                    run = waiting.popleft()
                    under_way[threads.submit(_evolve, *run, actor_pool, log)] = run
                for future in wait(under_way, _POLL_SECONDS, FIRST_COMPLETED).done:
                    arm, seed = under_way.pop(future)
                    if finished := future.result():
                        keep(arm, seed, record_of(arm, *finished))
        finally:
            actor_pool.interrupt()  # after an error, the other runs end too


def _evolve(arm: Arm, seed: int, actor_pool: ActorPool, log: Logger) -> _Finished | None:
    """None if the run was cut short."""
    statuses: list[Status] = []
    place = f"{arm.variant} on {arm.source}, seed {seed}"
    try:
        search_result = arm.seeded(seed).evolve(
            None,
            on_epoch=statuses.append,
            actor_pool=actor_pool,
            log=lambda notice: log(f"{place}: {notice}"),
        )
    except KeyboardInterrupt:  # the crew's, before the populations were founded
        return None
    except RunError as error:
        raise RunError(f"{place}: {error} The study's finished runs are kept.") from error
    return None if search_result.stop_reason == "interrupted" else (search_result, statuses)
