import pytest

from orchestration.actor_pool import ActorPool
from orchestration.coordinator import evolve
from tests.orchestration.stand_ins import ISLANDS, Target, climb, options, repeatable_parts


@pytest.fixture(scope="session")
def actor_pool(local_ray):
    with ActorPool() as actor_pool:
        yield actor_pool


@pytest.fixture(scope="session")
def undisturbed(actor_pool):
    """Return the result of the default stand-in run when no fault is injected."""
    return repeatable_parts(evolve(Target(), [climb] * ISLANDS, actor_pool=actor_pool, **options()))
