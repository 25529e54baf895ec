"""The ways that a bus may take through a map's junctions."""

from itertools import groupby

import numpy as np
import pytest

from tests.transit_islands.inputs.small_map import ROAD, box, tags_of, write_map
from transit_islands.inputs.osm.reader import read_osm
from transit_islands.preprocessing.area import StudyArea
from transit_islands.preprocessing.street_graph import build_streets
from transit_islands.preprocessing.turns import TurnGraph, preferred_pace

ONE_WAY = ROAD | {"oneway": "yes"}
# From the west (1) to a junction, and on to the north (2), east (3) or south (4).
JUNCTION = [([(-200, 0), (0, 0)], ONE_WAY)]
JUNCTION += [([(0, 0), end], ONE_WAY) for end in [(0, 200), (200, 0), (0, -200)]]


@pytest.fixture
def streets_of(tmp_path):
    def streets_of(*parts):
        street_map = read_osm(write_map(tmp_path / "map.osm", *parts))
        study_area = StudyArea.of(street_map, None, np.zeros((0, 2)))
        return build_streets(street_map, study_area.ways_xy, np.zeros((1, 2)))

    return streets_of


def drive(streets, first, last):
    """Return the ways on the preferred path from one way's start to another's end, or None."""
    graph = TurnGraph.of(streets, preferred_pace(streets))
    source = 2 * np.flatnonzero(streets.way_id == first)[:1]
    costs, before = graph.search(source, np.inf)
    node = graph.arrivals(costs, 2 * np.flatnonzero(streets.way_id == last)[-1:])[0, 0]
    if np.isinf(costs[0, node]):
        return None
    nodes = [node]
    while before[0, nodes[-1]] >= 0:
        nodes.append(before[0, nodes[-1]])
    return [way for way, _ in groupby(streets.way_id[graph.arc[nodes[::-1]] // 2].tolist())]


@pytest.mark.parametrize(
    ("tags", "exits"),
    [
        ("restriction=no_left_turn", [3, 4]),
        ("restriction=only_left_turn", [2]),
        ("restriction=no_left_turn except=psv", [2, 3, 4]),
        ("restriction=only_left_turn except=bicycle;bus", [2, 3, 4]),
        ("restriction=no_left_turn except=bicycle;taxi", [3, 4]),
        ("restriction:bus=no_left_turn", [3, 4]),
        ("type=restriction:bus restriction=no_left_turn", [3, 4]),
        ("restriction:hgv=no_left_turn", [2, 3, 4]),
        ("type=restriction:hgv restriction=no_left_turn", [2, 3, 4]),
        ("restriction=no_left_turn restriction:bus=none", [2, 3, 4]),
        ("restriction=no_right_turn_on_red", [2, 3, 4]),
    ],
)
def test_turn_restrictions_and_their_bus_exceptions(streets_of, tags, exits):
    turn = [("from", 1), ("via", (0, 0)), ("to", 2)], {"type": "restriction"} | tags_of(tags)
    streets = streets_of(JUNCTION, {}, [turn])
    assert [way for way in (2, 3, 4) if drive(streets, 1, way)] == exits


@pytest.mark.parametrize("members", [[("from", 1), ("to", 99)], [("from", 1)], [("to", 2)]])
def test_a_restriction_that_the_extract_cuts_binds_nobody(streets_of, members):
    turn = [*members, ("via", (0, 0))], tags_of("type=restriction restriction=only_left_turn")
    assert drive(streets_of(JUNCTION, {}, [turn]), 1, 3) == [1, 3]


@pytest.mark.parametrize(("rule", "exits"), [("no_left_turn", [6]), ("only_left_turn", [5])])
def test_a_restriction_through_a_way_binds_only_those_who_came_from_its_start(
    streets_of, rule, exits
):
    onward = [([(200, 0), (200, y)], ONE_WAY) for y in (200, -200)]
    ways = [*JUNCTION, *onward, ([(-100, -100), (0, 0)], ONE_WAY)]
    turn = [("from", 1), ("via", 3), ("to", 5)], {"type": "restriction", "restriction": rule}
    streets = streets_of(ways, {}, [turn])
    assert [way for way in (5, 6) if drive(streets, 1, way)] == exits
    assert [way for way in (5, 6) if drive(streets, 7, way)] == [5, 6]


def test_a_bollard_closes_a_street(streets_of):
    ways = [([(0, 0), (100, 0), (200, 0)], ROAD), ([(200, 0), (300, 0)], ROAD)]
    assert drive(streets_of(ways), 1, 2) == [1, 2]
    assert drive(streets_of(ways, {(100, 0): {"barrier": "bollard"}}), 1, 2) is None


def test_a_main_road_is_preferred_to_a_shorter_back_street(streets_of):
    ways = [
        ([(-100, 0), (0, 0)], ROAD),
        ([(0, 0), (600, 0)], {"highway": "residential"}),
        ([(0, 0), (300, 300), (600, 0)], ROAD),
        ([(600, 0), (700, 0)], ROAD),
    ]
    assert drive(streets_of(ways), 1, 4) == [1, 3, 4]


def test_a_bus_does_not_turn_back_where_a_street_only_changes_its_tags(streets_of):
    ways = [([(x, 0), (x + 100, 0)], ROAD) for x in (0, 100, 200)]
    assert drive(streets_of([*ways, ([(0, 0), (-100, 0)], ROAD)]), 1, 4) == [1, 2, 3, 2, 1, 4]


@pytest.mark.parametrize("keeps_right", [True, False])
def test_roundabouts_tell_which_side_traffic_keeps_to(streets_of, keeps_right):
    ring = box(0, 0, 20)[:: 1 if keeps_right else -1]
    assert streets_of([(ring, ROAD | {"junction": "roundabout"})]).keeps_right == keeps_right
