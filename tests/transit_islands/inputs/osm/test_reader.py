"""What an OpenStreetMap file means to a bus. The rules are those of the OpenStreetMap wiki."""

import bz2
import gzip
import random
import re
from collections import Counter

import osmium
import pytest

from tests.transit_islands.inputs.small_map import ROAD, box, grid, metres, tags_of, write_map
from tests.transit_islands.inputs.test_damage import damaged, outcome
from transit_islands.errors import InputError
from transit_islands.inputs.osm import tags as osm_tags
from transit_islands.inputs.osm.reader import read_osm
from transit_islands.model.streets import RoadClass

STREET = ([(0, 0), (100, 0)], ROAD)
SCHOOL = {"amenity": "school"}


@pytest.fixture
def read(tmp_path):
    return lambda *parts, **options: read_osm(write_map(tmp_path / "map.osm", *parts, **options))


def as_pbf(path):
    with osmium.SimpleWriter(target := path.with_suffix(".pbf")) as writer:
        for element in osmium.FileProcessor(path):
            writer.add(element)
    return target.read_bytes()


@pytest.mark.parametrize(
    ("tags", "ways"),
    [
        ("", "both"),
        ("oneway=yes", "along"),
        ("oneway=true", "along"),
        ("oneway=-1", "against"),
        ("oneway=alternating", "both"),
        ("oneway=reversible", "neither"),
        ("junction=roundabout", "along"),
        ("junction=circular", "along"),
        ("junction=roundabout oneway=no", "both"),
        ("highway=motorway", "along"),
        ("oneway=yes oneway:bus=no", "both"),
        ("oneway=-1 oneway:psv=no", "both"),
        ("oneway=yes oneway:psv=no oneway:bus=yes", "along"),
        ("oneway=yes oneway:bus=-1", "against"),
        ("oneway:bus=yes", "along"),
        ("oneway=yes oneway:bicycle=no", "along"),
        ("oneway=yes busway:left=opposite_lane", "both"),
        ("oneway=yes busway=opposite", "both"),
        ("oneway=yes lanes:psv:backward=1", "both"),
        ("oneway=yes lanes:bus:backward=0", "along"),
        ("oneway=yes bus:lanes:backward=designated", "both"),
        ("oneway=yes bus:backward=yes", "both"),
        ("bus:forward=no", "against"),
        ("motor_vehicle:backward=no", "along"),
        ("motor_vehicle:backward=no psv=yes", "both"),
        ("access=no", "neither"),
        ("access=private", "neither"),
        ("access=destination", "both"),
        ("motor_vehicle=agricultural;forestry", "neither"),
        ("access=no bus=yes", "both"),
        ("access=private psv=designated", "both"),
        ("access=no motor_vehicle=yes", "both"),
        ("vehicle=no bus=permit", "both"),
        ("access=yes psv=no", "neither"),
        ("psv=yes bus=no", "neither"),
        ("motorcar=no hgv=no", "both"),
        ("highway=busway access=no", "both"),
        ("highway=busway bus=no", "neither"),
        ("highway=bus_guideway", "both"),
        ("highway=pedestrian", "neither"),
        ("highway=pedestrian bus=yes", "both"),
        ("highway=footway", "neither"),
        ("highway=construction", "neither"),
        ("highway=service area=yes", "neither"),
    ],
)
def test_which_ways_a_bus_may_drive(read, tags, ways):
    streets = read([STREET, ([(100, 0), (200, 0)], ROAD | tags_of(tags))]).streets[1:]
    expected = {"both": [(1, 1)], "along": [(1, 0)], "against": [(0, 1)], "neither": []}
    assert [(street.forward, street.backward) for street in streets] == expected[ways]


@pytest.mark.parametrize(
    ("tags", "road"),
    [
        ("highway=trunk_link", RoadClass.MOTORWAY),
        ("highway=residential", RoadClass.MINOR),
        ("highway=service", RoadClass.SERVICE),
        ("highway=service access=no bus=designated", RoadClass.TERTIARY),
    ],
)
def test_road_classes(tags, road):
    assert osm_tags.road_class(tags_of(tags)) == road


@pytest.mark.parametrize(
    ("tags", "blocks"),
    [
        ("barrier=bollard", True),
        ("barrier=bollard psv=yes", False),
        ("barrier=gate", False),
        ("barrier=gate access=private", True),
        ("barrier=toll_booth", False),
        ("barrier=bus_trap motor_vehicle=no", False),
    ],
)
def test_barriers(read, tags, blocks):
    assert bool(read([STREET], {(100, 0): tags_of(tags)}).barriers) == blocks


def test_a_way_is_cut_where_its_nodes_are_missing_and_never_bridged(read):
    found = read([([(x, 0) for x in range(0, 700, 100)], ROAD)], missing=[(200, 0), (500, 0)])
    assert [street.nodes for street in found.streets] == [[1, 2], [4, 5]]
    assert found.notes == ["map.osm: streets cut where they name a node that the file lacks: 1."]


@pytest.mark.parametrize(
    ("ways", "nodes", "relations"),
    [
        ([], {(500, 500): SCHOOL}, []),
        ([(box(500, 500, 50), SCHOOL)], {}, []),
        ([(box(500, 500, 50), {})], {}, [([("outer", 2)], SCHOOL | {"type": "multipolygon"})]),
        ([(box(500, 500, 50), SCHOOL)], {}, [([("outer", 2)], SCHOOL | {"type": "multipolygon"})]),
        (
            [(box(500, 500, 50), SCHOOL), (box(480, 480, 9), {"building": "school"})],
            {(520, 520): SCHOOL},
            [],
        ),
        (
            [(box(500, 500, 50), SCHOOL | {"name": "Elm"})],
            {(600, 500): SCHOOL | {"name": "Elm"}},
            [],
        ),
    ],
    ids=["point", "way", "relation", "relation and way", "grounds", "namesake at the gate"],
)
def test_a_school_counts_once_however_it_is_drawn(read, ways, nodes, relations):
    (school,) = read([STREET, *ways], nodes, relations).places
    assert (school.kind, school.size) == ("school", 400)
    assert metres([school.lon, school.lat]) == pytest.approx([500, 500], abs=1)


def test_neighbouring_schools_firms_in_a_building_and_homes_each_count(read):
    ways = [
        (box(0, 500, 20), {"building": "office"}),
        (box(0, 900, 10), {"building": "apartments", "building:levels": "5"}),
    ]
    nodes = {
        (500, 0): SCHOOL | {"name": "Elm", "capacity": "90"},
        (550, 0): SCHOOL | {"name": "Oak"},
        (5, 500): {"office": "lawyer"},
        (-5, 500): {"office": "company"},
    }
    assert [(place.kind, round(place.size)) for place in read([STREET, *ways], nodes).places] == [
        ("home", 50),
        ("school", 90),
        ("school", 400),
        ("office", 50),
        ("office", 50),
    ]


def test_a_route_follows_its_ways_whichever_way_they_are_drawn(read):
    ring = [(200, 0), (220, -20), (240, 0), (220, 20), (200, 0)]
    ways = [
        ([(100, 0), (0, 0)], ROAD),
        ([(100, 0), (200, 0)], ROAD),
        (ring, ROAD | {"junction": "roundabout"}),
        ([(400, 0), (240, 0)], ROAD),
    ]
    members = [("stop", (0, 0)), ("platform", (0, -6)), ("stop", (400, 0))]
    members += [("", way) for way in (1, 2, 3, 4)]
    tags = tags_of("type=route route=bus ref=7 interval=00:12")
    (route,) = read(ways, {(0, -6): {"name": "Mill"}}, [(members, tags)]).routes
    assert (route.line, route.headway_seconds) == ("7", 720)
    assert list(dict.fromkeys(metres(route.path)[:, 0].round())) == [0, 100, 200, 220, 240, 400]
    assert metres(route.path)[:, 1].max() < 1
    assert [stop.name for stop in route.stops] == ["Mill", ""]


def reversed_elements(path):
    first, second, *elements, last = path.read_bytes().splitlines(keepends=True)
    return b"".join([first, second, *reversed(elements), last])


@pytest.mark.parametrize(
    "form",
    [
        as_pbf,
        reversed_elements,
        lambda path: gzip.compress(path.read_bytes()),
        lambda path: bz2.compress(path.read_bytes()),
        lambda path: re.sub(rb'(id|ref)="', rb'\1="-', path.read_bytes()),
        lambda path: path.read_text("utf-8").encode("utf-8-sig"),
        lambda path: path.read_text("utf-8").replace("UTF-8", "UTF-16").encode("utf-16"),
    ],
)
@pytest.mark.parametrize("name", ["download", "Łódź 长治"])
def test_a_map_reads_the_same_in_every_form_under_any_name(tmp_path, form, name):
    path = write_map(tmp_path / "map.osm", [([(0, 0), (100, 0)], ROAD | {"name": "Peñón"})])
    (tmp_path / name).write_bytes(form(path))
    found = read_osm(tmp_path / name)
    (street,) = found.streets
    assert street.name == "Peñón"
    assert [round(metres(found.lonlat[node])[0]) for node in street.nodes] == [0, 100]


def test_what_is_no_map_is_refused(tmp_path, read, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_osm(tmp_path / "absent.pbf")
    with pytest.raises(InputError, match="holds no street"):
        read([([(0, 0), (9, 0)], {"highway": "footway"})])
    monkeypatch.setattr("transit_islands.inputs.osm.elements.MAX_NODES", 10)
    with pytest.raises(InputError, match=r"over 10 nodes.*osmium extract"):
        read(grid())


@pytest.mark.parametrize("form", [as_pbf, lambda path: path.read_bytes()], ids=["pbf", "xml"])
def test_a_map_that_is_cut_short_is_refused(tmp_path, form):
    whole = form(path := write_map(tmp_path / "map.osm", grid()))
    for size in (0, 10, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"map\.osm: not a whole OpenStreetMap file"):
            read_osm(path)


@pytest.mark.parametrize("form", [as_pbf, lambda path: path.read_bytes()], ids=["pbf", "xml"])
def test_damaged_maps(tmp_path, form):
    turn = (
        [("from", 1), ("via", (0, 0)), ("to", 3)],
        tags_of("type=restriction restriction=no_u_turn"),
    )
    route = [("stop", (0, 0)), ("", 1), ("", 4)], tags_of("route=bus interval=5")
    path = write_map(tmp_path / "map.osm", [*grid(2), (box(9, 9, 5), SCHOOL)], {}, [turn, route])
    whole, rng, outcomes = form(path), random.Random(0), Counter()
    for _ in range(100):
        path.write_bytes(damaged(whole, rng))
        outcomes[outcome(read_osm, path)] += 1
    assert outcomes["refused"]
