"""A generated town and a generated instance, and a short run on each."""

from functools import partial

import numpy as np
import pytest

import transit_islands as ti
import transit_islands.api.report
from tests.transit_islands.preprocessing.small_city import prepare_small
from tests.transit_islands.scheduling.week_town import write_week
from transit_islands.demo_town import write_town


@pytest.fixture(scope="session")
def town_files(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town_files"))


@pytest.fixture(scope="session")
def town_folder(town_files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("town") / "city"
    ti.prepare(osm=town_files.osm, gtfs=town_files.gtfs, date=town_files.date, out=folder)
    return folder


@pytest.fixture(scope="session")
def town(town_folder):
    from transit_islands.model.city import load_city

    return load_city(town_folder)


@pytest.fixture(scope="session")
def town_run(town_folder, local_ray, tmp_path_factory):
    out = tmp_path_factory.mktemp("town_run") / "run"
    ti.design(town_folder, out=out, islands=2, epochs=4, epoch_evaluations=300, seed=1)
    return out


@pytest.fixture(scope="session")
def grid(tmp_path_factory):
    """An instance of 4 by 4 nodes, with fractional times that differ by direction."""
    folder, rng = tmp_path_factory.mktemp("grid"), np.random.default_rng(0)
    nodes = [(4 * y + x + 1, y, x) for y in range(4) for x in range(4)]
    pairs = [(a, b) for a in nodes for b in nodes if a != b]
    rows = {
        "nodes": ["id,lat,lon,terminal", *(f"{k},{y},{x},{int(k != 6)}" for k, y, x in nodes)],
        "links": ["from,to,travel_time"]
        + [
            f"{a[0]},{b[0]},{rng.uniform(2, 6):.2f}"
            for a, b in pairs
            if abs(a[1] - b[1]) + abs(a[2] - b[2]) == 1
        ],
        "demand": ["from,to,demand", *(f"{a[0]},{b[0]},{rng.uniform(0, 9):.1f}" for a, b in pairs)],
    }
    for name, lines in rows.items():
        (folder / f"grid_{name}.txt").write_text("\n".join(lines))
    return folder


@pytest.fixture(scope="session")
def grid_settings():
    return {"lines": 4, "max_stops": 8, "islands": 2, "epoch_evaluations": 500, "population": 3}


@pytest.fixture(scope="session")
def instance_run(grid, grid_settings, local_ray, tmp_path_factory):
    out = tmp_path_factory.mktemp("instance_run") / "run"
    ti.design(grid, out=out, epochs=6, **grid_settings)
    return out


@pytest.fixture
def prepare(tmp_path):
    return partial(prepare_small, tmp_path)


@pytest.fixture(scope="session")
def cross(tmp_path_factory):
    """Two lines that cross on a grid."""
    return prepare_small(tmp_path_factory.mktemp("cross"))


@pytest.fixture(scope="session")
def week_feed(tmp_path_factory):
    return write_week(tmp_path_factory.mktemp("week") / "week.zip")


@pytest.fixture(scope="session")
def week_town(week_feed):
    """It is stored and loaded again, as a user's is."""
    from transit_islands.model.city import load_city

    prepare_small(week_feed.parent, gtfs=week_feed).save(week_feed.with_name("city"))
    return load_city(week_feed.with_name("city"))
