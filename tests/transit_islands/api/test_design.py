import json
import shutil

import networkx as nx
import pyarrow.parquet as pq
import pytest

import transit_islands as ti

pytestmark = pytest.mark.usefixtures("local_ray")


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """Drawing takes longer than these searches, and has tests of its own."""
    monkeypatch.setattr("transit_islands.runs.export._report_files", lambda _: {})


def summary(run):
    return json.loads((run / "summary.json").read_text())


def history(run):
    return pq.read_table(run / "history.parquet").drop_columns("seconds")


def test_a_city_run_writes_its_files_and_beats_today_with_the_same_buses(town_run):
    figures = summary(town_run)
    best, today = figures["best"], figures["existing"]
    assert best["mean_minutes"] < figures["retimed"]["mean_minutes"] < today["mean_minutes"]
    assert best["fleet"] <= today["fleet"]
    assert best["coverage"] >= today["coverage"] - 1e-9
    assert best["peak_load"] <= today["peak_load"]
    parts = (best[f"{part}_minutes"] for part in ("walk", "wait", "ride", "transfer"))
    assert sum(parts) == pytest.approx(best["mean_minutes"])
    assert (figures["epochs"], figures["stop_reason"], figures["repeatable"]) == (4, "epochs", True)
    written = {path.name for path in town_run.iterdir()}
    assert written >= {"settings.toml", "lines.csv", "network.geojson", "gtfs.zip", "report.html"}
    assert set(history(town_run)["step"].to_pylist()) == {
        *("start", "reproduction", "mutation", "migration")
    }


def test_the_stored_settings_repeat_a_run(town_folder, town_run):
    again = ti.design(town_folder, config=town_run / "settings.toml")
    assert again.best.figures() | {"broken_rules": []} == summary(town_run)["best"]
    assert again.history.drop_columns("seconds").equals(history(town_run))


def test_the_designs_really_differ(town_run):
    paths = town_run / "lines.csv", *town_run.glob("designs/*/lines.csv")
    tables = [path.read_text("utf-8-sig") for path in paths]
    assert 1 < len(set(tables)) == len(tables) == len(summary(town_run)["designs"])


def test_the_paper_preset_scores_on_blocks_and_keeps_the_number_of_lines(town):
    result = ti.design(town, preset="paper", epochs=2, population=10)
    assert (result.best.model, result.existing.model) == ("blocks", "blocks")
    assert result.best.mean_minutes < result.existing.mean_minutes
    assert result.best.mean_minutes == pytest.approx(min(result.history["best"].to_pylist()))
    assert result.best.line_count == result.existing.line_count
    assert {line.headway_minutes for line in result.best.lines} == {10}


def test_a_stopped_run_resumes_to_the_undisturbed_result(
    grid, grid_settings, instance_run, tmp_path
):
    ti.design(grid, out=tmp_path, epochs=6, stop=lambda status: status.epoch == 2, **grid_settings)
    assert summary(tmp_path)["stop_reason"] == "stop_rule"
    assert ti.resume(tmp_path).epochs == 6
    assert (tmp_path / "routes.txt").read_text() == (instance_run / "routes.txt").read_text()
    assert history(tmp_path).equals(history(instance_run))


def test_a_saved_result_can_be_extended_and_keeps_its_graph(grid, grid_settings, tmp_path):
    one_way = nx.DiGraph([("b", "a")])
    result = ti.design(grid, epochs=2, topology=one_way, **grid_settings)
    result.save(tmp_path / "run")
    longer = ti.resume(tmp_path / "run", epochs=4)
    assert (longer.epochs, longer.best.mean_minutes <= result.best.mean_minutes) == (4, True)
    assert set(longer.migrations["source"].to_pylist()) == {1}
    assert "epochs = 4" in (tmp_path / "run" / "settings.toml").read_text()
    with pytest.raises(ti.InputError, match="holds an earlier run"):
        result.save(tmp_path / "run")


def test_a_run_may_live_at_a_uri(grid, grid_settings, tmp_path):
    ti.design(grid, out=tmp_path.as_uri(), epochs=1, **grid_settings)
    assert ti.resume(tmp_path.as_uri(), epochs=2).epochs == summary(tmp_path)["epochs"] == 2


def test_resume_refuses_changed_settings(instance_run, tmp_path):
    run = shutil.copytree(instance_run, tmp_path / "run")
    settings = run / "settings.toml"
    settings.write_text(settings.read_text().replace("lines = 4", "lines = 5"))
    with pytest.raises(ti.RunError, match=r"lines \(was 4, is 5\)"):
        ti.resume(run, epochs=9)
    assert "epochs = 6" in settings.read_text()


def test_resume_refuses_a_changed_source_and_does_without_a_missing_one(
    grid, grid_settings, tmp_path
):
    source = shutil.copytree(grid, tmp_path / "source")
    ti.design(source, out=tmp_path / "run", epochs=1, **grid_settings)
    demand = source / "grid_demand.txt"
    demand.write_text(demand.read_text() + "7")
    with pytest.raises(ti.InputError, match="has changed since the run began"):
        ti.resume(tmp_path / "run", epochs=2)
    shutil.rmtree(source)
    assert ti.resume(tmp_path / "run", epochs=2).epochs == 2


def test_an_objective_of_ones_own_steers_a_city_and_must_be_given_again(town, tmp_path):
    def fewest_lines(network):
        return network.line_count + network.mean_minutes / 100

    settings = {"islands": 1, "population": 1, "epoch_evaluations": 30, "keep_coverage": False}
    result = ti.design(town, out=tmp_path, objective=fewest_lines, epochs=2, **settings)
    assert min(result.history["best"].to_pylist()) <= fewest_lines(result.existing)
    assert fewest_lines(result.best) in map(pytest.approx, result.history["best"].to_pylist())
    with pytest.raises(ti.InputError, match="objective was the Python function fewest_lines"):
        ti.resume(tmp_path, epochs=3)
    assert ti.resume(tmp_path, epochs=3, objective=fewest_lines).epochs == 3


def test_resume_refuses_another_objective_of_the_same_name(grid, grid_settings, tmp_path):
    def weighted(weight):
        return lambda network: network.mean_minutes + weight * network.route_minutes

    settings = grid_settings | {"epoch_evaluations": 20}
    ti.design(grid, out=tmp_path, objective=weighted(0.1), epochs=2, **settings)
    with pytest.raises(ti.InputError, match="scores differently"):
        ti.resume(tmp_path, objective=weighted(0.2), epochs=3)
    assert ti.resume(tmp_path, objective=weighted(0.1), epochs=3).epochs == 3


def test_the_cheapest_design_is_also_quick_for_its_cost(data):
    instance = data / "instances" / "mumford0"
    limits = {"lines": 12, "max_stops": 15, "islands": 2, "evaluations": 1_000_000}
    best = ti.design(instance, objective="cost", **limits).best
    assert best.route_minutes == 94
    assert best.mean_minutes < 26.3


@pytest.mark.usefixtures("brief_polishing")
def test_limits_that_the_search_cannot_meet_are_an_error_and_the_nearest_is_written(town, tmp_path):
    with pytest.raises(ti.InputError, match=r"no feasible network.*capacity is 0\.5"):
        ti.design(town, out=tmp_path, capacity=0.5, epochs=1, epoch_evaluations=20, islands=1)
    [broken, *_] = ti.report(tmp_path).best.broken_rules
    assert "capacity is 0.5" in broken and (tmp_path / "gtfs.zip").exists()


def test_a_budget_of_evaluations_is_met_and_islands_may_differ(grid):
    own = [{"population": 1}, {"population": 5, "temperature": 2}]
    result = ti.design(grid, lines=4, max_stops=8, evaluations=6000, island_settings=own)
    assert 6000 <= result.evaluations < 6200
    founded = result.history.slice(0, 2)
    assert founded["evaluations"].to_pylist() == [1, 5]


def test_a_search_with_no_move_to_make_ends(tmp_path):
    tables = {"nodes": "id,lat,lon\n1,0,0\n2,0,1", "links": "from,to,travel_time\n1,2,3"}
    for name, text in (tables | {"demand": "from,to,demand\n1,2,5"}).items():
        (tmp_path / f"{name}.csv").write_text(text)
    result = ti.design(tmp_path, lines=1, islands=1, evaluations=10_000)
    assert (result.best.mean_minutes, result.stop_reason) == (3, "patience")


def test_a_run_bounded_by_the_clock_says_that_it_does_not_repeat(grid):
    result = ti.design(grid, lines=4, max_stops=8, time_limit=0.5)
    assert (result.stop_reason, result.repeatable) == ("time_limit", False)
    assert not result.best.broken_rules
