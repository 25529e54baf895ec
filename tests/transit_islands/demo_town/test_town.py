from collections import Counter

import numpy as np
import osmium
import pytest

from transit_islands.demo_town import write_town
from transit_islands.demo_town.streets import lay_streets
from transit_islands.inputs.gtfs import read_timetable


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"))


def test_twelve_lines_run_both_ways_at_a_bus_speed(town):
    timetable = read_timetable([town.gtfs], town.date)
    assert timetable.notes == ()
    assert len({(trip.route, trip.direction) for trip in timetable.trips}) == 24
    xy = timetable.stops.rough_xy()
    assert 5000 < np.ptp(xy, axis=0).min() < np.ptp(xy, axis=0).max() < 7500
    for trip in timetable.trips:
        metres = np.hypot(*np.diff(xy[trip.stops], axis=0).T).sum()
        assert 14 < 3.6 * metres / np.ptp(trip.arrival_seconds) < 26
    assert min(Counter(timetable.stops.names).values()) == 2


def test_the_map_has_all_that_a_town_needs(town):
    tags = {(tag.k, tag.v) for item in osmium.FileProcessor(town.osm) for tag in item.tags}
    assert tags >= {
        *(("highway", kind) for kind in ("primary", "secondary", "tertiary", "residential")),
        *[("oneway", "yes"), ("waterway", "river"), ("name", "Generated River")],
        *[("building", "apartments"), ("amenity", "school"), ("office", "company")],
    }


def test_the_river_has_three_bridges():
    streets = lay_streets(1, np.random.default_rng(0)).streets
    assert sum({1, 2} <= {row for _, row in street.junctions} for street in streets) == 3


def test_a_seed_gives_the_same_files_and_another_seed_others(town, tmp_path):
    again, other = write_town(tmp_path / "again"), write_town(tmp_path / "other", seed=1)
    assert again.osm.read_bytes() == town.osm.read_bytes() != other.osm.read_bytes()
    assert again.gtfs.read_bytes() == town.gtfs.read_bytes() != other.gtfs.read_bytes()


@pytest.mark.slow
def test_scale_multiplies_stops_and_lines(town, tmp_path):
    larger = write_town(tmp_path, scale=4)
    small, large = (read_timetable([files.gtfs], files.date) for files in (town, larger))
    assert len(large.routes) == 48
    assert 3 < len(large.stops.ids) / len(small.stops.ids) < 5.5
