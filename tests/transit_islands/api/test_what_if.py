"""What-ifs on the town whose feed has a week. Lines 1 and 3 run along Row 500, at 200 s a link."""

import json

import numpy as np
import pytest

import transit_islands as ti
from benchmarks.feed_counts import CountedFeed
from tests.transit_islands.inputs.small_map import ROAD, grid, lonlat, metres, write_map
from tests.transit_islands.inputs.test_patterns import listed, written
from tests.transit_islands.preprocessing.small_city import (
    EAST,
    OD_HEADER,
    prepare_small,
    stop_id,
    write_table,
)
from tests.transit_islands.scheduling.week_town import DAYS, WEDNESDAY

ESTATE = """
[[stops]]
name = "Estate"
lon = {}
lat = {}

[[trips]]
origin = "Estate"
trips = 40
""".format(*lonlat((2008, 1950)))
BUS_LANE = '[[speeds]]\nstreets = "Row 500"\nfactor = 2'
CLOSURE = 'closed_streets = ["High Street"]'


@pytest.fixture(scope="module")
def city(week_feed, tmp_path_factory):
    """High Street is the block of Row 500 that has the second stop of line 1."""
    folder, ways = tmp_path_factory.mktemp("what_if"), grid()
    points, tags = ways.pop(1)
    ways += [(points[:2], tags), (points[1:3], ROAD | {"name": "High Street"}), (points[2:], tags)]
    trips = [OD_HEADER, [*lonlat(EAST[0]), *lonlat(EAST[-1]), 30]]
    files = {
        "osm": write_map(folder / "map.osm", ways),
        "od": write_table(folder / "od.csv", trips),
    }
    return prepare_small(folder, gtfs=week_feed, **files)


@pytest.fixture
def what_if(tmp_path):
    def write(text):
        (tmp_path / "what-if.toml").write_text(text)
        return tmp_path / "what-if.toml"

    return write


def evaluated(city, file, network=None):
    out = file.with_name("out")
    [found] = ti.evaluate(city, network, what_if=file, out=out)
    summary = json.loads((out / "summary.json").read_text())
    return found, summary["what_if"], CountedFeed(out / "gtfs.zip")


def link_seconds(run):
    return np.diff([arrival for _, arrival, _ in run]).tolist()


def test_a_bus_lane_speeds_up_the_trips_on_it_on_every_day(city, what_if, week_feed):
    [before], published = ti.evaluate(city), CountedFeed(week_feed)
    today, figures, feed = evaluated(city, what_if(BUS_LANE))
    for date in DAYS:
        for old, new in zip(published.runs(date, "1"), feed.runs(date, "1"), strict=True):
            assert new[0] == old[0]
            assert link_seconds(new)[2 if new[0][0] == stop_id(EAST[0]) else 0] == pytest.approx(
                link_seconds(old)[0] / 2, abs=2
            )
        assert feed.runs(date, "2") == published.runs(date, "2")
    assert figures["minutes_before"] == before.timetable_minutes
    assert figures["minutes_today"] == today.timetable_minutes < before.timetable_minutes - 2
    assert today.day_bus_hours == pytest.approx(feed.hours(WEDNESDAY))
    assert today.annual_hours / before.annual_hours == pytest.approx(
        feed.hours(*DAYS, *[WEDNESDAY] * 4) / published.hours(*DAYS, *[WEDNESDAY] * 4), abs=0.01
    )


def test_a_speed_between_two_stops_holds_both_ways_and_nowhere_else(city, what_if):
    ends = json.dumps([stop_id(x) for x in EAST[2:]])
    feed = evaluated(city, what_if(f"[[speeds]]\nbetween = {ends}\nfactor = 0.5"))[2]
    assert {tuple(link_seconds(x)) for x in feed.runs(WEDNESDAY, "3")} == {
        (200, 200, 400),
        (400, 200, 200),
    }


def test_a_closure_diverts_todays_lines_and_its_cost_is_given(city, what_if):
    today, figures, feed = evaluated(city, what_if(CLOSURE))
    assert today.lines[0].stops == tuple(map(stop_id, [EAST[0], *EAST[2:]]))
    assert today.lines[0].km == pytest.approx(2.5, abs=0.05)
    assert figures["minutes_today"] > figures["minutes_before"] + 2
    assert figures["bus_hours_today"] > figures["bus_hours_before"]
    assert all(stop_id(EAST[1]) not in feed.calls(date) for date in DAYS)
    shapes = {x["shape_id"] for x in feed.rows("trips") if x["route_id"] == "1"}
    points = [
        (x["shape_pt_lon"], x["shape_pt_lat"])
        for x in feed.rows("shapes")
        if x["shape_id"] in shapes
    ]
    assert np.abs(metres(np.array(points, float))[:, 1] - 500).max() == pytest.approx(500, abs=5)


def test_a_network_from_before_the_what_if_goes_round_the_closure_too(city, what_if, tmp_path):
    [edit] = ti.evaluate(city, written(tmp_path, ["X", 0, 10, "", listed(*EAST)]))
    for given in (edit, tmp_path / "edit.csv"):
        [diverted] = ti.evaluate(city, given, what_if=what_if(CLOSURE))
        assert diverted.lines[0].stops == tuple(map(stop_id, [EAST[0], *EAST[2:]]))


def test_a_line_that_a_closure_swallows_is_left_out_by_name(city, what_if, tmp_path, capsys):
    edit = written(tmp_path, ["X", 0, 10, "", listed(*EAST)], ["Y", 0, 10, 3, listed(*EAST[:2])])
    [diverted] = ti.evaluate(city, edit, what_if=what_if(CLOSURE))
    assert [line.name for line in diverted.lines if line.service.is_bus] == ["X"]
    assert "closes this way of line Y" in capsys.readouterr().err


def test_a_feed_that_drives_through_a_closure_gets_a_caution(city, what_if, week_feed, tmp_path):
    ti.evaluate(city, week_feed, what_if=what_if(CLOSURE), out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "lines call at closed stops: 1, 3" in page
    assert "The what-if itself closes" in page


def test_an_estate_has_trips_of_its_own_and_a_stop_that_a_line_can_serve(city, what_if, tmp_path):
    line = ["E", "", 6, "", f"Estate > {stop_id(EAST[-1])}"]
    edit = written(tmp_path, [1, "", 10, "", listed(*EAST)], line)
    found, figures, feed = evaluated(city, what_if(ESTATE), edit)
    assert found.city.demand.trips.tolist() == [30, 40]
    assert figures["minutes_today"] == pytest.approx(figures["minutes_before"])
    assert figures["added_minutes"] < figures["added_minutes_today"] - 2
    assert feed.calls(WEDNESDAY)["what-if-1"]
    assert "The added trips take" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.usefixtures("local_ray", "brief_polishing")
def test_a_design_answers_a_what_if_and_its_run_needs_the_file_no_more(city, what_if, tmp_path):
    file, run = what_if(CLOSURE + ESTATE + BUS_LANE), tmp_path / "run"
    city.save(tmp_path / "city")
    small = {"islands": 1, "epoch_evaluations": 2000, "standards": False, "capacity": np.inf}
    result = ti.design(tmp_path / "city", what_if=file, epochs=2, out=run, **small)
    assert any("what-if-1" in line.stops for line in result.best.lines)
    assert not any(stop_id(EAST[1]) in line.stops for line in result.best.lines)
    file.unlink()
    resumed = ti.resume(run, epochs=3)
    assert resumed.summary()["what_if"]["minutes_before"] == ti.evaluate(city)[0].timetable_minutes
    [again] = ti.evaluate(tmp_path / "city", run)
    assert again.timetable_minutes == resumed.best.timetable_minutes
    edit = written(tmp_path, ["X", 0, 10, "", listed(*EAST)])
    beside, _ = ti.evaluate(tmp_path / "city", edit, run, out=tmp_path / "both")
    assert stop_id(EAST[1]) not in beside.lines[0].stops


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "it changes nothing"),
        ("closed = 1", "there is no key 'closed'. The keys are closed_streets, stops"),
        (BUS_LANE + "\n" + CLOSURE, "closed_streets goes above the first table"),
        (BUS_LANE.replace("[[speeds]]", "[speeds]"), r"write \[\[speeds\]\] above each"),
        (BUS_LANE.replace("= 2", "= 25"), r"\[\[speeds\]\] number 1, factor: it should be less"),
        (BUS_LANE.replace("Row 500", "Row 5OO"), "no street 'Row 5OO'.*Did you mean"),
        ("[[speeds]]\nfactor = 2", "give streets, or two stops"),
        ('[[speeds]]\nfactor = 2\nbetween = ["250_492", "1008_250"]', "no bus drives between"),
        (ESTATE.replace("lon =", "x ="), r"\[\[stops\]\] number 1, there is no key 'x'"),
        ('[[stops]]\nname = "A"\nlon = 0\nlat = 10', "is far from .* longitude, and then"),
        ("[[trips]]\ntrips = 4", "give an origin, a destination or both"),
        ('[[trips]]\norigin = "Nowhere"\ntrips = 4', r"number 1: .* has no stop 'Nowhere'"),
        ("[[trips]]\norigin = [10]\ntrips = 4", r"origin: give a stop's name or id, or \[lon"),
        ('[[trips]]\norigin = "250_492"', "trips is missing"),
        ("closed_streets = Row", "line 1"),
    ],
)
def test_a_mistake_is_named_with_its_file(city, what_if, text, said):
    with pytest.raises(ti.InputError, match=f"what-if.toml.*{said}"):
        ti.evaluate(city, what_if=what_if(text))
