"""Stops go to the street and side that their buses use, and links follow the streets."""

from itertools import combinations_with_replacement, pairwise, product

import networkx as nx
import numpy as np
import pytest

from tests.transit_islands.inputs.small_map import ROAD, grid, metres, write_map
from tests.transit_islands.preprocessing.small_city import (
    CROSS,
    EAST,
    WEST,
    drawn,
    has_note,
    numbers,
    ways_driven,
    write_lines,
)
from transit_islands.errors import InputError
from transit_islands.model.polylines import match_in_order
from transit_islands.model.shapes import links_on, shape
from transit_islands.model.stops import link_rows
from transit_islands.preprocessing.map_matching import _least_cost_choice
from transit_islands.preprocessing.turns import TurnGraph, preferred_pace

ONE_WAY = ROAD | {"oneway": "yes"}


def positions_of(city, point):
    """Return the point and the heading of each of a stop's positions."""
    stop_positions = city.stop_positions.stop == numbers(city, [point])
    at = city.stop_positions.arc[stop_positions], city.stop_positions.offset[stop_positions]
    poses = np.c_[drawn(city, city.streets.position(*at)), city.streets.heading(*at).round()]
    return poses.tolist()


@pytest.mark.parametrize("keeps_right", [True, False])
def test_stops_are_matched_to_their_side_whichever_side_traffic_keeps_to(
    prepare, tmp_path, keeps_right
):
    step = 1 if keeps_right else -1
    lines = {line: [pattern[::step] for pattern in CROSS[line]] for line in CROSS}
    city = prepare(gtfs=write_lines(tmp_path / "feed.zip", lines))
    assert [positions_of(city, point) for point in EAST] == [[[x, 500, step, 0]] for x, _ in EAST]
    assert [positions_of(city, point) for point in WEST] == [[[x, 500, -step, 0]] for x, _ in WEST]
    assert (city.stops.opposite[numbers(city, EAST)] == numbers(city, WEST[::-1])).all()
    assert city.streets.keeps_right == keeps_right
    for pattern in city.lines[0].patterns:
        assert pattern.link_metres == pytest.approx([500] * 3, abs=1)


def test_a_stop_nearer_a_side_street_stays_on_its_line(prepare, tmp_path):
    line = [EAST[0], (503, 488), EAST[2]]
    city = prepare(gtfs=write_lines(tmp_path / "feed.zip", {"1": [line, WEST]}))
    assert positions_of(city, line[1]) == [[503, 500, 1, 0]]
    assert ways_driven(city, line) == [2]


def test_a_stop_nearer_the_other_carriageway_stays_on_its_own(prepare, tmp_path):
    ways = [
        ([(0, 500), (50, 490), (1950, 490), (2000, 500)], ONE_WAY),
        ([(2000, 500), (1950, 510), (50, 510), (0, 500)], ONE_WAY),
    ]
    line = [EAST[0], (750, 505), EAST[2]]
    osm = write_map(tmp_path / "map.osm", ways)
    city = prepare(osm=osm, gtfs=write_lines(tmp_path / "feed.zip", {"1": [line, WEST]}))
    assert positions_of(city, line[1]) == [[750, 490, 1, 0]]


def test_a_stop_passes_over_a_piece_of_street_that_the_extract_cut_off(prepare, tmp_path):
    osm = write_map(tmp_path / "map.osm", [*grid(), ([(700, 493), (800, 493)], ROAD)])
    assert positions_of(prepare(osm=osm), EAST[1]) == [[750, 500, 1, 0]]


def test_a_stop_used_both_ways_has_two_positions(prepare, tmp_path):
    city = prepare(gtfs=write_lines(tmp_path / "feed.zip", {"1": [EAST, EAST[::-1]]}))
    assert positions_of(city, EAST[1]) == [[750, 500, 1, 0], [750, 500, -1, 0]]
    assert city.stops.opposite.tolist() == [0, 1, 2, 3]


def test_a_stop_far_from_any_street_is_kept_and_named(prepare, tmp_path):
    line = [EAST[0], (750, 250), EAST[2]]
    city = prepare(gtfs=write_lines(tmp_path / "feed.zip", {"1": [line, WEST]}))
    assert has_note(city, "over 100 m from any street: 1 (750_250)")
    assert city.lines[0].patterns[0].link_metres == pytest.approx([1.3 * 555.5] * 2, abs=1)
    assert city.links.open[link_rows(city.links, numbers(city, line))].all()


def test_a_link_follows_the_feeds_shape_where_two_ways_are_as_good(prepare, tmp_path):
    line = [(250, 492), (1250, 992)]
    for x, column in ((500, 7), (1000, 8)):
        shapes = {"1-0": [(250, 500), (x, 500), (x, 1000), (1250, 1000)]}
        city = prepare(gtfs=write_lines(tmp_path / "feed.zip", {"1": [line]}, shapes=shapes))
        assert ways_driven(city, line) == [2, column, 3]


def test_a_shape_against_a_one_way_street_is_not_followed_and_is_named(prepare, tmp_path):
    ways = [*grid(), ([(500, 500), (550, 300), (950, 300), (1000, 500)], ROAD)]
    ways[1] = [(0, 500), (500, 500)], ROAD
    ways += [([(1000, 500), (500, 500)], ONE_WAY), ([(1000, 500), (1500, 500)], ROAD)]
    line = [EAST[0], EAST[2]]
    feed = write_lines(tmp_path / "feed.zip", {"1": [line]}, shapes={"1-0": line})
    city = prepare(osm=write_map(tmp_path / "map.osm", ways), gtfs=feed)
    assert ways_driven(city, line) == [2, 11, 13]
    assert has_note(city, "longer than their line's shape: 1 (250_492 to 1250_492)")


def test_an_express_link_is_closed_to_new_lines(prepare, tmp_path):
    city = prepare(gtfs=write_lines(tmp_path / "feed.zip", CROSS | {"X": [EAST[::3]]}))
    assert not city.links.open[link_rows(city.links, numbers(city, EAST[::3]))].any()
    assert city.links.open[link_rows(city.links, numbers(city, EAST))].all()


def test_open_links_pass_no_stop_and_chain_into_every_preferred_way(cross):
    streets, stop_positions, links = cross.streets, cross.stop_positions, cross.links
    for row in np.flatnonzero(links.open):
        assert not np.isin(cross.link_geometry.arcs[row][1:-1], stop_positions.arc).any()
    graph = TurnGraph.of(streets, preferred_pace(streets))
    on_streets = nx.floyd_warshall_numpy(
        nx.from_scipy_sparse_array(graph.costs, create_using=nx.DiGraph)
    )
    rest = graph.rest_of(stop_positions.arc, stop_positions.offset)
    expected = rest[:, None] + on_streets[np.ix_(stop_positions.arc, stop_positions.arc)] - rest
    chains = nx.DiGraph()
    chains.add_weighted_edges_from(np.c_[links.origin, links.target, links.cost][links.open])
    assert nx.floyd_warshall_numpy(chains, stop_positions.stop.tolist()) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_choice_of_streets_along_a_line_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    own, between = rng.random((5, 3)), rng.random((4, 3, 3))
    best = min(
        product(range(3), repeat=5),
        key=lambda c: own[range(5), c].sum() + between[range(4), c[:-1], c[1:]].sum(),
    )
    assert tuple(_least_cost_choice(own, np.array([*pairwise(range(5))]), between)) == best


@pytest.mark.parametrize("seed", range(5))
def test_stops_are_matched_to_a_shape_as_well_as_their_order_allows(seed):
    stops, points = np.split(np.random.default_rng(seed).random((11, 2)), [4])
    best = min(
        combinations_with_replacement(range(7), 4),
        key=lambda chosen: np.hypot(*(points[list(chosen)] - stops).T).sum(),
    )
    assert tuple(match_in_order(stops, points)) == best


def test_a_pattern_is_drawn_along_its_streets(cross):
    line = cross.lines[0]
    drawing = shape(cross, line, line.patterns[0])
    assert metres(drawing.lonlat).round().tolist() == [[x, 500] for x in range(250, 1751, 250)]
    assert drawing.stop_metres == pytest.approx([0, 500, 1000, 1500], abs=0.5)


def test_streets_are_found_by_name_or_way_id(cross):
    chosen = links_on(cross, ["  ROW  500"])
    assert (chosen == links_on(cross, ["way/2"])).all()
    assert chosen[link_rows(cross.links, numbers(cross, EAST))].all()
    assert not chosen[link_rows(cross.links, cross.lines[1].patterns[0].stops)].any()
    with pytest.raises(InputError, match="Did you mean 'Row 500'"):
        links_on(cross, ["Rwo 500"])
