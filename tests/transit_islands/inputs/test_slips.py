"""Slips of typing and saving that must be read rightly, or named."""

import datetime
import unicodedata

import pytest

from tests.transit_islands.inputs.small_feed import WEEK, write_feed
from tests.transit_islands.inputs.table_forms import FORMS, as_workbook
from transit_islands.errors import InputError
from transit_islands.inputs.existing import read_existing
from transit_islands.inputs.gtfs import read_timetable
from transit_islands.inputs.instances import read_instance
from transit_islands.inputs.od import read_od
from transit_islands.inputs.places import read_places
from transit_islands.settings.toml_file import read_toml


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("form", ["clean", "parquet", "xlsx"])
def test_an_accent_saved_apart_from_its_letter_still_matches(save, form):
    rows = [["origin", "destination", "trips"], [unicodedata.normalize("NFD", "Peñón"), "B", 5]]
    zones = save("zones.csv", "zone,lon,lat\nPeñón,1,2\nB,3,4\n")
    assert read_od(save("od", FORMS[form](rows)), zones=zones).lonlat.tolist() == [[[1, 2], [3, 4]]]


def test_a_workbook_names_the_column_that_its_likeliest_sheet_lacks(save):
    with pytest.raises(InputError, match="no column lat among 'lon, kind'"):
        read_places(save("book.xlsx", as_workbook([["lon", "kind"], [1, "school"]])))


@pytest.mark.parametrize("date", ["20230315.0", "2.0230315E+07"])
def test_a_feeds_date_may_have_been_saved_as_a_number(tmp_path, date):
    feed = write_feed(tmp_path / "f.zip", calendar=WEEK + f"week,1,1,1,1,1,0,0,{date},{date}\n")
    assert read_timetable([feed], None).date == datetime.date(2023, 3, 15)


def test_a_date_that_a_spreadsheet_rounded_is_refused(tmp_path):
    calendar = WEEK + "week,1,1,1,1,1,0,0,2.023032E+07,20230331\n"
    with pytest.raises(InputError, match="row 2: start_date"):
        read_timetable([write_feed(tmp_path / "f.zip", calendar=calendar)], None)


def test_rows_that_a_misspelt_id_cuts_off_are_named(tmp_path):
    feed = write_feed(
        tmp_path / "f.zip",
        calendar_dates="service_id,date,exception_type\nunused,20230315,2\nWEEK,20230315,2\n",
        frequencies="trip_id,start_time,end_time,headway_secs\nOUT,8:00:00,9:00:00,600\n",
    )
    notes = read_timetable([feed], datetime.date(2023, 3, 15)).notes
    assert [note.partition("f.zip/")[2] for note in notes] == [
        "calendar_dates.txt: 1 row left out for a service_id that trips.txt spells another way "
        "(row 3).",
        "frequencies.txt: 1 row left out for a trip_id that is not in trips.txt (row 2).",
    ]


def test_lines_whose_names_differ_only_in_case_are_named(save):
    rows = "line,sequence,lon,lat\n1a,1,1,1\n1a,2,2,2\n1A,3,3,3\n1A,4,4,4\n"
    assert read_existing(save("lines.csv", rows)).notes[0].endswith("kept apart: 1A, 1a.")


def test_node_ids_may_be_in_exponent_form_and_empty_demand_says_why(save):
    save("nodes.csv", "id,lon,lat,terminal\n1E+00,0,0,1\n1.2E+01,1,1,1\n")
    save("links.csv", "from,to,travel_time\n1,12,5\n12,1,5\n")
    assert read_instance(save("demand.csv", "from,to,demand\n1,12,7\n").parent).ids == (1, 12)
    with pytest.raises(InputError, match="missing demand count"):
        read_instance(save("demand.csv", "from,to,demand\n1,12,\n").parent)


def test_a_no_break_space_in_settings_is_named(save):
    with pytest.raises(InputError, match=r"line 1.*no-break"):
        read_toml(save("settings.toml", "seed =\N{NO-BREAK SPACE}1\n"))
