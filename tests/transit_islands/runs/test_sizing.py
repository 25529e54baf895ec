import pytest

import transit_islands as ti
from transit_islands.problems.factory import set_up
from transit_islands.runs.sizing import size_run
from transit_islands.runs.sources import load_source
from transit_islands.settings.design import Settings


@pytest.fixture(scope="module")
def sized(grid):
    def size(cpus=2, **settings):
        setup = set_up(load_source(grid), Settings(lines=4, **settings))
        return size_run(setup, cpus)

    return size


def test_a_run_bounded_by_work_is_sized_alike_on_any_machine(sized):
    assert sized(1, epochs=9) == sized(64, epochs=9)
    assert sized(1, evaluations=10**6) == sized(64, evaluations=10**6)


def test_a_run_bounded_by_the_clock_has_an_island_a_cpu(sized):
    assert [sized(cpus).islands for cpus in (1, 2, 12)] == [2, 2, 12]
    assert sized(6, topology="hypercube").islands == 8


def test_populations_grow_with_the_budget(sized):
    assert sized(time_limit=1).population < sized(time_limit=20).population


def test_the_paper_preset_has_the_papers_sizes(sized):
    paper = sized(preset="paper")
    assert (paper.islands, paper.population, paper.generations, paper.waypoints) == (2, 20, 5, 2)
    assert (paper.replacement, paper.migrants) == ("paper", None)


def test_a_run_that_would_not_fit_in_memory_is_refused(town, monkeypatch):
    monkeypatch.setattr("transit_islands.size_limits.available_bytes", lambda: 10**9)
    monkeypatch.setattr("transit_islands.runs.runner.has_ray", lambda: False)
    with pytest.raises(ti.InputError, match="Lower --islands"):
        ti.design(town, islands=100)
