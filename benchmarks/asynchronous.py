"""Compares synchronous and asynchronous throughput when one island is four times as slow.

The islands are stand-ins that sleep, as if each had a core of its own.
Run: python -m benchmarks.asynchronous
"""

from benchmarks.stand_in_islands import StandInProblem, StandInSearch
from islands.migration import Policy
from orchestration.actor_pool import ActorPool
from orchestration.budget import Budget
from orchestration.coordinator import evolve

ISLANDS = 4
EPOCH_SECONDS = 0.1
SLOWDOWN = 4


def evaluations_per_second(actor_pool: ActorPool, asynchronous: bool) -> float:
    epoch_seconds = [SLOWDOWN * EPOCH_SECONDS] + [EPOCH_SECONDS] * (ISLANDS - 1)
    search_result = evolve(
        StandInProblem(),
        [StandInSearch(seconds, uses_pool=True) for seconds in epoch_seconds],
        seed=1,
        topology="ring",
        policy=Policy(),
        budget=Budget(seconds=10),
        asynchronous=asynchronous,
        actor_pool=actor_pool,
    )
    return search_result.evaluations / search_result.search_seconds


def main() -> None:
    with ActorPool() as actor_pool:
        synchronous_rate, asynchronous_rate = (
            evaluations_per_second(actor_pool, asynchronous) for asynchronous in (False, True)
        )
    print(f"{ISLANDS} stand-in islands, one of them {SLOWDOWN} times as slow")
    print(f"synchronous   {synchronous_rate:5.0f} evaluations per second")
    print(
        f"asynchronous  {asynchronous_rate:5.0f} evaluations per second, "
        f"{asynchronous_rate / synchronous_rate:.2f} times as many"
    )


if __name__ == "__main__":
    main()
