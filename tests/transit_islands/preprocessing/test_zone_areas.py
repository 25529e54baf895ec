"""A zone's trips are spread over its area."""

import json

import numpy as np
import pytest

from tests.transit_islands.inputs.small_map import box, grid, lonlat, write_map
from tests.transit_islands.preprocessing.small_city import OD_HEADER, drawn, has_note, write_table

CENTRES = {"west": (400, 1000), "east": (1600, 1000)}
STREETS = grid(9, 250, {"highway": "residential"})


@pytest.fixture
def zoned(prepare, tmp_path):
    def prepared(polygons=False, **settings):
        zones = write_table(
            tmp_path / "zones.csv",
            [["zone", "lon", "lat"], *([name, *lonlat(xy)] for name, xy in CENTRES.items())],
        )
        if polygons:
            features = [
                {
                    "type": "Feature",
                    "properties": {"zone": name},
                    "geometry": {"type": "Polygon", "coordinates": [lonlat(box(*xy, 300))]},
                }
                for name, xy in CENTRES.items()
            ]
            zones.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        rows = [["origin", "destination", "trips"], ["west", "east", 90], ["west", "west", 10]]
        files = {"osm": write_map(tmp_path / "streets.osm", STREETS), "zones": zones}
        return prepare(od=write_table(tmp_path / "od.csv", rows), **files | settings)

    return prepared


def ends(city):
    demand = city.demand
    origins, destinations = drawn(city, demand.origins_xy), drawn(city, demand.destinations_xy)
    return origins[demand.origin], destinations[demand.destination], demand.trips


def test_trips_are_spread_over_the_streets_nearest_to_each_centre(zoned):
    city = zoned()
    origins, destinations, trips = ends(city)
    assert trips.sum() == pytest.approx(100)
    assert trips[destinations[:, 0] > 1000].sum() == pytest.approx(90, abs=6)
    assert origins[:, 0].max() <= 1001 and np.ptp(origins[:, 1]) > 1900
    assert np.average(origins, axis=0, weights=trips) == pytest.approx([470, 1000], abs=60)
    assert has_note(city, "spread over the streets nearest to its centre")


@pytest.mark.parametrize("settings", [{}, {"osm": None}], ids=["with a map", "with none"])
def test_trips_stay_within_a_zones_polygon(zoned, settings):
    origins, _, trips = ends(zoned(polygons=True, **settings))
    assert trips.sum() == pytest.approx(100)
    assert 200 < np.abs(origins - CENTRES["west"]).max() <= 300


def test_known_homes_and_workplaces_draw_the_ends_of_trips(zoned, tmp_path):
    places = [((100, 200), "home", 30), ((700, 1800), "home", 10), ((1900, 100), "office", 5)]
    rows = [["lon", "lat", "kind", "size"], *([*lonlat(xy), *rest] for xy, *rest in places)]
    origins, destinations, trips = ends(zoned(places=write_table(tmp_path / "places.csv", rows)))
    assert trips[(origins == (100, 200)).all(axis=1)].sum() == pytest.approx(75)
    assert trips[(destinations == (1900, 100)).all(axis=1)].sum() == pytest.approx(90)


def test_centres_can_be_kept_and_a_city_with_no_areas_says_that_they_are(zoned):
    assert len(zoned(spread_zones=False).demand.trips) == 2
    city = zoned(osm=None)
    assert len(city.demand.trips) == 2 and has_note(city, "stay at its centre")


@pytest.mark.parametrize(("step", "is_spread"), [(800, True), (400, False)])
def test_points_that_lie_as_far_apart_as_zones_are_taken_for_centres(
    prepare, tmp_path, step, is_spread
):
    points = [lonlat((200 + x * step, 200 + y * step)) for x in range(3) for y in range(3)]
    rows = [OD_HEADER, *([*a, *b, 1] for a in points for b in points)]
    city = prepare(od=write_table(tmp_path / "od.csv", rows))
    assert city.demand.trips.sum() == pytest.approx(81)
    assert (len(city.demand.origins_xy) > 9) == is_spread == has_note(city, "spread_zones = false")


def test_the_search_has_other_points_for_the_same_trips(zoned):
    city = zoned()
    checked, searched = ends(city), ends(city.as_searched)
    assert np.array_equal(checked[2], searched[2])
    for ours, theirs in zip(checked[:2], searched[:2], strict=True):
        assert np.mean((ours != theirs).any(axis=1)) > 0.3
        centres = (np.average(xy, axis=0, weights=checked[2]) for xy in (ours, theirs))
        assert next(centres) == pytest.approx(next(centres), abs=60)
