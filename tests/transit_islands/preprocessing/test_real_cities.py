"""Real maps and feeds."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import transit_islands as ti
from benchmarks.cities import CITIES
from tests.transit_islands.preprocessing.small_city import has_note
from transit_islands.inputs.od import read_od
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.model.polylines import cross
from transit_islands.model.stops import link_rows
from transit_islands.preprocessing.pipeline import prepare_city
from transit_islands.settings.prepare import PrepareSettings


@pytest.fixture(scope="module")
def prepared(data, tmp_path_factory):
    def prepared(name, **more):
        return prepare_city(PrepareSettings(**CITIES[name](tmp_path_factory.mktemp(name)), **more))

    return prepared


@pytest.fixture(scope="module")
def las_palmas(prepared):
    return prepared("las_palmas")


def patterns(city):
    return [pattern for line in city.lines for pattern in line.patterns]


def test_las_palmas_keeps_its_stops_on_their_side_of_the_street(las_palmas):
    streets, stop_positions = las_palmas.streets, las_palmas.stop_positions
    assert len(las_palmas.stops.ids) == len(set(stop_positions.stop)) == 792
    aside = las_palmas.stops.xy[stop_positions.stop] - streets.position(
        stop_positions.arc, stop_positions.offset
    )
    assert np.quantile(np.hypot(*aside.T), 0.95) < 20
    assert (
        cross(streets.heading(stop_positions.arc, stop_positions.offset), aside) > 3
    ).mean() < 0.05


def test_las_palmas_has_the_timetables_buses_and_modelled_demand(las_palmas):
    buses = sum(p.link_seconds.sum() / p.headway_seconds for p in patterns(las_palmas))
    assert 2 * buses == pytest.approx(271.2, rel=0.01)  # the referee's bus-hours
    assert has_note(las_palmas, "those streets stand for the homes")


def test_no_link_of_las_palmas_breaks_a_one_way_rule_or_a_turn_ban(las_palmas):
    streets, link_geometry = las_palmas.streets, las_palmas.link_geometry.arcs
    assert streets.allowed[link_geometry.values].all()
    text = "|".join(
        f" {' '.join(map(str, link_geometry[row]))} " for row in range(len(link_geometry))
    )
    bans = [f" {' '.join(map(str, streets.banned[k]))} " for k in range(len(streets.banned))]
    assert len(bans) > 100 and not any(ban in text for ban in bans)


def test_a_new_line_can_go_both_ways_along_the_corridors_of_las_palmas(las_palmas):
    links, opposite = las_palmas.links, las_palmas.stops.opposite
    ends = links.origin[links.open], links.target[links.open]
    metres = dijkstra(csr_array((links.metres[links.open] + 0.01, ends)))
    assert np.isfinite(metres).all()
    rows = np.unique(np.concatenate([link_rows(links, p.stops) for p in patterns(las_palmas)]))
    assert (metres[links.origin[rows], links.target[rows]] < links.metres[rows] + 50).mean() > 0.99
    for pattern in patterns(las_palmas):
        back = metres[opposite[pattern.stops[-1]], opposite[pattern.stops[0]]]
        assert back < 1.3 * pattern.link_metres.sum() + 1000


def test_duitama_has_lines_from_its_map_alone(prepared):
    city = prepared("duitama")
    assert len(city.lines) >= 26
    assert 250 < np.median(np.concatenate([p.link_metres for p in patterns(city)])) < 400
    assert has_note(city, "stops are proposed") and has_note(city, "Speeds are assumed")


def test_the_lines_of_porto_alegre_are_cut_at_a_boundary_and_the_maps_edge(prepared, tmp_path):
    south = shapely.box(-51.27, -30.2, -51.22, -30.095)
    (tmp_path / "south.geojson").write_text(shapely.to_geojson(south))
    city = prepared("porto_alegre", boundary=tmp_path / "south.geojson")
    assert len(city.stops.ids) > 50 and shapely.contains_xy(south, city.stops.lonlat).all()
    assert city.stops.lonlat[:, 1].min() > -30.13
    assert city.stops.boundary.sum() > 5 and city.stops.terminal[city.stops.boundary].all()
    assert has_note(city, "hexgrid.csv: 5 rows left out for a missing jobs count")


@pytest.mark.usefixtures("local_ray")
@pytest.mark.usefixtures("brief_polishing")
def test_a_survey_and_its_zones_prepare_and_design_as_they_are_published(data):
    folder = data / "cities/chattanooga"
    files = {
        "gtfs": folder / "gtfs.zip",
        "od": folder / "od.csv",
        "zones": folder / "zones.shp.zip",
    }
    city = ti.prepare(**files, date="2020-01-07")
    assert city.demand.trips.sum() == pytest.approx(pd.read_csv(files["od"]).trips.sum())
    result = ti.design(city, islands=2, epochs=2, epoch_evaluations=200, progress=False)
    assert result.best.timetable_minutes <= result.existing.timetable_minutes


def test_a_census_table_is_read_as_it_is_published(data):
    od, zones = (
        data / "cities/isle_of_wight" / x for x in ("wight_od.csv", "wight_centroids.geojson")
    )
    table = read_od(od, zones, ReadOptions(columns={"trips": "bus"}))
    assert table.trips.sum() == pd.read_csv(od).bus.sum()
