"""Walks follow the ways that people may walk on."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transit_islands as ti
from tests.transit_islands.inputs.small_map import ROAD, box, grid, lonlat, tags_of, write_map
from tests.transit_islands.preprocessing.small_city import (
    EAST,
    OD_HEADER,
    WEST,
    has_note,
    write_lines,
    write_table,
)
from transit_islands.model.arrays import Ragged
from transit_islands.model.footways import Footways
from transit_islands.model.walks import straight_links

FOOTWAY = {"highway": "footway"}
BANKS = [
    ([(0, 500), (300, 500), (2000, 500)], ROAD),
    ([(0, 700), (300, 700), (2000, 700)], ROAD),
    ([(2000, 500), (2000, 700)], ROAD),
    ([(-100, 650), (1900, 650)], {"waterway": "river"}),
]
BY_THE_BRIDGE = 1700 + 200 + 1700


@pytest.fixture
def across(prepare, tmp_path):
    """A city on two banks, with one trip across the river and a bridge 1,700 m downstream."""

    def prepared(*ways, nodes=None, relations=(), start=(300, 500), end=(300, 700)):
        return prepare(
            osm=write_map(tmp_path / "banks.osm", [*BANKS, *ways], nodes, relations),
            gtfs=write_lines(tmp_path / "bank.zip", {"1": [EAST, WEST]}),
            od=write_table(tmp_path / "od.csv", [OD_HEADER, [*lonlat(start), *lonlat(end), 1]]),
        )

    return prepared


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ("highway=footway", True),
        ("highway=steps", True),
        ("highway=cycleway", True),
        ("highway=residential oneway=-1", True),
        ("highway=service access=private foot=yes", True),
        ("highway=service access=destination", True),
        ("highway=motorway foot=yes", True),
        ("highway=trunk motorroad=yes sidewalk=right", True),
        ("highway=trunk motorroad=yes sidewalk:left=yes", True),
        ("highway=busway sidewalk:both=yes", True),
        ("public_transport=platform", True),
        ("railway=platform", True),
        ("man_made=pier", True),
        ("highway=busway sidewalk=separate", False),
        ("highway=motorway", False),
        ("highway=motorway_link", False),
        ("highway=trunk motorroad=yes", False),
        ("highway=busway", False),
        ("highway=cycleway foot=no", False),
        ("highway=path access=private", False),
        ("highway=construction", False),
        ("highway=proposed", False),
    ],
)
def test_a_crossing_is_used_only_if_people_may_walk_on_it(across, tags, is_open):
    city = across(([(300, 500), (300, 700)], tags_of(tags)))
    assert city.walks.on_foot[0] == pytest.approx(200 if is_open else BY_THE_BRIDGE, abs=3)


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ("barrier=gate", True),
        ("barrier=gate access=private foot=yes", True),
        ("barrier=lift_gate access=private", True),
        ("barrier=gate access=private", False),
        ("barrier=gate locked=yes", False),
        ("barrier=fence", False),
        ("barrier=wall", False),
    ],
)
def test_a_private_gate_closes_a_footway(across, tags, is_open):
    way = [(300, 500), (300, 600), (300, 700)], FOOTWAY
    city = across(way, nodes={(300, 600): tags_of(tags)})
    assert city.walks.on_foot[0] == pytest.approx(200 if is_open else BY_THE_BRIDGE, abs=3)


def test_a_point_joins_its_own_bank_though_the_other_is_nearer(across):
    assert across(start=(300, 640)).walks.on_foot[0] == pytest.approx(140 + BY_THE_BRIDGE, abs=3)


def test_a_point_joins_its_own_side_of_a_motorway_unless_that_is_in_a_tunnel(across):
    for tags, metres in (("highway=motorway", 300), ("highway=motorway tunnel=yes", 100)):
        ways = [
            ([(0, 450), (600, 450)], tags_of(tags)),
            ([(0, 500), (0, 100), (600, 100)], FOOTWAY),
        ]
        city = across(*ways, start=(300, 400), end=(300, 500))
        anchor = city.footways.anchor(city.demand.origins_xy)
        assert anchor.connector[0] == pytest.approx(metres, abs=2)


@pytest.mark.parametrize(
    ("tags", "is_obstacle"),
    [
        ("natural=water", True),
        ("barrier=wall", True),
        ("natural=cliff", True),
        ("railway=subway", True),
        ("railway=subway tunnel=yes", False),
        ("railway=tram", False),
    ],
)
def test_a_point_is_not_joined_across_an_obstacle(across, tags, is_obstacle):
    between = [(100, 440), (500, 440), (500, 460), (100, 460), (100, 440)], tags_of(tags)
    behind = [(0, 500), (0, 300), (300, 300)], FOOTWAY
    city = across(between, behind, start=(300, 420), end=(300, 500))
    assert city.walks.on_foot[0] == pytest.approx(120 + 800 if is_obstacle else 80, abs=3)


@pytest.mark.parametrize("tags", ["tunnel=yes", "bridge=viaduct", "level=-1"])
def test_a_home_joins_the_ground_and_not_what_passes_under_or_over_it(across, tags):
    other_level = [(0, 500), (0, 410), (900, 410)], ROAD | tags_of(tags)
    city = across(other_level, start=(300, 400), end=(300, 500))
    assert city.walks.on_foot[0] == pytest.approx(100, abs=3)


def test_a_stop_on_a_bridge_is_entered_from_the_bridge(prepare, tmp_path):
    ways = [*grid(), ([(740, 0), (740, 1000)], ROAD | {"tunnel": "no"})]
    ways[1] = ways[1][0], ROAD | {"bridge": "yes"}  # It carries line 1, over the street at 740.
    trip = [*lonlat((740, 400)), *lonlat((1750, 500)), 1]
    od = write_table(tmp_path / "od.csv", [OD_HEADER, trip])
    ways[0] = [(0, 0), (500, 0), (740, 0), (1000, 0), (1500, 0), (2000, 0)], ROAD
    city = prepare(osm=write_map(tmp_path / "map.osm", ways), od=od)
    assert city.walks.access.metres.min() > 400 + 240


@pytest.mark.parametrize("streets", ["highway=residential", "highway=residential access=private"])
def test_an_estate_lets_its_own_people_in_and_out_and_nobody_through(across, streets):
    estate = [(300, 500), (300, 520), (300, 540), (300, 600), (300, 680), (300, 700)]
    ways = [(estate[:2], FOOTWAY), (estate[1:5], tags_of(streets)), (estate[4:], FOOTWAY)]
    gates = dict.fromkeys([estate[1], estate[4]], tags_of("barrier=gate access=private"))
    for start, end, metres in ((600, 700, 100), (500, 600, 100), (500, 700, BY_THE_BRIDGE)):
        city = across(*ways, nodes=gates, start=(300, start), end=(300, end))
        assert city.walks.on_foot[0] == pytest.approx(metres, abs=3)


@pytest.mark.parametrize("is_relation", [False, True])
def test_a_square_is_crossed_in_a_straight_line(across, is_relation):
    ring, tags = (
        [(300, 500), (700, 600), (300, 700), (-100, 600), (300, 500)],
        {"highway": "pedestrian"},
    )
    way = ring, {} if is_relation else tags | {"area": "yes"}
    relations = [([("outer", 5)], tags | {"type": "multipolygon"})] * is_relation
    assert across(way, relations=relations).walks.on_foot[0] == pytest.approx(200, abs=3)


def test_nobody_walks_to_an_island_that_has_no_streets(across):
    coasts = [([(-900, 450), (2900, 450)], {"natural": "coastline"})]
    coasts += [(box(300, 200, 150), {"natural": "coastline"})]
    assert across(*coasts, start=(300, 200), end=(300, 500)).walks.on_foot[0] > 100_000
    assert across(*coasts, start=(200, 200), end=(400, 200)).walks.on_foot[0] == 260


def test_a_fragment_of_footway_traps_no_walk(across):
    city = across(([(290, 560), (310, 560)], FOOTWAY), start=(300, 555), end=(900, 500))
    assert city.walks.on_foot[0] == pytest.approx(55 + 600, abs=3)


def test_stops_across_the_river_are_out_of_reach_and_the_trip_is_timed_by_the_bridge(across):
    city = across()
    assert len(city.walks.access.stop) == 6 and not len(city.walks.egress.stop)
    [network] = ti.evaluate(city)
    assert network.timetable_minutes == pytest.approx(BY_THE_BRIDGE / 80, abs=0.1)
    assert network.mean_minutes == pytest.approx(network.timetable_minutes)


def test_a_given_radius_chooses_the_stops_and_the_streets_still_time_the_walk(across):
    city = across()
    assert ti.evaluate(city, access_metres=1600)[0].mean_minutes < 42
    assert ti.evaluate(city, access_metres=1600, walk_kmh=3)[0].mean_minutes > 42


def test_a_city_with_no_map_walks_in_straight_lines_and_says_so(prepare):
    city = prepare(osm=None)
    assert city.walks is None and has_note(city, "1.3 times the straight line")
    assert ti.evaluate(city, access_metres=1)[0].mean_minutes == pytest.approx(650 / 80, abs=0.05)


def test_a_stop_that_a_feed_adds_can_be_walked_to(prepare, tmp_path):
    trip = [*lonlat((20, 1900)), *lonlat((1980, 1900)), 1]
    osm = write_map(tmp_path / "map.osm", grid())
    city = prepare(osm=osm, od=write_table(tmp_path / "od.csv", [OD_HEADER, trip]))
    feed = write_lines(tmp_path / "new.zip", {"9": [[(100, 1992), (1900, 1992)]]})
    assert ti.evaluate(city, feed)[0].direct_share == 1


@given(st.integers(0, 10_000))
def test_walks_agree_with_networkx_on_the_graph_split_at_every_point(seed):
    rng = np.random.default_rng(seed)
    junctions, ends = rng.integers(0, 9000, (8, 2)), rng.integers(0, 8, (14, 2))
    lines = [np.r_[junctions[a], rng.integers(0, 9000, 2), junctions[b]] for a, b in ends]
    footways = Footways(Ragged.of(lines), ends, Ragged.of([]))
    points = footways.anchor(rng.uniform(0, 900, (6, 2)))
    graph = nx.MultiGraph()
    for edge, (line, (a, b)) in enumerate(zip(lines, ends.tolist(), strict=True)):
        length = np.hypot(*np.diff(line.reshape(-1, 2) / 10, axis=0).T).sum()
        on_it = sorted((points.offset[k], f"p{k}") for k in np.flatnonzero(points.edge == edge))
        nodes = [(0, a), *on_it, (length, b)]
        for (start, tail), (end, head) in pairwise(nodes):
            graph.add_edge(tail, head, weight=max(end - start, 0))
    [(_, found)] = footways.walks(points, points, 1500)
    for a, b in np.ndindex(6, 6):
        connectors = points.connector[a] + points.connector[b]
        along = nx.single_source_dijkstra_path_length(graph, f"p{a}").get(f"p{b}", np.inf)
        expected, apart = along + connectors, np.hypot(*(points.xy[a] - points.xy[b]))
        if points.edge[a] == points.edge[b] and apart < connectors:
            expected = apart
        assert found[a, b] == pytest.approx(expected if expected <= 1500 else np.inf, abs=1e-3)


def test_straight_walks_reach_every_stop_within_the_radius():
    places = np.array([[0.0, 0], [9000, 0], [300, 400]])
    near = straight_links(places, np.array([[300.0, 400], [0, 0], [0, -501]]), 500)
    found = list(zip(near.place, near.stop, near.metres, strict=True))
    assert found == [(0, 0, 650), (0, 1, 0), (2, 0, 0), (2, 1, 650)]
