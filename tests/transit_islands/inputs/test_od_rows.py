"""A table of trips that is split by hour, mode or anything else is never added up in silence."""

import io

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import shapely

from tests.transit_islands.inputs.demand_forms import as_omx
from tests.transit_islands.inputs.table_forms import as_workbook
from transit_islands.errors import InputError
from transit_islands.inputs.coordinates import shapes_in_degrees
from transit_islands.inputs.od import read_od
from transit_islands.preprocessing.reading import read_options
from transit_islands.settings.prepare import PrepareSettings


@pytest.fixture
def read(tmp_path):
    def table(content, zones=b"zone,lon,lat\n1,10,0\n2,10.1,0\n", **settings):
        paths = {"od": tmp_path / "od.csv", "zones": tmp_path / "zones.csv"}
        paths["od"].write_bytes(content.encode() if isinstance(content, str) else content)
        paths["zones"].write_bytes(zones)
        options = read_options(PrepareSettings(gtfs="feed.zip", **paths, **settings))
        return read_od(paths["od"], paths["zones"], options)

    return table


def split_by(heading, values):
    """One pair of zones, with 1, 10, 100 and so on trips for the values in turn."""
    rows = (f'1,2,"{value}",{10**k}\n' for k, value in enumerate(values.split("|")))
    return f"origin,destination,{heading},trips\n" + "".join(rows)


@pytest.mark.parametrize(
    ("heading", "values", "trips"),
    [
        ("hour", "6|7|8|9", 110),
        ("hour", "4|6|8|10", 55),
        ("Hora", "06|07|08|Total", 110),
        ("time", "06:45|07:00|08:45|09:00", 110),
        ("start", "6:00 AM|7:00 AM|7:00 PM", 10),
        ("period", "06:00-07:00|07:00-07:59|08:00-10:00", 60),
        ("time band", "5-7|7-9|16-18", 10),
        ("departure", "2024-03-13 06:59:59|2024-03-13 07:00:01|2024-03-13T08:12:00", 110),
        ("mode", "Car|Bus|Rail|All modes", 10),
        ("Method of travel", "Driving a car or van|Bus, minibus or coach", 10),
        ("by", "car|transit", 10),
        ("purpose", "work|school|All", 11),
        ("sex", "f|m", 11),
    ],
)
def test_the_rows_that_are_plainly_meant_are_used_with_a_note(read, heading, values, trips):
    table = read(split_by(heading, values))
    assert table.trips.sum() == pytest.approx(trips)
    assert any(heading in note for note in table.notes)


@pytest.mark.parametrize(
    ("heading", "values", "rows", "trips"),
    [
        ("period", "AM|MD|PM", "period=am", 1),
        ("mode", "1|2|3", "mode=1,3", 101),
        ("mode", "car|walk|Total", "mode=*", 11),
        ("mode", "Bus, local|Bus, express", "mode=Bus, express", 10),
        ("day type", "Weekday|Saturday", {"Day Type": "weekday"}, 1),
        ("year", "2019|2024", {"year": 2024}, 10),
        ("when", "2024-03-13 07:10|2024-03-14 07:10|2024-03-14 17:10", "when=2024-03-14", 10),
        ("hour", "16|17", ["hour=16", "hour=17"], 11),
    ],
)
def test_otherwise_the_user_is_asked_and_can_choose(read, heading, values, rows, trips):
    with pytest.raises(InputError, match=f'--rows "{heading}='):
        read(split_by(heading, values))
    assert read(split_by(heading, values), rows=rows).trips.sum() == trips


def test_an_hour_that_is_partly_in_the_peak_counts_in_part(read):
    assert read(split_by("hour", "6|7|8"), peak="06:30-08:00").trips.tolist() == [0.5, 10]


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [("mod=bus", "could choose rows are: mode"), ("mode=tram", "some of car, bus")],
)
def test_a_choice_that_is_not_in_the_table_is_refused(read, rows, complaint):
    with pytest.raises(InputError, match=complaint):
        read(split_by("mode", "car|bus"), rows=rows)


def test_columns_that_only_describe_a_pair_choose_nothing(read):
    table = read("origin,destination,trips,time,travel_time\n1,2,5,12.5,0:12\n2,1,6,14,0:14\n")
    assert table.trips.tolist() == [5, 6] and not table.notes


def test_a_list_of_journeys_needs_no_counts(read):
    listed = (
        "trip_id,origin,destination,hour,mode\n1,1,2,7,bus\n2,1,2,7,car\n3,2,1,8,bus\n4,2,1,9,bus\n"
    )
    assert read(listed).trips.tolist() == [1, 1]


def test_numbers_under_an_unknown_heading_could_be_counts(read):
    listed = "origin,destination,age\n1,2,34\n1,2,71\n"
    with pytest.raises(InputError, match="If each row is one trip, give --column trips="):
        read(listed)
    assert read(listed, column="trips=").trips.sum() == 2


@pytest.mark.parametrize("mark", ["<5", "< 10", "≤3", "*", "..", "x", "[c]", "1-4", "Suppressed"])
def test_a_suppressed_count_is_left_out_and_listed(read, mark):
    table = read(f"origin,destination,trips\n1,2,200\n2,1,{mark}\n")
    assert table.trips.tolist() == [200] and "suppressed trips count (row 3)" in table.notes[0]


def test_a_workbooks_numbers_have_no_decimal_mark(read):
    rows = [["origin", "destination", "trips"], [1, 2, 1.125], [2, 1, "1.125"]]
    assert read(as_workbook(rows), decimal_mark=",").trips.tolist() == [1.125, 1125]


def test_the_geometry_of_geoparquet_is_passed_over(read):
    points = shapely.to_wkb(shapely.points([[10, 0], [10.1, 0]])).tolist()
    columns = {"zone": [1, 2], "lon": [10, 10.1], "lat": [0.0, 0.0], "geometry": points}
    pyarrow.parquet.write_table(pa.table(columns), zones := io.BytesIO())
    table = read("origin,destination,trips\n1,2,5\n", zones.getvalue())
    assert table.lonlat.tolist() == [[[10, 0], [10.1, 0]]]


def test_cells_that_omx_marks_as_missing_are_no_trips(read):
    content = io.BytesIO(as_omx([1, 2], trips=np.array([[99999.0, 30], [7, 0]])))
    with h5py.File(content, "r+") as file:
        file["data/trips"].attrs["NA"] = 99999
    table = read(content.getvalue())
    assert table.trips.sum() == 37 and any("a missing trips count" in x for x in table.notes)


@pytest.mark.parametrize("declared", ["EPSG:4230", "EPSG:4301", "EPSG:4326"])
@pytest.mark.parametrize("stated", ["EPSG:4326", "EPSG:4230", "EPSG:32630"])
def test_a_files_own_datum_is_not_overruled(declared, stated):
    point = shapely.points([[139.7, 35.7] if declared == "EPSG:4301" else [-3.7, 40.4]])
    own, overruled = (shapes_in_degrees(point, declared, crs, "file") for crs in (None, stated))
    assert overruled[0] == own[0]
