"""Waits for Ray's tasks that can be interrupted, and that say so when they grow long."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

import ray

from orchestration.errors import Logger, PassingError
from orchestration.evaluator_pool import Ref
from orchestration.interrupts import Interrupted
from orchestration.runtime import require_alive

POLL_SECONDS = 0.1
START_SECONDS = 600.0
"""The longest wait for anything but an epoch."""
REMINDER_SECONDS = 30.0
"""A wait is logged once it has lasted this long, and again each time that its length doubles."""

Found = TypeVar("Found")


def wait_for(
    tasks: list[Ref],
    count: int,
    what: str,
    log: Logger,
    interrupted: Callable[[], bool] = lambda: False,
    watch: Callable[[], object] = lambda: None,
    limit_seconds: float = math.inf,
) -> list[Ref]:
    """Wait until at least one task has finished, and return up to `count` finished tasks.

    `watch` is called now and then in the meantime, and may raise.
    """

    def finished() -> list[Ref]:
        done: list[Ref] = ray.wait(tasks, num_returns=count, timeout=POLL_SECONDS)[0]
        if not done:
            watch()
        return done

    return wait_until(finished, what, log, interrupted, limit_seconds)


def wait_until(
    poll: Callable[[], Found],
    what: str,
    log: Logger,
    interrupted: Callable[[], bool],
    limit_seconds: float,
) -> Found:
    """Call `poll`, which must pause by itself, until it returns something."""
    began, reminders = time.monotonic(), 0
    while not interrupted():
        require_alive()
        if found := poll():
            return found
        waited = time.monotonic() - began
        if waited > limit_seconds:
            raise PassingError(
                f"Gave up after {waited:.0f} s of waiting for {what}. `ray status` shows "
                "whether the cluster has nodes, and what is using their CPUs."
            )
        if waited > REMINDER_SECONDS * 2**reminders:
            reminders += 1
            log(f"Still waiting for {what}, after {waited:.0f} s.")
    raise Interrupted
