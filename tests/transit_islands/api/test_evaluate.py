import json
import subprocess
import sys

import pytest

import transit_islands as ti
from benchmarks.data import REFEREES

SHARES = {
    "d0": "direct_share",
    "d1": "one_transfer_share",
    "d2": "two_transfer_share",
    "d3plus": "more_transfer_share",
}


def assert_agrees_with_referee(instance, routes):
    command = [sys.executable, REFEREES / "score_routes.py", instance, routes]
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    verdicts = [json.loads(line) for line in output.splitlines()]
    for verdict, network in zip(verdicts, ti.evaluate(instance, routes), strict=True):
        assert bool(verdict["broken"]) == bool(network.broken_rules), verdict["title"]
        if not verdict["broken"]:
            assert network.mean_minutes == pytest.approx(verdict["att"], abs=5.1e-5)
            assert network.route_minutes == pytest.approx(verdict["route_minutes"], abs=5.1e-5)
            for theirs, ours in SHARES.items():
                assert 100 * getattr(network, ours) == pytest.approx(verdict[theirs], abs=5.1e-5)


def test_every_published_set_scores_as_the_referee_has_it(data):
    published = sorted((data / "published").rglob("*.txt"))
    assert published
    for routes in published:
        assert_agrees_with_referee(data / "instances" / routes.stem, routes)


def test_our_own_results_score_as_the_referee_has_them(grid, instance_run):
    assert_agrees_with_referee(grid, instance_run / "routes.txt")


@pytest.mark.usefixtures("local_ray")
def test_rivera_scores_as_the_referee_has_it(data, tmp_path):
    rivera = data / "instances" / "rivera1"
    settings = {"lines": 12, "max_stops": 25, "islands": 1, "epoch_evaluations": 5000}
    ti.design(rivera, out=tmp_path, epochs=3, **settings)
    assert_agrees_with_referee(rivera, tmp_path / "routes.txt")


def test_each_constraint_violation_is_named(grid, tmp_path):
    (tmp_path / "set.txt").write_text("bad\n4\n1-2-3-2\n5-6\n1-16\n4-99\n")
    [network] = ti.evaluate(grid, tmp_path / "set.txt", lines=3, max_stops=3)
    assert network.mean_minutes == float("inf")
    assert network.broken_rules[:6] == (
        "there are 4 routes, not 3",
        "route 1 has 4 stops, more than 3",
        "route 1 visits a node twice (2)",
        "route 2 ends at node 6, which is no terminal",
        "route 3 takes 1-16, which is no link",
        "route 4 has a node that does not exist (99)",
    )
    assert "9 nodes are on no route" in network.broken_rules[6]
    assert "of trips cannot be made" in network.broken_rules[7]


def test_a_run_scores_as_its_summary_says(town, town_run, grid, instance_run):
    for source, run in ((town, town_run), (grid, instance_run)):
        best = json.loads((run / "summary.json").read_text())["best"]
        assert ti.evaluate(source, run)[0].mean_minutes == best["mean_minutes"]
        dearer = ti.evaluate(source, run, transfer_minutes=15)[0]
        assert dearer.mean_minutes > best["mean_minutes"]


def test_a_result_and_its_networks_score_as_the_run_does(town, town_run, grid, instance_run):
    for source, run in ((town, town_run), (grid, instance_run)):
        result = ti.report(run)
        assert ti.evaluate(source, result)[0].figures() == result.best.figures()
        last = result.designs[-1]
        assert ti.evaluate(source, last)[0].mean_minutes == last.mean_minutes


def test_the_papers_preset_scores_a_run_by_the_blocks_model(town, town_run):
    assert ti.evaluate(town, town_run, preset="paper")[0].model == "blocks"


def test_a_network_of_another_preparation_is_matched_to_this_one(town, town_files):
    other = ti.prepare(osm=town_files.osm, gtfs=town_files.gtfs, block_metres=600)
    [theirs], [ours] = ti.evaluate(other), ti.evaluate(town)
    assert ti.evaluate(town, theirs)[0].mean_minutes == pytest.approx(ours.mean_minutes, rel=2e-3)


def test_a_route_set_may_be_lists_of_nodes(grid, tmp_path):
    rows = [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12], [13, 14, 15, 16], [1, 5, 9, 13]]
    text = "".join("-".join(map(str, row)) + "\n" for row in rows)
    (tmp_path / "set.txt").write_text(f"Route set\n5\n{text}")
    [from_file] = ti.evaluate(grid, tmp_path / "set.txt")
    assert ti.evaluate(grid, rows)[0].figures() == from_file.figures()
    assert from_file.broken_rules == ()


@pytest.mark.parametrize("given", [[], [[]], [1, 2], [["a", "b"]], [[1.5, 2]], 7])
def test_what_is_no_route_set_is_refused(grid, given):
    with pytest.raises(ti.InputError, match="is not a route set"):
        ti.evaluate(grid, given)


def test_a_network_must_suit_its_source(town, grid):
    with pytest.raises(ti.InputError, match="a city cannot take a route set"):
        ti.evaluate(town, [[1, 2]])
    with pytest.raises(ti.InputError, match="cannot take a city's network"):
        ti.evaluate(grid, ti.evaluate(town)[0])


def test_the_existing_feed_scores_as_the_existing_network(town, town_files):
    [today], [feed] = ti.evaluate(town), ti.evaluate(town, town_files.gtfs)
    assert feed.figures() == today.figures() | {"name": town_files.gtfs.name}


def test_a_feed_is_held_to_the_settings(town, town_run):
    [network] = ti.evaluate(town, town_run / "gtfs.zip", fleet=10, max_changes=0, max_line_km=1)
    rules = " ".join(network.broken_rules)
    assert all(rule in rules for rule in ("fleet of 10", "max_changes", "max_line_km"))


def test_an_instance_has_no_existing_network(grid):
    with pytest.raises(ti.InputError, match="Give a route-set file"):
        ti.evaluate(grid)
