"""A stateless task that carries an epoch's messages between the coordinator and many islands.

A Ray call costs the coordinator more than all its other work for an island, so in a large run it
makes one call for each group of islands.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import ray

from orchestration.actor_pool import Actor
from orchestration.evaluator_pool import LOSSES, Ref, result_of
from orchestration.messages import pack, unpack

GROUP = 50
"""The islands of one relay. A run with no more than this has none."""


@ray.remote(num_cpus=0, max_retries=0)
def relay(actors: list[Actor], orders: bytes) -> bytes:
    """Give each actor its order, and return the reports, with None for any actor that was lost."""
    pairs = zip(actors, unpack(orders), strict=True)
    return pack([_report(task) for task in [actor.run_epoch.remote(x) for actor, x in pairs]])


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reports are many small objects with no cycle, and collecting would double their cost."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _report(task: Ref) -> bytes | None:
    try:
        return bytes(result_of(task))
    except LOSSES:
        return None
