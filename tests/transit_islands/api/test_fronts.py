import csv
import os
import signal
from itertools import pairwise

import pytest

import transit_islands as ti
from islands.front_search import FrontSearch

pytestmark = pytest.mark.usefixtures("local_ray")


@pytest.fixture(scope="module")
def settings(grid_settings):
    return grid_settings | {"objective": "front", "epochs": 10, "progress": False}


@pytest.fixture(scope="module")
def traced(grid, settings, local_ray, tmp_path_factory):
    out = tmp_path_factory.mktemp("front") / "run"
    return ti.design(grid, out=out, **settings), out


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("transit_islands.runs.export._report_files", lambda _: {})


def rows(run):
    with (run / "front.csv").open() as file:
        return [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def routes(result):
    return [network.routes for network in result.front]


def test_an_instances_front_is_non_dominated_and_its_files_agree(grid, traced):
    result, out = traced
    assert len(result.front) > 10
    for cheaper, dearer in pairwise(result.front):
        assert cheaper.route_minutes < dearer.route_minutes
        assert cheaper.mean_minutes > dearer.mean_minutes
    assert result.best is result.front[-1]
    assert result.settings.topology == "two-way-ring"
    read = ti.evaluate(grid, out / "front.txt", lines=4, max_stops=8)
    assert not any(network.broken_rules for network in read)
    for row, network in zip(rows(out), read, strict=True):
        assert row["mean_minutes"] == network.mean_minutes
        assert row["route_minutes"] == network.route_minutes


def test_a_stopped_front_resumes_to_the_undisturbed_one(grid, settings, traced, tmp_path):
    def terminate(status):
        if status.epoch == 4:
            os.kill(os.getpid(), signal.SIGTERM)

    assert ti.design(grid, out=tmp_path, on_epoch=terminate, **settings).epochs == 4
    assert routes(ti.resume(tmp_path)) == routes(traced[0])
    assert routes(ti.report(tmp_path)) == routes(traced[0])


def test_a_killed_island_changes_no_front(grid, settings, traced, tmp_path, monkeypatch):
    class Fragile(FrontSearch):
        def __call__(self, problem, population, parameters, evaluate):
            if (parameters.island, parameters.epoch) == (1, 9) and not any(tmp_path.iterdir()):
                (tmp_path / "killed").touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return super().__call__(problem, population, parameters, evaluate)

    monkeypatch.setattr("transit_islands.search.transit_setup.FrontSearch", Fragile)
    assert routes(ti.design(grid, **settings)) == routes(traced[0])
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize(
    "more",
    [
        {"topology": "random"},
        {"islands": 1, "population": 1},
        {"asynchronous": True},
        {"replacement": "better", "selection": "tournament", "migrants": 1, "move_migrants": True},
    ],
    ids=str,
)
def test_any_topology_and_policy_gives_a_front(grid, settings, more):
    result = ti.design(grid, **settings | more)
    assert len(result.front) > 3
    assert result.settings.topology == more.get("topology", "two-way-ring")


@pytest.mark.usefixtures("brief_polishing")
def test_each_point_of_a_citys_front_is_checked_and_has_a_feed(town, tmp_path):
    # With today's capacity, only some seeds find a network for a fifth fewer buses.
    budget = {"islands": 2, "evaluations": 20_000, "capacity": float("inf")}
    result = ti.design(town, objective="front", out=tmp_path, **budget)
    today, table = result.existing, rows(tmp_path)
    assert len(table) >= 5
    assert table[0]["fleet"] <= 0.8 * today.fleet and 1.2 * today.fleet <= table[-1]["fleet"]
    assert table[-1]["fleet"] <= 1.3 * today.fleet
    for cheaper, dearer in pairwise(table):
        assert cheaper["timetable_minutes"] > dearer["timetable_minutes"]
    assert result.best.fleet <= today.fleet
    assert result.best.timetable_minutes < today.timetable_minutes
    assert any("no default limit on the trips that get slower" in note for note in result.notes)
    [read] = ti.evaluate(town, tmp_path / "front" / "1" / "gtfs.zip")
    for key in ("fleet", "timetable_minutes"):
        assert getattr(read, key) == pytest.approx(table[0][key], rel=1e-3)


def test_the_papers_search_has_no_front(grid):
    with pytest.raises(ti.InputError, match="no front"):
        ti.design(grid, lines=4, objective="front", preset="paper")
