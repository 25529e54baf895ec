"""Streets that a bus should not use are closed to new lines, unless a bus uses them today."""

import pytest

from tests.transit_islands.inputs.small_map import ROAD, grid, tags_of, write_map
from tests.transit_islands.preprocessing.small_city import EAST, WEST, ways_driven, write_lines

SHORTCUT, ROW = 11, 2
MIDDLE = (750, 750)


def shortcut_is_open(prepare, folder, way="", node=""):
    """A diagonal across one block, which no existing line uses."""
    ways = [*grid(), ([(500, 500), MIDDLE, (1000, 1000)], ROAD | tags_of(way))]
    city = prepare(osm=write_map(folder / "map.osm", ways, {MIDDLE: tags_of(node)}))
    is_open = city.streets.allowed.reshape(-1, 2)[city.streets.way_id == SHORTCUT].all()
    used = city.streets.way_id[city.link_geometry.arcs.values // 2]
    assert (SHORTCUT in used) <= is_open
    return is_open


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ("", True),
        ("highway=service", True),
        ("highway=service service=parking_aisle", False),
        ("highway=service service=driveway", False),
        ("highway=service service=drive-through", False),
        ("highway=service service=emergency_access", False),
        ("highway=service service=driveway bus=yes", True),
        ("access=destination", False),
        ("motor_vehicle=destination;delivery", False),
        ("access=customers", False),
        ("access=destination psv=yes", True),
        ("access=destination motor_vehicle=yes", True),
        ("maxheight=2.2", False),
        ("maxheight=2,2m", False),
        ("maxheight=7'6\"", False),
        ("maxheight:physical=2.5", False),
        ("maxheight=13'6\"", True),
        ("maxheight=4", True),
        ("maxheight=default", True),
        ("maxwidth=2", False),
        ("maxwidth=2.6", True),
        ("maxheight:physical=2.2 bus=yes", False),
        ("maxheight:forward=2.2", False),
        ("maxlength=7", False),
        ("maxweight=3.5", False),
        ("maxweight=3500kg", False),
        ("maxweight=3.5 maxweight:bus=none", True),
        ("maxweight=7.5 psv=yes", True),
        ("maxweight:hgv=3.5", True),
        ("maxweight=18", True),
        ("width=2", False),
        ("width=6", True),
        ("smoothness=impassable", False),
        ("access=permit", False),
        ("oneway=yes busway:left=lane busway:right=lane", True),
    ],
)
def test_ways(prepare, tmp_path, tags, is_open):
    assert shortcut_is_open(prepare, tmp_path, way=tags) == is_open


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ("barrier=gate", True),
        ("barrier=toll_booth", True),
        ("barrier=gate locked=yes", False),
        ("barrier=lift_gate", False),
        ("barrier=chain", False),
        ("barrier=height_restrictor", False),
        ("barrier=height_restrictor maxheight=2.1", False),
        ("barrier=height_restrictor maxheight=4.5", True),
        ("barrier=lift_gate bus=yes", True),
        ("barrier=lift_gate access=yes", True),
    ],
)
def test_barriers(prepare, tmp_path, tags, is_open):
    assert shortcut_is_open(prepare, tmp_path, node=tags) == is_open


@pytest.mark.parametrize("tags", ["access=destination", "maxheight=2.2"])
@pytest.mark.parametrize("has_shapes", [False, True])
def test_where_a_bus_drives_today_a_bus_can_drive(prepare, tmp_path, tags, has_shapes):
    ways = grid()
    ways[ROW - 1][1].update(tags_of(tags))
    shapes = {"1-0": [(250, 500), (1750, 500)], "1-1": [(1750, 500), (250, 500)]}
    feed = write_lines(tmp_path / "f.zip", {"1": [EAST, WEST]}, shapes=shapes if has_shapes else {})
    city = prepare(osm=write_map(tmp_path / "map.osm", ways), gtfs=feed)
    assert ways_driven(city, EAST) == ways_driven(city, WEST) == [ROW]
    assert city.streets.allowed.reshape(-1, 2)[city.streets.way_id == ROW].all()


@pytest.mark.parametrize(
    "barrier",
    ["planter", "log", "debris", "wall", "fence", "kissing_gate", "full-height_turnstile"],
)
def test_no_bus_drives_through_a_solid_barrier(prepare, tmp_path, barrier):
    ways = [*grid(), ([(500, 500), MIDDLE, (1000, 1000)], ROAD)]
    streets = prepare(
        osm=write_map(tmp_path / "map.osm", ways, {MIDDLE: {"barrier": barrier}})
    ).streets
    assert len(set(streets.tail.reshape(-1, 2)[streets.way_id == SHORTCUT].ravel())) == 4
