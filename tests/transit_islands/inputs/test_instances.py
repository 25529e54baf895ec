import numpy as np
import pytest

from tests.transit_islands.inputs.table_forms import FORMS
from transit_islands.errors import InputError
from transit_islands.inputs.instances import is_instance, read_instance
from transit_islands.inputs.route_sets import RouteSet, read_route_sets

INF = np.inf
TABLES = {
    "nodes": [
        ["id", "lat", "lon", "terminal"],
        [5, 1.5, 2.5, 1],
        [7, 3.0, 4.0, 0],
        [9, 5.0, 6.0, 1],
    ],
    "links": [["from", "to", "travel_time"], [5, 7, 1.5], [7, 5, 2.0], [7, 9, 3.0]],
    "demand": [["from", "to", "demand"], [5, 9, 0.25], [7, 7, 4.0]],
}
MATRICES = {"Coords": "2\n 1 2\n 3 4\n", "TravelTimes": "0 2,5\n3\t0\n\n", "Demand": "0,7\n8,0"}


def write_tables(folder, form="clean", **extra_rows):
    for name, rows in TABLES.items():
        (folder / f"town_{name}.txt").write_bytes(FORMS[form](rows + extra_rows.get(name, [])))
    return folder


def write_matrices(folder, **changes):
    for name, text in (MATRICES | changes).items():
        (folder / f"Town{name}.txt").write_text(text)
    return folder


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_instance(tmp_path, form):
    instance = read_instance(write_tables(tmp_path, form))
    assert instance.ids == (5, 7, 9)
    assert instance.xy.tolist() == [[2.5, 1.5], [4, 3], [6, 5]]
    assert instance.terminal.tolist() == [True, False, True]
    assert instance.link_minutes.tolist() == [[INF, 1.5, INF], [2, INF, 3], [INF, 3, INF]]
    assert instance.trips.tolist() == [[0, 0, 0.25], [0, 0, 0], [0, 0, 0]]
    assert "one way only take the same time back (1: 7-9)" in instance.notes[-2]
    assert "4 trips from a node to itself" in instance.notes[-1]


@pytest.mark.parametrize(
    ("extra_rows", "message"),
    [
        ({"nodes": [[5, 0, 0, 1]]}, "nodes.txt, row 5: id '5' is used twice"),
        ({"links": [[5, 8, 1]]}, "links.txt, row 5: to '8' is not among the nodes"),
        ({"links": [[5, 9, -1]]}, "row 5: travel_time '-1' is missing or negative"),
        ({"demand": [[5, 9, 3]]}, "demand.txt, row 4: .* repeats a pair"),
    ],
)
def test_faults_in_tables_name_their_row(tmp_path, extra_rows, message):
    with pytest.raises(InputError, match=message):
        read_instance(write_tables(tmp_path, **extra_rows))


def test_an_instance_with_a_file_missing_says_which(tmp_path):
    assert not is_instance(tmp_path)
    (write_tables(tmp_path) / "town_demand.txt").unlink()
    assert is_instance(tmp_path)
    with pytest.raises(InputError, match=r"\*demand.txt"):
        read_instance(tmp_path)


def test_matrices_may_be_parted_by_spaces_or_commas(tmp_path):
    instance = read_instance(write_matrices(tmp_path))
    assert instance.link_minutes.tolist() == [[INF, 2.5], [3, INF]]
    assert instance.trips.tolist() == [[0, 7], [8, 0]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Coords": "3\n1 2\n3 4"}, "lists 2 nodes, not 3"),
        ({"Demand": "0 7\n8"}, "line 2: give 2 numbers"),
        ({"Demand": "0 Inf\n8 0"}, "line 1: inf is out of range"),
        ({"TravelTimes": "0 0\n1 0"}, "Write Inf where there is no link"),
    ],
)
def test_faults_in_matrices_name_their_place(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_instance(write_matrices(tmp_path, **changes))


def test_mumfords_matrices_and_tables_are_one_instance(data):
    folder = data / "instances"
    tables, matrices = (read_instance(folder / name) for name in ("mumford0", "mumford0_matrices"))
    for field in ("ids", "xy", "terminal", "link_minutes", "trips"):
        assert np.array_equal(getattr(tables, field), getattr(matrices, field))


def test_route_sets_pass_over_frequencies(tmp_path):
    path = tmp_path / "routes.txt"
    path.write_text("Best\r\n2\r\n1-2-3\r\n3 - 4\r\n10.91\r\n4\r\n\r\n2023\r\n1\r\n4-1", "utf-16")
    assert read_route_sets(path) == [
        RouteSet("Best", ((1, 2, 3), (3, 4))),
        RouteSet("2023", ((4, 1),)),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Best\n2\n1-2", "at its end: expected route 2 of 2"),
        ("Best\n2\n1-2\n2-x", "line 4: expected route 2"),
        ("Best\n1\n1-2\n2-3", "line 4: '2-3' is not followed by a number of routes"),
    ],
)
def test_a_wrong_count_or_route_is_refused(tmp_path, text, message):
    (tmp_path / "routes.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_route_sets(tmp_path / "routes.txt")
