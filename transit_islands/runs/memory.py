"""How many of a run's processes fit in this machine's memory."""

from islands.machine import available_bytes
from orchestration.placement import PROCESS_BYTES
from transit_islands.search.setup import Setup
from transit_islands.size_limits import require_memory

RAY_BYTES = 350e6
"""The private memory that is allowed for Ray's own processes. `benchmarks.memory` measures it."""
_AMPLE_BYTES = 1e9


def has_ample_memory(cpus: int) -> bool:
    """Return whether nearly any run will fit, so that Ray may start before its size is known."""
    return available_bytes() > _AMPLE_BYTES * (cpus + 3)


def processes_that_fit(setup: Setup) -> int:
    """Return how many islands and evaluator workers there is room for, together."""
    return int((available_bytes() - _shared_bytes(setup)) // _process_bytes(setup))


def require_room(setup: Setup, actors: int) -> None:
    """Refuse a run whose islands do not fit even beside a single evaluator worker."""
    needed = _shared_bytes(setup) + (actors + 1) * _process_bytes(setup)
    if actors == 1:
        require_memory(needed, "Even a run of one island", "close other programs, or use a cluster")
    remedy = "lower --islands, raise --islands-per-actor, or use a cluster"
    require_memory(needed, f"A run of {actors} actors for its islands", remedy)


def _shared_bytes(setup: Setup) -> float:
    return RAY_BYTES + setup.problem.shared_bytes


def _process_bytes(setup: Setup) -> float:
    return PROCESS_BYTES + setup.problem.workspace_bytes
