"""Figures for districts and for groups of residents."""

import csv
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

import transit_islands as ti
from benchmarks.cities import madison
from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.preprocessing.small_city import OD_HEADER, has_note, write_table
from tests.transit_islands.scheduling.week_town import write_patterns
from tests.transit_islands.search.city.test_finalists import annealed, chosen_from
from transit_islands.inputs.districts import read_districts
from transit_islands.inputs.tables.options import PLAIN_READING
from transit_islands.model.streets import Districts
from transit_islands.preprocessing.districts import with_districts
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings

SOUTH = [lonlat(x) for x in ((0, 0), (2000, 0), (2000, 1000), (0, 1000), (0, 0))]
NORTH = [lonlat(x) for x in ((0, 1000), (2000, 1000), (2000, 2000), (0, 2000), (0, 1000))]


def write_districts(path, south, north, shapes=(SOUTH, NORTH)):
    features = [
        {"type": "Feature", "properties": own, "geometry": {"type": "Polygon", "coordinates": [x]}}
        for own, x in zip((south, north), shapes, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize(
    ("heading", "south", "north"),
    [("old", 30, 80), ("pct_old", 10, 80), ("old_share", 0.1, 0.8), ("old", "10%", "80%")]
    + [(x, 30, 80) for x in ("Latino", "Medicaid", "Pacific Islander", "Separated", "no_car")],
)
def test_a_group_is_a_count_or_a_share(tmp_path, heading, south, north):
    rows = (
        {"OBJECTID": k, "Name": name, "POP2020": people, heading: old, "area_ha": 20}
        for k, name, people, old in ((1, "South", 300, south), (2, "North", 100, north))
    )
    table = read_districts(write_districts(tmp_path / "d.geojson", *rows), PLAIN_READING)
    assert (table.names, table.residents.tolist()) == (["South", "North"], [300, 100])
    assert list(table.shares) == [heading] and table.shares[heading] == pytest.approx([0.1, 0.8])
    assert "No group is read from OBJECTID, area_ha" in " ".join(table.notes)


def test_a_table_of_wkt_will_do_and_features_of_one_name_are_joined(tmp_path):
    shapes = ("POLYGON (({}))".format(", ".join(f"{x} {y}" for x, y in z)) for z in (SOUTH, NORTH))
    rows = [["name", "population", "WKT"], *(["Town", 50, shape] for shape in shapes)]
    table = read_districts(write_table(tmp_path / "d.csv", rows), PLAIN_READING)
    assert (table.names, table.residents.tolist()) == (["Town"], [100])


def test_districts_that_cannot_be_used_are_refused(prepare, tmp_path):
    names, far = ({"name": "A"}, {"name": "B"}), [[x + 1, y] for x, y in SOUTH]
    faults = {
        "no trip of Grid starts in any": write_districts(
            tmp_path / "a.geojson", *names, (far, far)
        ),
        "row 2: it is not a polygon": write_table(
            tmp_path / "b.csv", [["name", "lon", "lat"], ["A", 10, 0]]
        ),
        "pct_old '140' is over 100%": write_districts(
            tmp_path / "c.geojson", *(x | {"pct_old": 140} for x in names)
        ),
    }
    for message, path in faults.items():
        with pytest.raises(ti.InputError, match=message):
            prepare(districts=path)


@pytest.fixture
def city(prepare, week_feed, tmp_path):
    """Trips run along line 1 in the south, and along line 4 in the north, where the old live."""
    trips = [
        [*lonlat((x, y)), *lonlat((1750, y)), 5] for x in range(200, 320, 20) for y in (450, 1450)
    ]
    own = (
        {"name": x, "population": y, "old": z}
        for x, y, z in (("=South", 900, 10), ("<North>", 100, 90))
    )
    districts = write_districts(tmp_path / "d.geojson", *own)
    return prepare(
        gtfs=week_feed,
        od=write_table(tmp_path / "od.csv", [OD_HEADER, *trips]),
        districts=districts,
    )


def test_a_group_that_loses_its_line_is_flagged(city, tmp_path):
    edit = write_patterns(tmp_path / "edit.csv", _4=None)
    [network] = ti.evaluate(city, edit, out=tmp_path / "out", max_district_loss_minutes=0.1)
    rows = list(csv.DictReader((tmp_path / "out" / "districts.csv").read_text().splitlines()))
    assert [(x["name"], x["residents"], x["is_worse_off"]) for x in rows] == [
        ("Grid", "1000.0", "0"),
        ("'=South", "900.0", "0"),
        ("<North>", "100.0", "1"),
        ("old", "100.0", "1"),
    ]
    assert [x["coverage"] for x in rows[:3]] == ["0.5", "1.0", "0.0"]
    assert float(rows[0]["minutes"]) == pytest.approx(network.timetable_minutes)
    assert has_note(city, "its groups of residents are old")
    assert any("<North>, old gets up to" in rule for rule in network.broken_rules)
    assert "&lt;North&gt;</bdi> <b>(worse off)" in (tmp_path / "out" / "report.html").read_text()


def test_more_buses_are_estimated_to_gain_riders(city, tmp_path):
    ti.evaluate(city, write_patterns(tmp_path / "edit.csv", _1=5), out=tmp_path / "out")
    estimate = json.loads((tmp_path / "out" / "summary.json").read_text())["ridership_estimate"]
    ratio = 1 + estimate["weighted_time"]
    assert ratio < 1 and [estimate["low"], estimate["high"]] == pytest.approx(
        ratio ** np.r_[-0.4, -1.7] - 1
    )


@pytest.mark.slow
@pytest.mark.usefixtures("brief_polishing")
def test_a_design_keeps_a_limit_on_the_districts_that_the_map_names(town):
    xy = town.stops.xy[:: len(town.stops.xy) // 12]
    city = with_districts(
        replace(town, districts=Districts(tuple(map(str, range(len(xy)))), xy)), None
    )
    assert city.district_areas.residents.sum() > 0
    setup = set_up(city, Settings(max_district_loss_minutes=0.3))
    best = chosen_from(setup, annealed(setup, 4000)).designs[0]
    assert not best.broken_rules and best.timetable_minutes < setup.existing.timetable_minutes
    assert best.standards[-1].standard == "max_district_loss_minutes"


def test_madisons_tracts_add_up_and_agree_with_a_separate_join(data, tmp_path):
    files = madison(tmp_path)
    city, out = ti.prepare(**files, districts=files["zones"]), tmp_path / "out"
    planners = files["gtfs"].with_name("planners_gtfs.zip")
    [network] = ti.evaluate(city, planners, date="2023-10-18", out=out)
    table, zones = (pd.read_csv(out / name) for name in ("districts.csv", "blocks.csv"))
    tracts = table[table.kind == "district"].set_index("name")
    features = json.loads(files["zones"].read_text())["features"]
    assert tracts.residents.sum() == sum(x["properties"]["population"] for x in features)
    totals = {"minutes": network.timetable_minutes} | {
        name: getattr(network, name)
        for name in ("coverage", "frequent_coverage", "reach_45", "slower_5_share")
    }
    for name, total in totals.items():
        assert (tracts[name] * tracts.trips).sum() / tracts.trips.sum() == pytest.approx(
            total, abs=1e-4
        )
    for feature in features:
        geometry, own = feature["geometry"], tracts.loc[feature["properties"]["GEOID"]]
        polygons = (
            geometry["coordinates"] if "Multi" in geometry["type"] else [geometry["coordinates"]]
        )
        crossings = sum(
            Path(ring).contains_points(zones[["lon", "lat"]]) for x in polygons for ring in x
        )
        inside = zones[crossings % 2 == 1]
        assert own.origins == len(inside) and own.few_origins == (len(inside) < 5)
        if len(inside):
            assert own.minutes == pytest.approx(
                np.average(inside.minutes, weights=inside.trips), abs=0.01
            )
    poor = sum(x["properties"]["population"] * x["properties"]["pct_no_vehicle"] for x in features)
    assert table.set_index("name").residents["pct_no_vehicle"] == pytest.approx(poor / 100)
