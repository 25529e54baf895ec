"""Tags that depend on the hour, the kinds of route, and the forms that Overpass answers in."""

import re

import pytest

from tests.transit_islands.inputs.small_map import ROAD, grid, tags_of, write_map
from transit_islands.inputs.osm.hours import Hours
from transit_islands.inputs.osm.reader import read_osm


@pytest.mark.parametrize(
    ("text", "share"),
    [
        ("24/7", 1),
        ("Mo-Fr 06:00-20:00", 1),
        ("Mo-Fr 08:00-10:00,16:00-18:00; Sa 07:00-09:00", 0.5),
        ("Fr,Sa 07:00-09:00", 0),
        ("Sa-We", 1),
        ("22:00-07:30", 0.25),
        ("Mo-Su 05:00-23:00; We off", 0),
        ("Sa 10:00-12:00, Mo-Fr 07:00-08:00", 0.5),
        ("Jun-Aug", None),
        ("weight>7.5", None),
    ],
)
def test_the_share_of_a_wednesdays_peak_that_some_hours_cover(text, share):
    assert Hours().share_of(text) == share


@pytest.mark.parametrize(("hours", "holds"), [("Mo-Fr 07:30-08:30", True), ("16:00-18:00", False)])
def test_a_conditional_tag_is_obeyed_if_it_holds_in_the_peak(tmp_path, hours, holds):
    ways = [
        *grid(),
        ([(0, 0), (500, 500)], ROAD | {"motor_vehicle:conditional": f"no @ ({hours})"}),
    ]
    turn = {"type": "restriction", "restriction:conditional": f"no_left_turn @ ({hours})"}
    members = [("from", 1), ("via", (500, 0)), ("to", 7)]
    found = read_osm(write_map(tmp_path / "map.osm", ways, relations=[(members, turn)]))
    assert found.streets[-1].is_unfit == bool(found.restrictions) == holds


def test_a_condition_that_is_not_understood_is_counted(tmp_path):
    ways = [*grid(), ([(0, 0), (500, 500)], ROAD | {"access:conditional": "no @ snow"})]
    [note] = read_osm(write_map(tmp_path / "map.osm", ways)).notes
    assert note.endswith("the day and the hour: 1 (access:conditional=no @ snow).")


def routes(folder, *tags):
    bus = {"type": "route", "route": "bus"}
    relations = [([("", 1)], bus | {"ref": str(k)} | own) for k, own in enumerate(tags)]
    return read_osm(write_map(folder / "map.osm", grid(), relations=relations))


@pytest.mark.parametrize(
    ("tags", "runs"),
    [
        ("by_night=yes", True),
        ("service=express", True),
        ("by_night=only", False),
        ("service=night", False),
        ("bus=school", False),
        ("service=long_distance", False),
        ("service=tourism", False),
        ("type=disused:route", False),
        ("disused=yes", False),
        ("state=proposed", False),
        ("opening_hours=23:00-05:00", False),
    ],
)
def test_only_ordinary_routes_run_in_the_peak(tmp_path, tags, runs):
    found = routes(tmp_path, tags_of(tags))
    assert bool(found.routes) == runs != bool(found.route_notes)


@pytest.mark.parametrize(
    ("intervals", "minutes"),
    [
        ("15 00:20 01:30:00", [15, 20, 90]),
        ("00:10 00:20 06:00", [10, 20, 360]),
        ("00:10 00:20 30:00", [10, 20, 30]),
        ("07:30 10:00 01:00", [7.5, 10, 60]),
    ],
)
def test_an_interval_is_hours_unless_that_is_unlike_a_bus(tmp_path, intervals, minutes):
    found = routes(tmp_path, *({"interval": one} for one in intervals.split()))
    assert [route.headway_seconds / 60 for route in found.routes] == minutes


def test_the_interval_of_the_peak_counts(tmp_path):
    tags = {"interval": "30", "interval:conditional": "10 @ (Mo-Fr 06:30-09:30); 60 @ (Su)"}
    assert routes(tmp_path, tags).routes[0].headway_seconds == 600


def test_what_overpass_gives_for_out_geom_and_out_center(tmp_path):
    more = """
        <way id="50"><center lat="0.001" lon="10.002"/><nd ref="901"/><nd ref="902"/>
          <tag k="amenity" v="school"/></way>
        <relation id="60"><bounds minlat="0" minlon="10" maxlat="0" maxlon="10.01"/>
          <member type="node" ref="910" role="platform" lat="0" lon="10"/>
          <member type="node" ref="911" role="platform" lat="0" lon="10.01"/>
          <member type="way" ref="51" role="">
            <nd lat="0" lon="10"/><nd lat="0" lon="10.01"/></member>
          <tag k="type" v="route"/><tag k="route" v="bus"/></relation>
    """
    path = write_map(tmp_path / "map.osm", grid())
    path.write_text(re.sub("(?=</osm>)", more, path.read_text()))
    found = read_osm(path)
    assert [(place.kind, place.lon) for place in found.places] == [("school", 10.002)]
    [route] = found.routes
    assert route.path.tolist() == route.points.tolist() == [[10, 0], [10.01, 0]]
