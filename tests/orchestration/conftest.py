import pytest

from orchestration.coordinator import evolve
from orchestration.crew import Crew
from tests.orchestration.stand_ins import ISLANDS, Target, climb, essence, options


@pytest.fixture(scope="module")
def crew(local_ray):
    with Crew() as crew:
        yield crew


@pytest.fixture(scope="session")
def undisturbed(local_ray):
    """What the usual stand-in run finds when nothing goes wrong."""
    return essence(evolve(Target(), [climb] * ISLANDS, **options()))
