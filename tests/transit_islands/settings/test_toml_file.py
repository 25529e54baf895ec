import datetime

import pytest

from transit_islands.errors import InputError
from transit_islands.settings.toml_file import parse_date, read_toml


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_are_read_as_editors_save_them(tmp_path, codec):
    (tmp_path / "run.toml").write_bytes('name = "Peñón"\r\nseed = 1\r\n'.encode(codec))
    assert read_toml(tmp_path / "run.toml") == {"name": "Peñón", "seed": 1}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b'seed = 1\nosm = "C:\\Users\\map.osm"\n', "line 2: .*single quotes"),
        ("name = \u201cTown\u201d".encode(), "line 1: .*straight quotes"),
        (b"seed = 1\nepochs =", "line 2: .*key = value"),
        ('name = "서울"'.encode("cp949"), "Save it as UTF-8"),
    ],
)
def test_a_slip_is_named_with_its_remedy(tmp_path, data, message):
    (tmp_path / "run.toml").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "run.toml")


@pytest.mark.parametrize(
    "text",
    [
        *("2023-04-19", "20230419", "2023/4/19", "19/04/2023", "4/19/2023", "19.04.2023"),
        *("19 Apr 2023", "Wednesday, April 19th, 2023", "2023年4月19日", "2023-04-19 00:00:00"),
    ],
)
def test_dates_are_read_as_people_type_them(text):
    assert parse_date(text) == datetime.date(2023, 4, 19)


def test_a_date_that_could_be_two_is_refused():
    with pytest.raises(InputError, match="could be 2023-03-04 or 2023-04-03"):
        parse_date("03/04/2023")
    assert parse_date("04/04/2023") == datetime.date(2023, 4, 4)


@pytest.mark.parametrize("text", ["", "19/04/23", "2023-02-30", "tomorrow"])
def test_what_is_no_date_is_refused(text):
    with pytest.raises(InputError, match="YYYY-MM-DD"):
        parse_date(text)
