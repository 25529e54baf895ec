import pytest

from orchestration.actor_pool import Crew
from orchestration.coordinator import evolve
from tests.orchestration.stand_ins import ISLANDS, Target, climb, essence, options


@pytest.fixture(scope="session")
def crew(local_ray):
    with Crew() as crew:
        yield crew


@pytest.fixture(scope="session")
def undisturbed(crew):
    """What the usual stand-in run finds when nothing goes wrong."""
    return essence(evolve(Target(), [climb] * ISLANDS, crew=crew, **options()))
