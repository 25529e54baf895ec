"""From files to a city: with all the data, with less, and with the wrong data."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from tests.transit_islands.inputs.small_map import box, grid, lonlat, tags_of, write_map
from tests.transit_islands.preprocessing.small_city import (
    CROSS,
    EAST,
    NORTH,
    SOUTH,
    WEST,
    drawn,
    has_note,
    numbers,
    stop_id,
    write_lines,
    write_table,
)
from transit_islands.errors import InputError
from transit_islands.model.stops import strong_parts
from transit_islands.preprocessing.import_feed import plan_of_feed
from transit_islands.preprocessing.notes import with_file_names
from transit_islands.preprocessing.speeds import DEFAULT_SPEEDS
from transit_islands.settings.prepare import PrepareSettings


def write_boundary(path, ring):
    path.write_text(json.dumps({"type": "Polygon", "coordinates": [list(map(lonlat, ring))]}))
    return path


def flagged(city, flags):
    return {city.stops.ids[stop] for stop in np.flatnonzero(flags)}


def visits(city, line):
    return [drawn(city, city.stops.xy[pattern.stops]).tolist() for pattern in line.patterns]


def is_joined_both_ways(city):
    origin, target = city.links.origin[city.links.open], city.links.target[city.links.open]
    return len(set(strong_parts(origin, target, len(city.stops.ids)))) == 1


def test_existing_lines_stops_and_terminals(cross):
    assert [visits(cross, line) for line in cross.lines] == np.array([*CROSS.values()]).tolist()
    for pattern in (pattern for line in cross.lines for pattern in line.patterns):
        assert (pattern.headway_seconds, pattern.link_seconds.tolist()) == (600, [100] * 3)
    ends = {stop_id(p[end]) for p in (EAST, WEST, NORTH, SOUTH) for end in (0, -1)}
    assert flagged(cross, cross.stops.terminal) == ends
    assert cross.notes[0] == (
        "Grid, Wednesday 2023-03-15, 07:00-09:00: 16 stops, 8 terminals, 2 bus lines in "
        "4 patterns, and 2.0 buses on the road."
    )
    assert is_joined_both_ways(cross)


def test_stops_are_ranked_by_the_lines_through_them(prepare, tmp_path):
    city = prepare(gtfs=write_lines(tmp_path / "feed.zip", CROSS | {"3": [EAST[:2], EAST[:3]]}))
    assert city.stops.lines_through[numbers(city, EAST)].tolist() == [2, 2, 2, 1]


def test_running_out_of_memory_names_the_largest_file_and_a_remedy(prepare, monkeypatch):
    def exhaust_memory(*_):
        raise MemoryError

    monkeypatch.setattr("transit_islands.preprocessing.pipeline.build_streets", exhaust_memory)
    with pytest.raises(InputError, match=r"\.osm: preparing the city needs more memory .* Cut"):
        prepare()


def test_a_city_does_not_depend_on_where_its_files_are(cross, prepare):
    assert prepare().digest() == cross.digest()


@pytest.mark.parametrize(
    ("paths", "note", "expected"),
    [
        (["/a b/feed.zip"], "/a b/feed.zip/stops.txt: 1 row.", "feed.zip/stops.txt: 1 row."),
        (["/d/od.csv", "/d/z"], "/d/od.csv: not in /d/z (row 2).", "od.csv: not in z (row 2)."),
        (
            ["/d/a/f.zip", "/d/b/f.zip"],
            "/d/a/f.zip, /d/b/f.zip: no date.",
            "a/f.zip, b/f.zip: no date.",
        ),
    ],
)
def test_notes_name_files_without_their_folders(paths, note, expected):
    assert with_file_names([note], map(Path, paths)) == (expected,)


def test_a_tram_keeps_its_own_times_and_stays_off_the_streets(prepare, tmp_path):
    tram = [(100, 100), (300, 300), (900, 900)]
    city = prepare(
        gtfs=write_lines(tmp_path / "f.zip", CROSS | {"T": [tram]}, route_types={"T": 0})
    )
    assert [line.is_bus for line in city.lines] == [True, True, False]
    assert city.lines[2].patterns[0].link_seconds.tolist() == [100, 100]
    assert not np.isin(
        numbers(city, tram), np.r_[city.links.origin, city.stop_positions.stop]
    ).any()


@pytest.mark.parametrize("edge", ["boundary", "osm"])
def test_lines_are_cut_at_the_boundary_or_the_maps_edge(prepare, tmp_path, edge):
    files = {
        "boundary": write_boundary(tmp_path / "area.geojson", box(700, 700, 700)),
        "osm": write_map(tmp_path / "part.osm", grid(4)),
    }
    city = prepare(**{edge: files[edge]})
    assert visits(city, city.lines[0]) == np.array([EAST[:3], WEST[1:]]).tolist()
    boundary_stops = {stop_id(point) for point in (EAST[2], WEST[1], NORTH[2], SOUTH[1])}
    assert (
        flagged(city, city.stops.boundary) == boundary_stops <= flagged(city, city.stops.terminal)
    )
    assert city.lines[0].patterns[0].link_seconds.tolist() == [100, 100]
    assert has_note(city, "1.3 buses on the road")
    assert has_note(city, "4 of 16 stops lie outside the area, which cuts 2 lines")


def test_a_line_that_leaves_and_comes_back_is_two_pieces(prepare, tmp_path):
    notched = [
        (0, 0),
        (900, 0),
        (900, 900),
        (1100, 900),
        (1100, 0),
        (2000, 0),
        (2000, 2000),
        (0, 2000),
    ]
    line = [*EAST[:2], (1000, 492), *EAST[2:]]
    boundary = write_boundary(tmp_path / "area.geojson", [*notched, (0, 0)])
    city = prepare(boundary=boundary, gtfs=write_lines(tmp_path / "feed.zip", {"1": [line]}))
    assert visits(city, city.lines[0]) == np.array([EAST[:2], EAST[2:]]).tolist()


def test_without_a_feed_lines_come_from_a_table(prepare, tmp_path):
    rows = [["line", "sequence", "lon", "lat"], *(["A", k, *lonlat(p)] for k, p in enumerate(EAST))]
    city = prepare(gtfs=None, existing=write_table(tmp_path / "lines.csv", rows))
    assert visits(city, city.lines[0]) == np.array([EAST, EAST[::-1]]).tolist()
    assert city.speeds is DEFAULT_SPEEDS
    assert city.lines[0].patterns[1].link_seconds.tolist() == [20 + 500 * 3.6 / 24] * 3
    for assumed in ("Speeds are assumed", "every 10 minutes", "return by the same stops: A"):
        assert has_note(city, assumed)


def test_without_a_feed_lines_come_from_route_relations(prepare, tmp_path):
    nodes = {point: {"name": stop_id(point)} for point in EAST + WEST}
    tags = tags_of("type=route route=bus ref=1 interval=15")
    routes = [([*(("platform", point) for point in p), ("", 2)], tags) for p in (EAST, WEST)]
    routes.append(([("", 8)], tags_of("type=route route=bus ref=2")))
    city = prepare(gtfs=None, osm=write_map(tmp_path / "map.osm", grid(), nodes, routes))
    listed, unlisted = city.lines
    assert visits(city, listed) == np.array([EAST, WEST]).tolist()
    assert [pattern.headway_seconds for pattern in listed.patterns] == [900, 900]
    assert unlisted.patterns[0].link_metres == pytest.approx([330] * 6, abs=20)
    assert has_note(city, "1 of the map's 3 bus routes list no stops")


def test_without_buses_stops_and_terminals_are_proposed_along_main_roads(prepare, tmp_path):
    lane = [(500, 500), (700, 700)], {"highway": "residential"}
    city = prepare(gtfs=None, osm=write_map(tmp_path / "map.osm", [*grid(), lane]))
    assert not city.lines and has_note(city, "There are no existing bus lines")
    assert 11 not in city.streets.way_id[city.stop_positions.arc // 2]
    assert 250 < 2 * 20_000 / len(city.stops.ids) < 600
    assert city.stops.terminal.sum() >= 4
    assert (city.stops.opposite != np.arange(len(city.stops.ids))).all()
    assert is_joined_both_ways(city)


def test_without_streets_new_lines_keep_to_the_feeds_links(prepare):
    city = prepare(osm=None)
    assert not city.uses_osm and city.links.open.tolist() == [True] * 12
    assert city.lines[0].patterns[0].link_seconds.tolist() == [100] * 3
    assert (city.stops.opposite[numbers(city, EAST)] == numbers(city, WEST[::-1])).all()


def test_files_that_do_not_fit_together_are_refused(prepare, tmp_path):
    far = {"1": [[(x + 90_000, y) for x, y in EAST]]}
    for changes, message in [
        (
            {"gtfs": write_lines(tmp_path / "far.zip", far)},
            r"far\.zip and .*grid\.osm do not overlap",
        ),
        ({"boundary": write_boundary(tmp_path / "b.json", box(90_000, 0, 9))}, "lies off the map"),
        ({"peak": "20:00-21:00"}, "no bus runs in 20:00-21:00. Choose another --peak"),
        ({"date": "2024-01-01"}, "no bus runs on 2024-01-01.*try --date 2023-03"),
    ]:
        with pytest.raises(InputError, match=message):
            prepare(**changes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"od": "a"}, "give streets with --osm"),
        ({"gtfs": "a"}, "there is no demand"),
        ({"osm": "a", "gtfs": "b", "existing": "c"}, "not both"),
        ({"osm": "a", "zones": "b"}, "give that too"),
        ({"osm": "a", "peak": "9:00-7:00"}, "like 07:00-09:00"),
        ({"osm": "a", "rings": [[3, 0.7], [2, 0.3]]}, "growing radii"),
    ],
)
def test_settings_that_make_no_city_are_refused(settings, message):
    with pytest.raises(ValidationError, match=re.escape(message)):
        PrepareSettings(**settings)


def test_another_feed_keeps_its_own_times_and_may_add_stops(cross, tmp_path):
    edited = {"1": [EAST], "new": [[EAST[0], (508, 750)]]}
    city, plan = plan_of_feed(cross, write_lines(tmp_path / "f.zip", edited, link_seconds=9))
    same, new = plan.lines
    assert same.patterns[0].link_seconds.tolist() == [9] * 3
    assert has_note(city, "quicker than today's buses suggest: 1 by 91%, new by 91%")
    assert city.stops.ids == (*cross.stops.ids, "508_750")
    assert new.patterns[0].link_metres == pytest.approx([500], abs=1)
    # It is as long by the streets as the existing links, and shorter in a straight line.
    assert 95 <= city.pattern_along(new.patterns[0].stops, 600, 0).link_seconds[0] <= 105
    assert city.links.open.sum() == cross.links.open.sum()


def test_a_feed_of_another_city_is_refused(cross, tmp_path):
    far = write_lines(tmp_path / "far.zip", {"1": [[(x + 90_000, y) for x, y in EAST]]})
    with pytest.raises(InputError, match="nothing runs within Grid"):
        plan_of_feed(cross, far)


@pytest.mark.parametrize(("file", "name"), [("gtfs.zip", "Buses"), ("my_town.zip", "My Town")])
def test_a_feed_with_no_name_of_its_own_gives_the_city_that_of_its_agency(
    prepare, tmp_path, file, name
):
    assert prepare(osm=None, gtfs=write_lines(tmp_path / file, {"1": [EAST]})).name == name
