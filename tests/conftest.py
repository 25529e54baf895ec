import signal

import pytest
from hypothesis import settings

from benchmarks.data import VARIABLE, data_folder

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure():
    """A shell's background job ignores Ctrl-C, and so would the runs that tests interrupt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """A test is slow if it needs Ray, a browser or a real city."""
    for item in items:
        if {"local_ray", "browser", "data"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def data():
    """The folder of other people's data. docs/benchmarks.md lists what it holds."""
    if not ((folder := data_folder()) and folder.is_dir()):
        # `.ci/run` sets the variable, so there a folder that is missing is a failure.
        outcome = pytest.fail if folder else pytest.skip
        outcome(f"needs other people's data, in the folder that {VARIABLE} names")
    return folder


@pytest.fixture(scope="session")
def local_ray():
    """One private Ray of two CPUs for the whole test run. Any `ray_session` inside reuses it.

    Runs of `design` share their island actors too, as a study's do, since each takes seconds to
    start.
    """
    # Imported here, as most tests do without Ray's slow import.
    from orchestration.actor_pool import ActorPool
    from orchestration.coordinator import evolve
    from orchestration.runtime import ray_session

    with (
        ray_session(cpus=2, address="local"),
        ActorPool() as actors,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(
            "transit_islands.runs.runner.evolve",
            lambda *args, actor_pool, **options: evolve(
                *args, actor_pool=actor_pool or actors, **options
            ),
        )
        yield


@pytest.fixture
def brief_polishing(monkeypatch):
    """Shortens the work after a city's search, for tests in which its quality does not matter."""
    monkeypatch.setattr("transit_islands.search.city.polishing._TIMETABLE_SECONDS", (0.05, 0.05))
    monkeypatch.setattr("transit_islands.search.city.polishing._MOVES_AFTER_SEARCH", (50, 100))
