"""A proposal is edited and scored again, or becomes the start of another search."""

import csv
import json
import shutil

import pyogrio
import pytest

import transit_islands as ti

SHORT = {"islands": 2, "epochs": 2, "epoch_evaluations": 150, "progress": False}
pytestmark = pytest.mark.usefixtures("brief_polishing")


def summary(run):
    return json.loads((run / "summary.json").read_text())


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def a_new_line(run):
    return next(row["line"] for row in rows_of(run / "lines.csv") if row["status"] == "new")


@pytest.mark.parametrize("name", ["patterns.csv", "patterns.geojson"])
def test_lines_that_are_read_back_unedited_get_the_same_figures(town, town_run, name):
    [network], best = ti.evaluate(town, town_run / name), summary(town_run)["best"]
    assert json.loads(json.dumps(network.figures())) == best | {"name": name}


def test_the_existing_feed_of_a_run_is_todays_network(town, town_run, tmp_path):
    [network] = ti.evaluate(town, town_run / "existing.zip", out=tmp_path / "out")
    today = summary(town_run)["existing"]
    assert "The same as today" in (tmp_path / "out/report.html").read_text("utf-8")
    assert {line.status for line in network.lines} == {"unchanged"}
    assert (network.fleet, network.broken_rules) == (pytest.approx(today["fleet"]), ())


def test_boardings_add_up_across_lines_and_stops(town_run):
    figures, stops = summary(town_run), rows_of(town_run / "stops.csv")
    for key, folder, suffix in (("best", ".", ""), ("existing", "existing", "_today")):
        columns = [(rows_of(town_run / folder / "lines.csv"), "boardings")]
        columns += [(stops, f"boardings{suffix}"), (stops, f"alightings{suffix}")]
        sums = [sum(float(row[column]) for row in rows) for rows, column in columns]
        assert sums == pytest.approx([figures[key]["boardings"]] * 3, rel=1e-4)


def test_the_layers_open_with_the_library_that_qgis_uses(town_run):
    layers = [*town_run.glob("*.geojson"), town_run / "existing/network.geojson"]
    kinds = sorted(pyogrio.read_info(layer)["geometry_type"] for layer in layers)
    assert kinds == ["LineString", "MultiLineString", "MultiLineString", "Point", "Point"]


def test_each_single_change_is_one_change_with_the_gain_that_is_stated(town, town_run):
    changes, today = rows_of(town_run / "changes.csv"), summary(town_run)["existing"]
    gains = [float(row["minutes_gained"]) for row in changes]
    assert gains == sorted(gains, reverse=True) and gains[-1] > 0
    for number, gain in enumerate(gains, 1):
        [one] = ti.evaluate(town, town_run / f"changes/{number}/patterns.csv", max_changes=1)
        assert one.broken_rules == ()
        assert today["timetable_minutes"] - one.timetable_minutes == pytest.approx(gain, abs=1e-3)


def test_an_edit_gets_a_report_that_names_the_rule_that_it_breaks(town, town_run, tmp_path):
    rows = rows_of(town_run / "patterns.csv")
    with (tmp_path / "edit.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [rows[0], *((x | {"headway_minutes": 3}).values() for x in rows)]
        )
    [edited] = ti.evaluate(town, tmp_path / "edit.csv", out=tmp_path / "out")
    assert "buses, more than the existing" in edited.broken_rules[0]
    assert edited.broken_rules[0] in (tmp_path / "out/report.html").read_text("utf-8")
    assert summary(tmp_path / "out")["existing"] == summary(town_run)["existing"]
    assert ti.evaluate(town, tmp_path / "out")[0].timetable_minutes == edited.timetable_minutes
    with pytest.raises(ti.InputError, match="holds other files"):
        ti.evaluate(town, out=tmp_path / "out")


def test_a_route_set_gets_a_report_unless_it_has_an_unknown_node(grid, tmp_path):
    with pytest.raises(ti.InputError, match="has no node 99"):
        ti.evaluate(grid, [[1, 2, 99]], out=tmp_path)
    ti.evaluate(grid, [[1, 2, 16]], out=tmp_path)
    assert "which is no link" in (tmp_path / "report.html").read_text("utf-8")


def test_a_file_of_settings_may_be_shared_with_design(town, town_run, tmp_path):
    edit = shutil.copy(town_run / "patterns.csv", tmp_path)
    keep = f'keep_lines = "{a_new_line(town_run)}"'
    settings = 'out = "run"', 'start = "patterns.csv"', keep, "max_changes = 0"
    (tmp_path / "plan.toml").write_text("\n".join(settings))
    assert ti.evaluate(town, edit, config=tmp_path / "plan.toml")[0].broken_rules == ()
    assert not (tmp_path / "run").exists()


def test_a_starts_lines_are_given_the_headways_that_are_allowed(town, town_run):
    loose = {"fleet": 90, "capacity": 1000, "max_slower_5_share": 1, "headways_minutes": [11, 14]}
    kept = a_new_line(town_run)
    result = ti.design(town, start=town_run / "patterns.csv", keep_lines=kept, **loose, **SHORT)
    changed = [x for x in result.best.lines if x.status != "unchanged" and x.name != kept]
    assert changed and {round(line.headway_minutes, 6) for line in changed} <= {11, 14}


def test_a_search_from_a_feed_is_no_worse_and_keeps_to_the_starts_lines(
    town, town_run, tmp_path, capsys
):
    feed, first = shutil.copy(town_run / "gtfs.zip", tmp_path), summary(town_run)["best"]
    kept = a_new_line(town_run)
    result = ti.design(town, start=feed, keep_lines=kept, max_changes=2, **SHORT)
    assert result.start.timetable_minutes == pytest.approx(first["timetable_minutes"])
    assert result.best.timetable_minutes <= result.start.timetable_minutes
    before = result.start.plan
    same = [x.name for x in result.best.lines if before.status_of(x.service) == "unchanged"]
    assert kept in same and max(len(before.lines), len(result.best.lines)) - len(same) <= 2
    assert ti.evaluate(town, result)[0].broken_rules == ()

    result.save(tmp_path / "run")
    (tmp_path / "gtfs.zip").unlink()
    (tmp_path / "run/patterns.csv").write_text("edited")
    [again] = ti.evaluate(town, tmp_path / "run")
    assert "To use an edit, give that file" in capsys.readouterr().err
    assert (again.timetable_minutes, again.broken_rules) == (result.best.timetable_minutes, ())


def test_an_existing_line_that_the_start_withdrew_comes_back_if_it_is_kept(
    town, town_run, tmp_path
):
    gone, start = town.lines[0].name, tmp_path / "start.csv"
    rows = [row for row in rows_of(town_run / "patterns.csv") if row["line"] != gone]
    with start.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    result = ti.design(town, start=start, keep_lines=gone, fleet=70, **SHORT)
    assert (gone, "unchanged") in [(line.name, line.status) for line in result.best.lines]


def test_an_instance_starts_from_a_route_set_and_resumes_without_it(grid, instance_run, tmp_path):
    (tmp_path / "plan.toml").write_text('start = "first.txt"\nmax_stops = 8')
    shutil.copy(instance_run / "routes.txt", tmp_path / "first.txt")
    brief = SHORT | {"epochs": 1, "epoch_evaluations": 1}
    result = ti.design(grid, config=tmp_path / "plan.toml", out=tmp_path / "run", **brief)
    assert result.history["best"][0].as_py() == pytest.approx(result.start.mean_minutes, rel=0.01)
    assert result.best.mean_minutes <= summary(instance_run)["best"]["mean_minutes"]
    (tmp_path / "first.txt").unlink()
    assert ti.resume(tmp_path / "run", epochs=2).start.routes == result.start.routes


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": [[1, 2, 16]]}, "in the start, route 1 takes 2-16, which is no link"),
        ({"start": [[1, 2]], "preset": "paper"}, "leave out --start"),
        ({"start": 3}, "is no network"),
    ],
)
def test_a_start_that_cannot_be_used_is_refused(grid, settings, message):
    with pytest.raises(ti.InputError, match=message):
        ti.design(grid, **settings)
