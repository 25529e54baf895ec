"""The default demand is a gravity model, and the paper's rule can still be chosen."""

import numpy as np
import pytest

import transit_islands as ti
from tests.transit_islands.inputs.small_map import box, grid, lonlat, tags_of, write_map
from tests.transit_islands.preprocessing.small_city import has_note, write_table
from transit_islands.model.demand import Places
from transit_islands.preprocessing.gravity import gravity_demand


def trips_to(*goals):
    """The trips from 2,000 residents to each place, given as (x, y, kind, size)."""
    xy = np.array([(0, 0), *(goal[:2] for goal in goals)], float)
    kinds, sizes = ("community", *(goal[2] for goal in goals)), [2000, *(x[3] for x in goals)]
    demand = gravity_demand(Places(xy, kinds, np.array(sizes, float)), None, "a test")
    nearest = np.linalg.norm(demand.destinations_xy[:, None] - xy[1:], axis=2).argmin(axis=1)
    return np.bincount(nearest[demand.destination], demand.trips, len(goals))


def test_the_mix_of_purposes_does_not_depend_on_the_sizes_of_schools():
    found = trips_to((3000, 0, "office", 50), (0, 3000, "school", 40_000))
    assert found == pytest.approx([100 * 2 / 3, 100 / 3])


def test_shops_and_hospitals_draw_their_own_trips_and_their_staff():
    goals = (3000, 0, "office", 8), (0, 3000, "school", 1), (-3000, 0, "shop", 1)
    assert trips_to(*goals, (0, -3000, "health", 1)) == pytest.approx([40, 25, 15 + 5, 10 + 5])


def test_pull_is_size_times_the_deterrence_of_distance():
    near, large, far = trips_to(
        (2500, 0, "office", 1), (0, 2500, "office", 3), (-7500, 0, "office", 1)
    )
    assert (large / near, far / near) == pytest.approx((3, 3 / np.e**2))


def test_a_home_far_from_everything_still_travels():
    assert trips_to((3e6, 0, "office", 1)) == pytest.approx([100])


def test_a_map_of_streets_alone_gives_demand_and_says_how(prepare, tmp_path):
    ways = grid() + grid(20, 100, {"highway": "residential"})
    city = prepare(osm=write_map(tmp_path / "roads.osm", ways), od=None)
    assert has_note(city, "stand for the homes") and has_note(city, "main streets stand for")
    assert has_note(city, "50% to work, 25% to education") and has_note(city, "the median trip is")
    assert ti.evaluate(city)[0].direct_share > 0


def test_places_that_no_stop_could_serve_make_no_trips(prepare, tmp_path):
    places = [((300, 400), "home"), ((300, 5000), "home"), ((1700, 400), "shop")]
    rows = [["lon", "lat", "kind", "size"], *([*lonlat(xy), kind, 100] for xy, kind in places)]
    city = prepare(osm=None, od=None, places=write_table(tmp_path / "places.csv", rows))
    assert city.demand.trips.tolist() == pytest.approx([5])
    assert has_note(city, "from every stop make no bus trips: 1 of 3")


def test_the_map_gives_shops_clinics_and_estates_each_once(prepare, tmp_path):
    areas = {"shop=mall": (600, 600), "landuse=industrial": (1500, 1500), "building=house": (0, 0)}
    ways = grid() + [(box(*xy, 100), tags_of(tags)) for tags, xy in areas.items()]
    nodes = {(610, 610): {"shop": "shoes"}, (90, 900): {"amenity": "hospital"}}
    places = prepare(osm=write_map(tmp_path / "map.osm", ways, nodes), od=None).places
    sizes = dict(zip(places.kinds[1:], places.sizes[1:].round(), strict=True))
    assert (len(places.kinds), sizes) == (4, {"health": 1000, "shop": 600, "estate": 100})


@pytest.mark.parametrize(
    ("settings", "model"),
    [
        ({}, "gravity model"),
        ({"preset": "paper"}, "70% out to 3 km"),
        ({"rings": [[3, 0.7], [6, 0.3]]}, "70% out to 3 km"),
        ({"by_population": True}, "shared by population"),
    ],
)
@pytest.mark.slow
def test_the_papers_rule_is_chosen_by_its_preset_or_its_settings(town_files, settings, model):
    assert model in ti.prepare(osm=town_files.osm, **settings).demand.basis
