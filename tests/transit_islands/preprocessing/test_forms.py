"""However a table is saved, it gives the same city; however it is damaged, no traceback."""

import json
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pyproj
import pytest

from tests.transit_islands.inputs.small_map import box, grid, lonlat, tags_of, write_map
from tests.transit_islands.inputs.table_forms import FORMS, as_text
from tests.transit_islands.inputs.test_damage import FEED, damaged, outcome
from tests.transit_islands.preprocessing.small_city import (
    EAST,
    NORTH,
    OD_HEADER,
    drawn,
    write_table,
)
from transit_islands.preprocessing.pipeline import prepare_city
from transit_islands.settings.prepare import PrepareSettings

pytestmark = pytest.mark.slow

A, B, C = (lonlat(point) for point in [(120, 430), (1620, 380), (930, 1540)])
TABLES = {
    "existing": [["line", "sequence", "lon", "lat", "headway"]]
    + [["01", k, *lonlat(point), 7.5] for k, point in enumerate(EAST)]
    + [["1", k, *lonlat(point), 12.0] for k, point in enumerate(NORTH)],
    "places": [
        ["lon", "lat", "kind", "size"],
        [*A, "community", 1200.5],
        [*B, "school", 400.0],
        [*C, "office", 35.25],
    ],
    "grid": [["lon", "lat", "population", "jobs"], [*A, 90.5, 0.0], [*B, 20.0, 1500.0]],
    "points": [OD_HEADER, [*A, *B, 2.5], [*B, *C, 1200.0]],
    "zoned": [["origin", "destination", "trips"], ["01", "1", 2.5], ["1", "002", 1200.0]],
    "zones": [["zone", "lon", "lat"], ["01", *A], ["1", *B], ["002", *C]],
}
DEMANDS = [
    {"places": "places"},
    {"places": "grid"},
    {"od": "points"},
    {"od": "zoned", "zones": "zones"},
]


def city_of(folder, form, demand, **settings):
    files = {key: folder / name for key, name in {"existing": "existing", **demand}.items()}
    for path in files.values():
        path.write_bytes(form(TABLES[path.name]))
    return prepare_city(PrepareSettings(**files, **settings, date="2023-03-15"))


def digest(city):
    """Notes differ, since they tell of encodings that were inferred."""
    return replace(city, note_records=()).digest()


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return [city_of(tmp_path_factory.mktemp("clean"), FORMS["clean"], each) for each in DEMANDS]


def test_the_clean_tables_give_the_city_that_they_describe(clean):
    assert [(line.name, line.patterns[0].headway_seconds) for line in clean[0].lines] == [
        ("01", 450),
        ("1", 720),
    ]
    totals = [city.demand.trips.sum() for city in clean]
    assert totals == pytest.approx([0.05 * 1200.5, 0.05 * 110.5, 1202.5, 1202.5])


@pytest.mark.parametrize("form", FORMS)
def test_each_kind_of_table_gives_the_same_city_in_every_form(clean, tmp_path, form):
    cities = [city_of(tmp_path, FORMS[form], demand) for demand in DEMANDS]
    assert list(map(digest, cities)) == list(map(digest, clean))


def test_places_in_geojson_give_the_same_city(clean, tmp_path):
    def as_geojson(rows):
        if "kind" not in rows[0]:
            return FORMS["clean"](rows)
        features = [
            {"geometry": {"type": "Point", "coordinates": at}, "properties": {"kind": k, "size": n}}
            for *at, k, n in rows[1:]
        ]
        return json.dumps({"type": "FeatureCollection", "features": features}).encode()

    assert digest(city_of(tmp_path, as_geojson, DEMANDS[0])) == digest(clean[0])


@pytest.mark.parametrize("demand", range(len(DEMANDS)))
def test_projected_tables_give_the_same_city(clean, tmp_path, demand):
    to_utm = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:32632", always_xy=True).transform

    def projected(rows):
        header, *body = map(list, rows)
        for at in (at for at, name in enumerate(header) if name.endswith("lon")):
            for row in body:
                row[at : at + 2] = to_utm(*row[at : at + 2])
        return as_text([header, *body]).encode()

    city, expected = city_of(tmp_path, projected, DEMANDS[demand], crs="EPSG:32632"), clean[demand]
    assert city.stops.lonlat == pytest.approx(expected.stops.lonlat, abs=2e-6)
    assert city.demand.trips == pytest.approx(expected.demand.trips)
    assert np.array_equal(*(drawn(c, c.demand.origins_xy) for c in (city, expected)))


def test_a_damaged_feed_prepares_or_is_refused(tmp_path):
    od = write_table(tmp_path / "od.csv", [OD_HEADER, [10.001, 0, 10.04, 0, 5]])
    osm = write_map(tmp_path / "map.osm", grid(3, step=3000))
    rng, outcomes = random.Random(0), Counter()
    for _ in range(40):
        victim = rng.choice(["stops", "stop_times", "shapes", "frequencies"])
        for name, text in FEED.items():
            header, _, rows = text.partition("\n")
            body = damaged(rows, rng) if name == victim else rows.encode()
            (tmp_path / f"{name}.txt").write_bytes(f"{header}\n".encode() + body)
        settings = PrepareSettings(gtfs=tmp_path, od=od, osm=rng.choice([osm, None]))
        outcomes[outcome(prepare_city, settings)] += 1
    assert outcomes["refused"] and outcomes["read"]


def test_a_map_with_elements_missing_or_misplaced_prepares_or_is_refused(tmp_path):
    ways = [
        *grid(2),
        (box(90, 90, 9), {"building": "house"}),
        (box(0, 0, 9), {"waterway": "canal"}),
    ]
    relations = [
        ([("from", 1), ("via", 4), ("to", 2)], tags_of("type=restriction restriction=only_u_turn")),
        ([("stop", (0, 0)), ("stop", (500, 500)), ("", 1), ("", 4)], tags_of("route=bus ref=1")),
        ([("", 3), ("", 2)], tags_of("route=bus ref=2")),
    ]
    path = write_map(tmp_path / "map.osm", ways, {(400, 400): {"amenity": "school"}}, relations)
    first, second, *elements, last = path.read_text().splitlines()
    slips = [("0.0045218", "0.0000000"), ("10.0044916", "10.0000000"), ('"10.', '"11.')]
    slips += [('ref="1"', 'ref="2"'), ('v="secondary"', 'v="motorway"')]
    rng, outcomes = random.Random(0), Counter()
    for _ in range(60):
        kept = [e.replace(*rng.choice(slips)) if rng.random() < 0.4 else e for e in elements]
        path.write_text("".join([first, second, *(e for e in kept if rng.random() < 0.8), last]))
        outcomes[outcome(prepare_city, PrepareSettings(osm=path))] += 1
    assert outcomes["refused"] and outcomes["read"]
