"""Stop patterns that a planner edits. The city is two lines that cross, every ten minutes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import transit_islands as ti
from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.preprocessing.small_city import EAST, NORTH, WEST, stop_id, write_table
from transit_islands.inputs.plans import read_plan
from transit_islands.model.plans import Plan
from transit_islands.model.stops import link_rows
from transit_islands.outputs.city_outputs import unbalanced_lines
from transit_islands.outputs.patterns import patterns_csv, patterns_geojson

HEADER = ["line", "direction", "headway_minutes", "offset_minutes", "stops"]


def listed(*points):
    return " > ".join(map(stop_id, points))


def written(tmp_path, *rows):
    return write_table(tmp_path / "edit.csv", [HEADER, *rows])


def drawn(tmp_path, points, direction=0):
    properties = {"line": "X", "direction": direction, "headway_minutes": 10}
    geometry = {"type": "LineString", "coordinates": [list(lonlat(point)) for point in points]}
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    path = tmp_path / "edit.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    return path


def stops_of(city, path):
    [line] = read_plan(city, path)[0].lines
    return [" > ".join(city.stops.ids[stop] for stop in one.stops) for one in line.patterns]


@pytest.mark.parametrize("names", [("1", "2"), ("=1+1", "Línea, 环"), ("same", "same"), ("", "")])
@pytest.mark.parametrize(("name", "write"), [("a.csv", patterns_csv), ("a.json", patterns_geojson)])
def test_unedited_lines_are_the_existing_ones(cross, tmp_path, names, name, write):
    lines = tuple(replace(line, name=x) for line, x in zip(cross.lines, names, strict=True))
    ids = tuple(f"{one}>{k}" if k % 2 else one for k, one in enumerate(cross.stops.ids))
    stops = replace(cross.stops, ids=ids, names=("-A] > B [1]",) * len(ids))
    city = replace(cross, lines=lines, stops=stops)
    (tmp_path / name).write_bytes(write(city, Plan(lines, {})))
    plan, notes = read_plan(city, tmp_path / name)
    assert (plan.lines, plan.offsets, notes) == (lines, {}, [])


def test_a_line_is_found_after_a_spreadsheet_has_dropped_its_zero(cross, tmp_path):
    city = replace(cross, lines=(replace(cross.lines[0], name="07"),))
    path = written(tmp_path, [7, 0, 10, "", listed(*EAST)], [7, 1, 10, "", listed(*WEST)])
    assert read_plan(city, path)[0].lines == city.lines


def test_an_offset_that_is_not_used_is_named(cross, tmp_path):
    plan, [note] = read_plan(cross, written(tmp_path, [1, "", 10, 3, listed(*EAST)]))
    assert plan.lines == cross.lines[:1] and "its offset is not used" in note


def test_a_line_that_a_search_would_not_make_is_named(cross, tmp_path, capsys):
    ti.evaluate(cross, written(tmp_path, ["X", 0, 2, "", listed(*EAST[:2])]))
    said = capsys.readouterr().err
    assert "2 minutes between buses, where a search would keep to between 3 and 60" in said
    assert "Line X has 0.5 km" in said


def test_a_line_is_not_taken_for_another_of_its_name(cross, tmp_path):
    city = replace(cross, lines=tuple(replace(line, name="A") for line in cross.lines))
    (tmp_path / "a.csv").write_bytes(patterns_csv(city, Plan(city.lines[:1], {})))
    assert read_plan(city, tmp_path / "a.csv")[0].lines == city.lines[:1]
    with pytest.raises(ti.InputError, match=r"Write 'A \[1\]' or 'A \[2\]'"):
        read_plan(city, written(tmp_path, ["A", "", 10, "", listed(*EAST)]))


def test_the_way_back_may_have_the_only_offset(cross, tmp_path):
    path = written(tmp_path, [1, 0, 15, "", listed(*EAST)], [1, 1, 15, 4, listed(*WEST)])
    [timed] = ti.evaluate(cross, path)[0].schedule.lines
    assert 7 * 3600 + 240 in timed.patterns[1].departures


def test_a_headway_and_an_offset_set_the_departures(cross, tmp_path):
    path = written(tmp_path, [1, 0, 7.5, 2, listed(*EAST)], [1, 1, 7.5, "", listed(*WEST)])
    [network] = ti.evaluate(cross, path)
    [line] = network.lines
    assert (line.name, line.status, line.headway_minutes) == ("1", "retimed", 7.5)
    [timed] = network.schedule.lines
    assert {7 * 3600 + 120, 7 * 3600 + 570} <= set(timed.patterns[0].departures.tolist())


def test_two_terminals_and_no_direction_make_a_line_both_ways(cross, tmp_path):
    path = written(tmp_path, ["X", "", 10, "", listed(EAST[0], EAST[-1])])
    assert stops_of(cross, path) == [listed(*EAST), listed(*WEST)]
    assert "That is 4 stops and 1.5 km" in read_plan(cross, path)[1][0]


def test_a_name_stands_for_the_side_of_the_street_that_suits(cross, tmp_path):
    names = tuple(f"Stop Nº {one.split('_')[0]}" for one in cross.stops.ids)
    city = replace(cross, stops=replace(cross.stops, names=names))
    path = written(tmp_path, ["X", 0, 10, "", "stop no 1750 > STOP NO 250"])
    assert stops_of(city, path) == [listed(*WEST)]


def test_a_vertex_near_a_stop_is_that_stop(cross, tmp_path):
    assert stops_of(cross, drawn(tmp_path, [(270, 530), (1210, 540)])) == [listed(*EAST[:3])]


def test_a_traced_street_gives_the_stops_along_it(cross, tmp_path):
    points = [(x, 500) for x in range(1750, 249, -50)]
    assert stops_of(cross, drawn(tmp_path, points)) == [listed(*WEST)]


def test_a_vertex_far_from_any_stop_is_refused(cross, tmp_path):
    with pytest.raises(ti.InputError, match=r"row 1: vertex 2 is 3\d\d m from the nearest stop"):
        read_plan(cross, drawn(tmp_path, [EAST[0], (500, 800), NORTH[-1]]))


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        (0, "", "line '' is blank"),
        (1, "2", "direction '2' is not 0 or 1"),
        (2, "", "is not a headway"),
        (2, "often", "is not a number"),
        (3, "9999", "is over a day"),
        (4, listed(EAST[0]), "is not two stops or more"),
        (4, listed(EAST[0], EAST[0]), "has only one stop"),
        (4, listed(EAST[0], (1, 1)), "has no stop '1_1'"),
    ],
)
def test_a_bad_cell_is_named_with_its_row(cross, tmp_path, column, cell, message):
    row = ["X", 0, 10, 0, listed(*EAST)]
    row[column] = cell
    with pytest.raises(ti.InputError, match=f"edit.csv, row 2: .*{message}"):
        read_plan(cross, written(tmp_path, row))


def test_a_table_with_no_stops_is_told_to_have_them(cross, tmp_path):
    rows = [["line", "headway_minutes"], ["X", 10]]
    with pytest.raises(ti.InputError, match="it has no column stops"):
        read_plan(cross, write_table(tmp_path / "edit.csv", rows))


def test_a_list_of_stops_may_be_wrapped_in_its_cell(cross, tmp_path):
    wrapped = listed(*EAST).replace(" > ", " >\n")
    plan, _ = read_plan(cross, written(tmp_path, ["X", 0, 10, 0, wrapped]))
    [pattern] = plan.lines[0].patterns
    assert [cross.stops.ids[stop] for stop in pattern.stops] == list(map(stop_id, EAST))


def test_the_table_of_figures_points_to_the_file_to_edit(cross, tmp_path):
    rows = [["line", "stops", "headway_minutes", "peak_load"], [1, 4, 10, 3]]
    with pytest.raises(ti.InputError, match=r"Edit and give patterns\.csv"):
        ti.evaluate(cross, write_table(tmp_path / "lines.csv", rows))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10_000))
def test_any_stops_give_a_line_through_them_in_order_or_a_clear_error(town, tmp_path, seed):
    rng = np.random.default_rng(seed)
    chosen = rng.choice(len(town.stops.ids), rng.integers(2, 5), replace=False)
    path = written(tmp_path, ["X", 0, 10, "", " > ".join(town.stops.ids[x] for x in chosen)])
    try:
        [line] = read_plan(town, path)[0].lines
    except ti.InputError as error:
        assert "no bus can drive" in str(error)
        return
    visits = iter(line.patterns[0].stops)
    assert all(stop in visits for stop in chosen)
    assert (link_rows(town.links, line.patterns[0].stops) >= 0).all()


def test_a_name_that_was_edited_without_its_id_is_refused(cross, tmp_path):
    city = replace(
        cross, stops=replace(cross.stops, names=tuple(f"At {x}" for x in cross.stops.ids))
    )
    first, other, last = (stop_id(EAST[k]) for k in (0, 1, -1))
    assert stops_of(city, written(tmp_path, [1, 0, 10, "", f"Old name [{first}] > {last}"]))
    with pytest.raises(ti.InputError, match=f"row 2: 'At {other}' has the id of At {first}"):
        read_plan(city, written(tmp_path, [1, 0, 10, "", f"At {other} [{first}] > {last}"]))


def test_a_stop_that_cannot_be_skipped_is_named(cross, tmp_path):
    _, [note] = read_plan(cross, written(tmp_path, [1, 0, 10, "", listed(EAST[0], *EAST[2:])]))
    assert f"also serves the stops that it passes ({stop_id(EAST[1])})" in note


@pytest.mark.parametrize(("back", "is_warned"), [([2], False), ([20], True), ([], True)])
def test_a_line_whose_buses_do_not_all_come_back_is_warned_of(cross, tmp_path, back, is_warned):
    rows = [1, 0, 2, "", listed(*EAST)], *([1, 1, headway, "", listed(*WEST)] for headway in back)
    [network] = ti.evaluate(cross, written(tmp_path, *rows))
    assert ("one way than the other on 1." in " ".join(unbalanced_lines(network))) == is_warned
