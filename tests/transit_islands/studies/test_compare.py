import json
import signal
from collections import Counter

import pyarrow.parquet as pq
import pytest

import transit_islands as ti
from orchestration.storage.folder import Folder
from transit_islands.api import compare as comparing
from transit_islands.studies import store
from transit_islands.studies.records import Point, Record
from transit_islands.studies.running import has_room

NAME = "<b>one</b> & </script>"


def rows(out, name, **equal):
    table = pq.read_table(out / f"{name}.parquet")
    assert table.schema.metadata[b"format_version"] == b"3"
    return [row for row in table.to_pylist() if all(row[key] == equal[key] for key in equal)]


def test_a_study_stops_resumes_grows_and_agrees_with_design(
    local_ray, write_study, tmp_path, monkeypatch, capsys
):
    out, save, saved = tmp_path / "out", store.save, []

    def save_and_interrupt_once(folder, arm, seed, record):
        save(folder, arm, seed, record)
        saved.append((arm.variant, seed))
        if len(saved) == 1:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(store, "save", save_and_interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        ti.compare(write_study(), out=out)
    assert len(saved) < 4
    hint = f"{len(saved)} of 4 runs saved. To resume: transit-islands compare {tmp_path}"
    assert hint in capsys.readouterr().err

    free = {"name": "free", "asynchronous": True}
    comparison = ti.compare(write_study(seeds=3, variants=[free]), out=out, progress=False)
    assert "runs to go" not in capsys.readouterr().err
    assert list(Counter(saved).values()) == [1] * 9
    assert comparison.runs.to_pylist() == rows(out, "runs")
    assert all(1200 <= run["evaluations"] < 1200 + 400 for run in rows(out, "runs"))
    assert "Asynchronous runs do not repeat exactly (free)" in str(comparison)
    assert not rows(out, "edges", variant="isolated")

    settings = {
        row["setting"]: json.loads(row["value"]) for row in rows(out, "settings", variant="ring")
    }
    alone = ti.design(tmp_path / "town", seed=2, **settings)
    [run] = rows(out, "runs", variant="ring", seed=2)
    assert (run["score"], run["evaluations"]) == (alone.best.mean_minutes, alone.evaluations)
    edges = rows(out, "edges", variant="ring", seed=2)
    assert [(edge["from_island"], edge["to_island"]) for edge in edges] == [(0, 1), (1, 0)]
    assert sum(edge["accepted"] for edge in edges) == sum(alone.migrations["accepted"].to_pylist())
    curve = rows(out, "curves", variant="ring", seed=2)
    assert [point["epoch"] for point in curve] == list(range(alone.epochs + 1))
    assert curve[-1]["best"] == pytest.approx(run["score"])
    last = {row["island"]: row["diversity"] for row in alone.history.to_pylist()}
    assert curve[-1]["diversity"] == pytest.approx((last[0] + last[1]) / 2)


@pytest.fixture
def ran(monkeypatch):
    """Replace real runs with made-up records, and return the list of runs that were made.

    A run with a single island ends infeasible.
    """
    made = []

    def complete(study, folder, records, progress):
        for run in [(a, s) for a in study.arms for s in study.seeds if (a, s) not in records]:
            arm, seed = run
            score = None if arm.islands == 1 else 10 * len(arm.variant) + seed
            spent = 1200 * (2 if arm.islands == 1 else 1)
            records[run] = Record(
                score=score,
                evaluations=spent,
                epochs=1,
                search_seconds=1,
                repeatable=True,
                final_diversity=0.5,
                curve=[Point(0, seed, None, 1), Point(1, spent, score, 0.5)],
                traffic=[(0, 1, 5, 2)] * (arm.islands > 1),
            )
            store.save(folder, arm, seed, records[run])
            made.append((arm.variant, seed))

    monkeypatch.setattr(comparing, "_complete", complete)
    return made


def test_the_page_and_the_summary_say_what_was_found(ran, write_study, tmp_path):
    path = write_study(seeds=6, variants=[{"name": NAME, "islands": 1}])
    comparison = ti.compare(path, out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    said = " ".join(str(comparison).split())
    for words in (
        "ring has the lowest median, and is shown to be better than every other variant.",
        "43.5",
        "ended infeasible, and rank last",
        "scored 100% more networks",
    ):
        assert words in page
        assert words in said
    assert said.endswith("out/report.html")
    assert "0 to 1: 12 of 30 migrants accepted" in page
    assert "<b>one" not in page
    assert "&lt;b&gt;one&lt;/b&gt; &amp; &lt;/script&gt;" in page


def test_runs_are_identified_by_their_settings_and_not_their_names(
    ran, write_study, tmp_path, capsys
):
    out = tmp_path / "out"
    ti.compare(write_study(seeds=3), out=out)
    ran.clear()
    grid = {"topology": ["ring", "isolated"], "migrants": [1, 2]}
    comparison = ti.compare(write_study(grid=grid), out=out, cpus=1)
    assert {variant for variant, _ in ran} == {"ring, migrants=2", "isolated, migrants=2"}
    assert len(comparison.runs) == 8
    assert "2 runs of seeds that" in capsys.readouterr().err


def test_runs_of_another_study_are_refused(ran, write_study, tmp_path):
    out = tmp_path / "out"
    ti.compare(write_study(), out=out)
    before = {path: path.read_bytes() for path in out.rglob("*.json")}
    for changes, message in (
        ({"evaluations": 2400}, "evaluations was 1200, is 2400"),
        ({"settings": {"population": 4}}, "population was 3, is 4"),
        ({"grid": {"topology": ["ring", "star"]}}, "isolated on town, which this study does not"),
    ):
        with pytest.raises(ti.InputError, match=message):
            ti.compare(write_study(**changes), out=out)
    with (tmp_path / "town" / "demand.csv").open("a") as demand:
        demand.write("20,1,10\n")
    with pytest.raises(ti.InputError, match="the source's data changed"):
        ti.compare(write_study(), out=out)
    assert before == {path: path.read_bytes() for path in out.rglob("*.json")}


def test_a_folder_that_is_taken_or_damaged_is_refused(ran, write_study, tmp_path):
    path, out = write_study(), tmp_path / "out"
    for taken, message in ((tmp_path / "town", "holds other files"), (path, "it is a file")):
        with pytest.raises(ti.InputError, match=message):
            ti.compare(path, out=taken)
    ti.compare(path, out=out)
    with Folder(out).lock(), pytest.raises(ti.RunError, match="another process"):
        ti.compare(path, out=out)
    run = next(out.glob("runs/*/1.json"))
    run.write_text("{")
    with pytest.raises(ti.InputError, match=r"1\.json: it is damaged\. Delete it"):
        ti.compare(path, out=out)
    run.unlink()
    ti.compare(path, out=out)
    assert len(ran) == 5
    (out / "study.json").write_text('{"format_version": 2}')
    with pytest.raises(ti.InputError, match="stored in format 2"):
        ti.compare(path, out=out)


@pytest.mark.parametrize(
    ("running", "islands", "cpus", "free_bytes", "joins"),
    [
        ([], 64, 2, 0, True),
        ([1, 1, 1], 1, 2, 1e9, True),
        ([1, 1, 1, 1], 1, 2, 1e10, False),
        ([8], 8, 2, 1e10, True),
        ([8], 8, 2, 2e9, False),
        ([8, 8], 8, 2, 1e11, False),
        ([8] * 7, 8, 32, 1e11, True),
    ],
)
def test_runs_execute_concurrently_where_there_is_room(running, islands, cpus, free_bytes, joins):
    assert has_room(running, islands, cpus, free_bytes) == joins
