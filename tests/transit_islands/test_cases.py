"""The small inputs of tests/cases give the values that its README states."""

from pathlib import Path

import numpy as np
import pytest

import transit_islands as ti
from transit_islands.inputs.osm.reader import read_osm
from transit_islands.inputs.topology_file import read_topology
from transit_islands.model.lines import metres, per_second, seconds

pytestmark = pytest.mark.slow

TOWN = {"osm": "town/town.osm", "gtfs": "town/gtfs"}
ZONED = {"od": "town/od_zones.csv", "zones": "town/zones.csv"}


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1] / "cases")


def service(city):
    """Return the bus lines, the buses on the road, and the bus-km in the peak."""
    lines = [line for line in city.lines if line.is_bus]
    return len(lines), per_second(lines, seconds), per_second(lines, metres) * 7.2


@pytest.mark.parametrize(
    ("case", "note"),
    [
        ("duplicate_trips", "the stops and times of another"),
        ("cut_line_timed_by_distance", "outside the area"),
        ("default_date_loses_a_line", "on most weekdays"),
        ("default_date_in_summer_holiday", "on most weekdays"),
        ("previous_service_day", "service day before"),
        ("stop_timezone", "moved by +1 h"),
        ("call_ahead_counted_as_fleet", "CALL (booked)"),
        ("bus_street_closed_no_note", None),
        ("overpass_repeats_ways", None),
    ],
)
def test_a_town_with_two_lines(case, note):
    peak = "00:30-02:30" if "previous" in case else None
    city = ti.prepare(
        osm=f"{case}/town.osm", od=f"{case}/od.csv", gtfs=f"{case}/feed.zip", peak=peak
    )
    assert service(city) == pytest.approx((2, 6, 120), rel=0.01)
    if note:
        assert note in " ".join(city.notes)
    else:  # The map is read rightly, so no link takes a detour.
        assert "Check the map there" not in " ".join(city.notes)


def test_a_map_whose_query_timed_out():
    with pytest.raises(ti.InputError, match="timed out"):
        ti.prepare(osm="overpass_timed_out/town.osm")


@pytest.mark.parametrize(
    ("case", "lines"),
    [("relation_stops_then_platforms", 1), ("relation_without_ref", 1), ("relation_same_ref", 2)],
)
def test_route_relations(case, lines):
    city = ti.prepare(osm=f"{case}/town.osm", od=f"{case}/od.csv")
    assert service(city) == pytest.approx((lines, 1.6 * lines, 60 * lines), rel=0.03)


def feed(name, **settings):
    return ti.prepare(gtfs=f"feed_semantics/{name}", od="feed_semantics/od.csv", **settings)


def test_a_ride_through_two_routes_of_one_block():
    [through], [plain] = ti.evaluate(feed("block")), ti.evaluate(feed("one_route"))
    assert through.figures() == plain.figures()
    assert round(through.mean_minutes) == 28


def test_other_operators_and_modes():
    assert service(feed("agencies"))[1] == pytest.approx(1.0, abs=0.11)
    assert service(feed("agencies", agency="Other Operator"))[0] == 3
    [train] = (line for line in feed("rail").lines if not line.is_bus)
    assert set(train.patterns[0].departures % 3600) == {0, 600}


@pytest.mark.parametrize(
    "files",
    [
        *({"od": f"od_matrix/{x}"} for x in ("matrix.csv", "od_o.fma", "od_v.mtx", "trips.tntp")),
        {"od": "od_matrix/lodes.csv", "zones": "od_matrix/xwalk.csv"},
        *({"od": f"gis_formats/od.{suffix}"} for suffix in ("omx", "csv.gz", "zip")),
        {
            "od": "zone_names_not_matched/od_names.csv",
            "zones": "zone_names_not_matched/z_names.csv",
        },
        {
            "od": "zone_names_not_matched/od_names.csv",
            "zones": "zone_names_not_matched/z_upper.csv",
        },
        {"od": "thousands_points_in_tabs/th3.txt", "decimal_mark": ","},
        {"zones": "easting_with_thousands/z_bng_th.csv", "crs": "EPSG:27700"},
        {"zones": "gis_formats/z.shp"},
        *({"boundary": f"gis_formats/b{end}"} for end in (".shp", ".kmz", "_esri.json")),
    ],
    ids=lambda files: next(iter(files.values())),
)
def test_the_same_trips_in_each_form(files):
    city = ti.prepare(**TOWN | ZONED | files | {"spread_zones": False})
    plain = ti.prepare(**TOWN | ZONED | {"spread_zones": False})
    assert city.demand.trips.sum() == 8990
    assert trips_by_place(city) == trips_by_place(plain)


def trips_by_place(city):
    demand = city.demand
    ends = np.c_[demand.origins_xy[demand.origin], demand.destinations_xy[demand.destination]]
    return sorted(zip((ends / 333).round().tolist(), demand.trips, strict=True))


def test_the_zones_own_id_is_taken_before_that_of_its_feature():
    taken, right = (
        ti.prepare(**TOWN, od="zone_id_wrong_column/od_1to5.csv", zones=f"zone_id_wrong_column/{x}")
        for x in ("z_arcgis.geojson", "z_right.geojson")
    )
    assert trips_by_place(taken) == trips_by_place(right)


def test_points_among_whole_numbers_are_refused():
    with pytest.raises(ti.InputError, match=r"read 2\.3, or --decimal-mark , to read 2300"):
        ti.prepare(**TOWN | ZONED | {"od": "thousands_points_in_tabs/th3.txt"})


def test_places():
    city = ti.prepare(**TOWN, places="workers_taken_for_jobs/se.csv")
    assert "jobs from 'EMP' (2,615 in all). Columns not used: workers" in " ".join(city.notes)
    city = ti.prepare(**TOWN, places="gis_formats/pop.tif")
    assert city.places.sizes[np.array(city.places.kinds) == "community"].sum() == 3600


@pytest.mark.parametrize(
    "existing",
    ["headway_in_seconds/ex_s.csv", *(f"lines_drawn_in_geojson/lines{x}.geojson" for x in ("", 2))],
)
def test_existing_lines(existing):
    city = ti.prepare(osm=TOWN["osm"], od="town/od.csv", existing=existing)
    assert service(city)[:2] == pytest.approx((3, 3.2), abs=0.1)


def test_deleted_ways():
    ways = {street.way_id for street in read_osm(Path("josm_deleted_ways/del.osm")).streets}
    assert ways and not ways & {106, 107}


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        *(
            (x, {(0, 1), (1, 0)})
            for x in ("arrows.txt", "extra.csv", "reordered.csv", "src_dst.csv")
        ),
        ("target_source.csv", {(1, 0), (2, 1)}),
        ("dashes.txt", None),
        ("title.txt", None),
    ],
)
def test_topologies(name, edges):
    path = Path("topology_text_as_islands", name)
    if edges:
        assert set(read_topology(path).edges) == edges
    else:
        with pytest.raises(ti.InputError, match="line 1"):
            read_topology(path)
