import shutil
from pathlib import Path

import pytest

import transit_islands as ti
from transit_islands.studies.study_file import read_study


def test_a_grid_is_a_cross_product_and_the_most_specific_setting_wins(write_study):
    study = read_study(
        write_study(
            seeds=[7, 3],
            source=None,
            sources=[
                {"source": "town"},
                {"source": "./town", "name": "six", "lines": 6, "migrants": 3, "population": 5},
            ],
            grid={"topology": ["ring", "isolated"], "migrate-every": [1, 4]},
            variants=[{"name": "large", "islands": 1, "population": 12}],
        )
    )
    arms = {(arm.source, arm.variant): arm.job.settings for arm in study.arms}
    assert study.seeds == (7, 3)
    assert len(arms) == 10
    one = arms["six", "isolated, migrate-every=4"]
    assert (one.topology, one.migrate_every, one.lines, one.population) == ("isolated", 4, 6, 5)
    large = arms["six", "large"]
    assert (large.migrate_every, large.migrants, large.population) == (1, 3, 12)
    assert arms["town", "large"].lines == 5
    assert {one.evaluations for one in arms.values()} == {1200}


def test_a_topology_file_is_relative_to_the_study_and_identified_by_its_edges(
    write_study, tmp_path
):
    path = write_study(grid={"topology": ["ring", "edges.txt"]})
    keys = []
    for edges in ("0 1", "a b  # renamed", "1 0"):
        (tmp_path / "edges.txt").write_text(edges)
        keys.append(read_study(path).arms[1].key)
    assert keys[0] == keys[1] != keys[2]


BAD = [
    ({"seeds": None}, "no seeds.*seeds = 10"),
    ({"evaluations": None}, "no evaluations"),
    *(({"seeds": bad}, "seeds = .*different") for bad in (1, 10**12, True, "10", [1, 1], [-1, 2])),
    ({"evaluations": 0}, "evaluations = 0: write it as"),
    ({"evaluations": True}, "evaluations = True"),
    ({"grids": {}}, "no key called 'grids'. Did you mean grid"),
    ({"lines": 5}, r"'lines'. Move it under \[settings\]"),
    ({"epochs": 5}, "same budget"),
    ({"source": None}, "either source"),
    ({"sources": [{"source": "town"}]}, "either source"),
    ({"source": None, "sources": {"source": "town"}}, r"write it as \[\[sources\]\]"),
    ({"source": None, "sources": [{"lines": 4}]}, r"\[\[sources\]\] 1: it needs .* source ="),
    ({"source": None, "sources": [{"source": "town"}] * 2}, "2 sources are called 'town'"),
    ({"source": "./tonw"}, "source: .*no such folder"),
    ({"source": "tonw"}, "no folder .*tonw.*mumford0"),
    ({"settings": {"populaton": 4}}, r"\[settings\]: .*Did you mean population"),
    ({"settings": {"time-limit": 4}}, r"\[settings\]: time_limit cannot be set here"),
    ({"settings": {"cpus": 4}}, "--cpus"),
    ({"settings": {"min_stops": 9}}, "ring on town: min_stops"),
    ({"settings": {"lines": 1}}, "ring on town: .*raise --lines"),
    ({"grid": None}, "at least two variants"),
    ({"grid": {"topology": "ring"}}, r"\[grid\]: topology = 'ring' is no list"),
    ({"grid": {"seed": [1, 2]}}, r"\[grid\]: seed cannot be set here"),
    ({"grid": {"migrants": [1, 0]}}, r"\[grid\]: migrants = 0"),
    ({"grid": {"topology": ["ring", "rnig"]}}, "Did you mean 'ring'"),
    ({"grid": {"topology": ["ring", "torus"]}}, "torus on town: .*such as 4"),
    ({"grid": {"objective": ["time", "cost"]}}, "cannot be compared"),
    ({"grid": {key: list(range(1, 99)) for key in ("lines", "migrants")}}, "grid smaller"),
    ({"variants": [{"islands": 1}]}, r"\[\[variants\]\] 1: it needs .* name ="),
    ({"variants": [{"name": "ring", "islands": 1}]}, "2 variants are called 'ring'"),
    (
        {"variants": [{"name": "same", "topology": "ring"}]},
        "ring on town and same on town come to the same",
    ),
]


@pytest.mark.parametrize(("changes", "message"), BAD)
def test_a_bad_study_is_refused_before_anything_is_written(write_study, tmp_path, changes, message):
    path = write_study(**changes)
    with pytest.raises(ti.InputError, match=message) as refusal:
        ti.compare(path, out=tmp_path / "out")
    assert str(refusal.value).startswith(str(path))
    assert not (tmp_path / "out").exists()


def test_the_shipped_study_reads_from_the_cache_and_has_fair_controls(data, tmp_path, monkeypatch):
    for name in ("mumford0", "mumford1"):
        shutil.copytree(data / "instances" / name, tmp_path / "transit-islands" / name)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delattr("urllib.request.urlopen")
    monkeypatch.setattr("transit_islands.runs.memory.require_memory", lambda *_: None)
    study = read_study(Path(__file__).parents[3] / "benchmarks" / "topologies.toml")
    assert len(study.seeds) >= 10
    assert list(study.by_source()) == ["mumford0", "mumford1"]
    for arms in study.by_source().values():
        assert len({arm.job.settings.topology for arm in arms} - {"isolated"}) >= 5
        assert "isolated" in {arm.job.settings.topology for arm in arms}
        assert min(arm.islands for arm in arms) == 1
        assert len({arm.islands * arm.job.settings.population for arm in arms}) == 1
