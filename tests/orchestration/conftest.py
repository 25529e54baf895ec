import pytest

from orchestration.actor_pool import ActorPool
from orchestration.coordinator import evolve
from tests.orchestration.stand_ins import ISLANDS, Target, climb, essence, options


@pytest.fixture(scope="session")
def actor_pool(local_ray):
    with ActorPool() as actor_pool:
        yield actor_pool


@pytest.fixture(scope="session")
def undisturbed(actor_pool):
    """What the usual stand-in run finds when nothing goes wrong."""
    return essence(evolve(Target(), [climb] * ISLANDS, actor_pool=actor_pool, **options()))
