import pytest

import transit_islands as ti
from transit_islands.runs.runner import Job
from transit_islands.runs.sizing import size_run
from transit_islands.runs.sources import load_source
from transit_islands.search.factory import set_up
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


@pytest.fixture
def on_a_laptop(grid, monkeypatch):
    def job(free_bytes, **settings):
        for module in ("size_limits", "runs.memory"):
            monkeypatch.setattr(f"transit_islands.{module}.available_bytes", lambda: free_bytes)
        job = Job.of(set_up(load_source(grid), Settings(lines=4, **settings)))
        return job.settings.islands, job.cpus, job.notice

    monkeypatch.setattr("transit_islands.runs.runner.has_ray", lambda: False)
    monkeypatch.setattr("transit_islands.runs.runner.cpu_count", lambda: 8)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    return job


def test_short_memory_costs_evaluator_workers_first_and_then_islands(on_a_laptop):
    assert on_a_laptop(8e9) == (8, 8, "")
    islands, workers, notice = on_a_laptop(2.2e9)
    assert islands == 8 and 1 < workers < 8 and "evaluator workers in place of 8" in notice
    assert on_a_laptop(1.1e9) == (3, 1, "Memory is short, so the run has 3 islands in place of 8.")
    assert on_a_laptop(1.1e9, topology="hypercube")[0] == 2
    assert on_a_laptop(1.1e9, epochs=9)[0] == 3


def test_a_run_is_refused_only_if_its_own_islands_or_a_single_one_do_not_fit(on_a_laptop):
    with pytest.raises(ti.InputError, match=r"100 actors for its islands needs .* Lower --islands"):
        on_a_laptop(1e9, islands=100, islands_per_actor=1)
    assert on_a_laptop(1e9, islands=100)[0] == 100  # They share a few actors.
    with pytest.raises(ti.InputError, match="Even a run of one island"):
        on_a_laptop(3e8)
