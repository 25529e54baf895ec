"""Networks side by side, an edit beside its design, and a design in stages."""

import csv
import json
import shutil

import pytest
from typer.testing import CliRunner

import transit_islands as ti
from benchmarks.cities import anchorage, madison
from tests.transit_islands.inputs.test_patterns import listed, written
from tests.transit_islands.preprocessing.small_city import CROSS, EAST, NORTH, write_lines
from transit_islands.cli.commands import app


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def printed(*words):
    done = CliRunner().invoke(app, ["evaluate", *map(str, words)], catch_exceptions=False)
    return done.stdout


def test_networks_with_stops_of_their_own_score_as_they_do_alone(cross, tmp_path):
    cross.save(city := tmp_path / "city")
    given = [written(tmp_path, [1, "", 20, "", listed(*EAST)])]
    for name, y in (("a", 992), ("b", 1492)):
        (tmp_path / name).mkdir()
        lines = CROSS | {"9": [[(x, y) for x, _ in EAST]]}
        given.append(write_lines(tmp_path / name / "gtfs.zip", lines))
    together = [json.loads(line) for line in printed(city, *given, "--json").splitlines()]
    assert [one["name"] for one in together] == ["edit.csv", *map(str, given[1:])]
    for path, figures in zip(given, together, strict=True):
        [alone] = ti.evaluate(cross, path)
        assert (figures["timetable_minutes"], figures["buses"]) == (
            alone.timetable_minutes,
            alone.buses,
        )

    table = printed(city, *reversed(given), "--out", tmp_path / "out")
    assert [x.split()[1:] for x in table.splitlines() if "  Lines " in x] == [["2", "3", "3", "1"]]
    assert [row["line_count"] for row in rows_of(tmp_path / "out/networks.csv")] == list("2331")
    assert [row["line"] for row in rows_of(tmp_path / "out/networks/3/lines.csv")] == ["1"]
    assert "3 bus networks side by side" in (tmp_path / "out/report.html").read_text("utf-8")


def test_networks_whose_settings_differ_are_said_not_to_compare(town_folder, town_run, tmp_path):
    said = printed(town_folder, town_run, town_run)
    assert "not like for like" not in " ".join(said.split())
    settings = shutil.copytree(town_run, tmp_path / "slow") / "settings.toml"
    settings.write_text(settings.read_text().replace("walk_kmh = 4.8", "walk_kmh = 3"))
    assert "not like for like" in " ".join(printed(town_folder, town_run, settings.parent).split())


@pytest.mark.parametrize("files", [anchorage, madison])
def test_a_planners_own_redesign_is_scored_beside_another_network(files, data, tmp_path):
    arguments = files(tmp_path)
    city, theirs = ti.prepare(**arguments), arguments["gtfs"].with_name("planners_gtfs.zip")
    same, redesign = ti.evaluate(city, arguments["gtfs"], theirs)
    assert same.slower_5_share == 0 < redesign.slower_5_share
    assert len(redesign.city.stops.ids) > len(city.stops.ids)


@pytest.mark.parametrize("place", ["edit.csv", "run/patterns.csv"])
def test_the_report_of_an_edit_has_the_design_that_it_came_from(town, town_run, tmp_path, place):
    run = shutil.copytree(town_run, tmp_path / "run")
    rows = (run / "patterns.csv").read_text("utf-8-sig").splitlines()
    name = rows[-1].split(",")[0]
    (tmp_path / place).write_text("\n".join(x for x in rows if not x.startswith(f"{name},")))
    ti.evaluate(town, tmp_path / place, out=tmp_path / "out")
    design, edit = (json.loads((x / "summary.json").read_text()) for x in (run, tmp_path / "out"))
    assert edit["start"]["timetable_minutes"] == design["best"]["timetable_minutes"]
    assert edit["best"]["line_count"] == design["best"]["line_count"] - 1
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert f"an edit of the design in {run}" in page and "Side by side</h2>" in page


def test_a_table_that_is_like_no_run_beside_it_has_no_design(town, town_run, tmp_path):
    shutil.copytree(town_run, tmp_path / "run")
    line = town.lines[0].patterns[0].stops
    edit = written(tmp_path, ["X", "", 10, "", " > ".join(town.stops.ids[x] for x in line[:4])])
    ti.evaluate(town, edit, out=tmp_path / "out")
    assert "start" not in json.loads((tmp_path / "out/summary.json").read_text())


def test_each_stage_is_a_whole_network_that_gains_on_the_last(town, town_run, tmp_path):
    [today], [proposal] = ti.evaluate(town), ti.evaluate(town, town_run)
    stages = ti.evaluate(town, town_run, stages=3, out=tmp_path)
    minutes = [one.timetable_minutes for one in (today, *stages)]
    assert minutes == sorted(set(minutes), reverse=True) and len(stages) == 3
    assert minutes[0] - minutes[1] >= (minutes[0] - minutes[3]) / 3
    assert minutes[3] == proposal.timetable_minutes
    for name in ("patterns.csv", "gtfs.zip"):
        assert (tmp_path / "stages/3" / name).read_bytes() == (tmp_path / name).read_bytes()
    new_lines = [{x.name for x in one.lines if x.status != "unchanged"} for one in stages]
    assert new_lines[0] <= new_lines[1] <= new_lines[2]
    for stage, row in zip(stages, rows_of(tmp_path / "stages.csv"), strict=True):
        [read] = ti.evaluate(town, tmp_path / "stages" / row["stage"] / "gtfs.zip")
        assert read.timetable_minutes == pytest.approx(stage.timetable_minutes, abs=0.02)
        assert read.buses == int(row["buses"]) <= today.buses
        assert stage.bus_hours <= today.bus_hours + 1e-6
        assert row["breaks"] == "; ".join(stage.broken_rules) and row["changes"]


def test_changes_that_need_each_other_are_one_stage(cross, tmp_path):
    """Line 1 can have more buses only if line 2 gives them up."""
    rows = [1, "", 6, "", listed(*EAST)], [2, "", 30, "", listed(*NORTH)]
    cross.save(tmp_path / "city")
    said = " ".join(printed(tmp_path / "city", written(tmp_path, *rows), "--stages", 3).split())
    assert "Its changes make only 1 stage" in said and "Stage 1: Re-time 1, 2." in said


def test_stages_need_one_network_to_lead_to(cross, tmp_path):
    edit = written(tmp_path, [1, "", 6, "", listed(*EAST)])
    for given in ((), (edit, edit)):
        with pytest.raises(ti.InputError, match="leave out --stages"):
            ti.evaluate(cross, *given, stages=2)
