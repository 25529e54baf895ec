"""A city is stored whole, reads back the same, and replaces nothing but a city."""

import json
import random
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from tests.transit_islands.inputs.test_damage import damaged
from transit_islands.errors import InputError
from transit_islands.model import store
from transit_islands.model.city import load_city


def assert_same(a, b):
    if is_dataclass(a):
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, tuple):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(a, b, strict=isinstance(a, np.ndarray))


@pytest.mark.parametrize("changes", [{"name": "长治 Peñón"}, {"osm": None}, {"gtfs": None}])
def test_a_city_reads_back_the_same(prepare, tmp_path, changes):
    city = prepare(**changes)
    city.save(tmp_path / "new" / "city")
    assert_same(city, stored := load_city(tmp_path / "new" / "city"))
    assert stored.digest() == city.digest()
    assert {path.suffix for path in (tmp_path / "new" / "city").iterdir()} == {".json", ".parquet"}


def test_a_digest_tells_cities_apart(cross):
    more_trips = replace(cross, demand=replace(cross.demand, trips=cross.demand.trips + 1))
    assert more_trips.digest() != cross.digest()


def test_an_empty_folder_or_an_earlier_city_is_replaced(cross, tmp_path):
    (tmp_path / "city").mkdir()
    for name in ("First", "Second"):
        replace(cross, name=name).save(tmp_path / "city")
        assert load_city(tmp_path / "city").name == name
    assert [path.name for path in tmp_path.iterdir()] == ["city"]


@pytest.mark.parametrize("beside_a_city", [False, True])
def test_nothing_else_is_overwritten(cross, tmp_path, beside_a_city):
    if beside_a_city:
        cross.save(tmp_path)
    (tmp_path / "summary.json").write_text("mine")
    for target in (tmp_path, tmp_path / "summary.json"):
        with pytest.raises(InputError, match=r"other than a prepared city \(summary\.json\)"):
            cross.save(target)
    assert (tmp_path / "summary.json").read_text() == "mine"


def test_somebody_elses_city_json_is_not_overwritten(cross, tmp_path):
    (tmp_path / "city.json").write_text('{"type": "Polygon"}')
    with pytest.raises(InputError, match="other than a prepared city"):
        cross.save(tmp_path)


def test_a_failed_save_leaves_the_earlier_city(cross, tmp_path, monkeypatch):
    cross.save(tmp_path / "city")

    def fill_the_disk(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(store.pq, "write_table", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        replace(cross, name="Second").save(tmp_path / "city")
    assert load_city(tmp_path / "city").name == cross.name
    assert [path.name for path in tmp_path.iterdir()] == ["city"]


def test_what_is_no_city_of_this_format_says_so(cross, tmp_path):
    with pytest.raises(InputError, match="not a prepared city"):
        load_city(tmp_path)
    cross.save(tmp_path)
    (tmp_path / "hops.parquet").unlink()
    with pytest.raises(InputError, match=r"damaged.*hops\.parquet"):
        load_city(tmp_path)
    (tmp_path / "city.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(
        InputError, match="stored in format 99, and this release reads formats up to 3"
    ):
        load_city(tmp_path)


def test_a_table_from_another_city_is_noticed(cross, prepare, tmp_path):
    cross.save(tmp_path / "a")
    prepare(osm=None).save(tmp_path / "b")
    (tmp_path / "b" / "hops.parquet").replace(tmp_path / "a" / "hops.parquet")
    with pytest.raises(InputError, match="not as they were saved"):
        load_city(tmp_path / "a")


def test_a_damaged_city_is_refused_or_unharmed(cross, tmp_path):
    cross.save(tmp_path)
    rng, refused = random.Random(0), 0
    for path in [*sorted(tmp_path.iterdir()) * 6, *[tmp_path / "city.json"] * 20]:
        whole = path.read_bytes()
        path.write_bytes(damaged(whole, rng))
        try:
            assert load_city(tmp_path).digest() == cross.digest()
        except InputError:
            refused += 1
        path.write_bytes(whole)
    assert refused > 50
