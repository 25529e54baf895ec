"""Damaged input ends in a result or an InputError, and in nothing else."""

import json
import random
from collections import Counter

import pytest

from tests.transit_islands.inputs.small_feed import TABLES, write_feed
from tests.transit_islands.inputs.table_forms import FORMS
from transit_islands.errors import InputError
from transit_islands.inputs.boundary import read_boundary
from transit_islands.inputs.existing import read_existing
from transit_islands.inputs.gtfs import read_timetable
from transit_islands.inputs.instances import read_instance
from transit_islands.inputs.od import read_od
from transit_islands.inputs.places import read_places
from transit_islands.inputs.route_sets import read_route_sets
from transit_islands.settings.toml_file import read_toml

pytestmark = pytest.mark.slow

TRIES = 60
SPLINTERS = [
    b"",
    *b', ; " \n \r \0 \xff \xc3 - . : 0 nan 1e999 99999999999999999999 [ { null'.split(b" "),
]
PLACES = [["lon", "lat", "kind", "size"], [10.5, 1.5, "school", 40], [10.25, 1.0, "home", 9]]
POLYGON = {"type": "Polygon", "coordinates": [[[10, 1], [11, 1], [11, 2], [10, 1]]]}
GEOJSON = json.dumps(
    {
        "type": "Feature",
        "crs": {"properties": {"name": "EPSG:4326"}},
        "geometry": POLYGON,
        "properties": {"kind": "school"},
    }
)
FEED = TABLES | {
    "trips": "trip_id,route_id,service_id,direction_id,shape_id\nout,01,week,0,s\n",
    "calendar_dates": "service_id,date,exception_type\nweek,20230315,2\n",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nout,8:00:00,8:30:00,900\n",
    "shapes": "shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence\ns,10,0,1\ns,11,0,2\n",
}


def read_feed(folder):
    return read_timetable([folder], None)


def read_zoned(folder):
    return read_od(folder / "od.txt", zones=folder / "zones.txt")


ONE_FILE = {
    **{
        form: (read_places, FORMS[form](PLACES))
        for form in ("decimal commas", "utf-16 tabs", "parquet", "xlsx")
    },
    "grid": (read_places, "lon,lat,population,jobs,schools\n10,1,5,6,1\n11,1,0,7,0\n"),
    "geojson": (read_places, GEOJSON),
    "boundary": (read_boundary, GEOJSON),
    "od": (read_od, "o_lon,o_lat,d_lon,d_lat,trips\n10,1,11,1,5\n11,1,10,1,2.5\n"),
    "existing": (read_existing, "line,seq,lon,lat,dir,headway\n1,1,10,1,0,5\n1,2,11,1,0,5\n"),
    "route sets": (read_route_sets, "Best\n2\n1-2-3\n3-4\n1.5\n2\n\nNext\n1\n1-4\n"),
    "settings": (read_toml, 'seed = 1\ndate = 2023-04-19\n[lines]\nkeep = ["1", "2"]\n'),
}
FOLDERS = {
    "feed": (read_feed, FEED),
    "zones": (read_zoned, {"od": "from,to,trips\n1,02,5\n", "zones": "id,x,y\n1,10,1\n2,11,1\n"}),
    "instance": (
        read_instance,
        {
            "nodes": "id,lat,lon,terminal\n1,1,1,1\n2,2,2,1\n",
            "links": "from,to,travel_time\n1,2,3\n2,1,3\n",
            "demand": "from,to,demand\n1,2,5\n",
        },
    ),
    "matrices": (
        read_instance,
        {"Coords": "2\n1 2\n3 4", "TravelTimes": "0 2\n3 0", "Demand": "0 7\n8 0"},
    ),
}


def damaged(content, rng):
    data = content if isinstance(content, bytes) else content.encode()
    if rng.random() < 0.1:
        return data[: rng.randrange(len(data))]
    for _ in range(rng.randint(1, 2)):
        # Later bytes are likelier, since most damage to a header ends the same way.
        at = int(len(data) * rng.random() ** 0.5)
        splinter = rng.choice([*SPLINTERS, rng.randbytes(1)])
        data = data[:at] + splinter + data[at + rng.choice([0, 1, len(splinter), 5]) :]
    return data


def outcome(read, path):
    try:
        read(path)
    except InputError:
        return "refused"
    return "read"


@pytest.mark.parametrize("name", ONE_FILE)
def test_damaged_files(tmp_path, name):
    (read, content), rng, outcomes = ONE_FILE[name], random.Random(name), Counter()
    for _ in range(TRIES):
        (tmp_path / "file").write_bytes(damaged(content, rng))
        outcomes[outcome(read, tmp_path / "file")] += 1
    assert outcomes["refused"]


@pytest.mark.parametrize("name", FOLDERS)
def test_damaged_folders(tmp_path, name):
    (read, files), rng, outcomes = FOLDERS[name], random.Random(name), Counter()
    for _ in range(TRIES):
        victim = rng.choice(list(files))
        for file, text in files.items():
            data = damaged(text, rng) if file == victim else text.encode()
            (tmp_path / f"{file}.txt").write_bytes(data)
        outcomes[outcome(read, tmp_path)] += 1
    assert outcomes["refused"] and outcomes["read"]


def test_damaged_zips(tmp_path):
    path, rng, outcomes = write_feed(tmp_path / "feed.zip"), random.Random(0), Counter()
    whole = path.read_bytes()
    for _ in range(TRIES):
        path.write_bytes(damaged(whole, rng))
        outcomes[outcome(read_feed, path)] += 1
    assert outcomes["refused"]
