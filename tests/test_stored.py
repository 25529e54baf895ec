"""What an earlier release stored must still open. A new format adds a folder, and changes none.

Each folder has a run on a small generated town, and one on a generated instance. In `stored/2` they
have a start, and `stored/3` adds a user's own search. Their reports, feeds and tables are left out,
since any release writes those again.
"""

import json
import shutil
from pathlib import Path

import pytest

import transit_islands as ti
from examples.standard_functions import Rastrigin
from tests.transit_islands.api.test_any_search import drifting
from tests.transit_islands.api.test_optimize import outcome
from transit_islands.model.city import load_city

STORED = Path(__file__).parent / "stored"
RUNS = sorted([*STORED.glob("*/city"), *STORED.glob("*/instance")])


def test_a_city_in_format_1_opens_with_straight_walks_and_is_saved_as_it_was(tmp_path):
    stored = STORED / "1" / "city"
    city = load_city(stored / "source")
    assert city.walks is None and "Prepare it again" in city.notes[-1]
    city.save(tmp_path)
    again = load_city(tmp_path)
    assert again.notes == city.notes
    assert again.digest() == json.loads((stored / "run.json").read_text())["digest"]


@pytest.mark.usefixtures("local_ray")
def test_the_settings_of_a_stored_instance_run_repeat_it(tmp_path):
    stored = STORED / "1" / "instance"
    ti.design(stored / "source", config=stored / "settings.toml", out=tmp_path)
    routes = [(run / "routes.txt").read_text().splitlines()[1:] for run in (stored, tmp_path)]
    assert routes[0] == routes[1]


@pytest.mark.parametrize("stored", RUNS, ids=lambda run: f"{run.parent.name}/{run.name}")
@pytest.mark.usefixtures("local_ray")
def test_a_stored_run_keeps_its_networks_and_resumes(stored, tmp_path):
    run = shutil.copytree(stored, tmp_path / "run")
    summary = json.loads((run / "summary.json").read_text())
    opened, is_city = ti.report(run), "existing" in summary
    is_rescored = is_city and summary["format_version"] == 1
    # A city's travel times are now by a corrected model, so its other figures identify a network.
    for key in ("route_minutes", "line_count", "fleet" if is_city else "mean_minutes"):
        kept = [network.figures()[key] for network in opened.designs]
        assert kept == pytest.approx([network[key] for network in summary["designs"]])
    [best] = ti.evaluate(run / "source", run)
    assert best.mean_minutes == opened.best.mean_minutes
    assert ti.resume(run).best.mean_minutes == best.mean_minutes

    result = ti.resume(run, epochs=summary["epochs"] + 1)
    assert result.epochs == summary["epochs"] + 1
    assert min(network.mean_minutes for network in result.designs) <= best.mean_minutes + 1e-3
    assert result.history.slice(0, len(opened.history)) == opened.history
    for one in (opened, result, ti.report(run)):
        assert any("scored again" in note for note in one.notes) == is_rescored
    assert ti.report(run).best.figures() == result.best.figures()
    assert ti.resume(run, epochs=summary["epochs"] + 2).epochs == summary["epochs"] + 2


@pytest.mark.usefixtures("local_ray")
def test_a_stored_search_resumes_with_its_state(tmp_path):
    run = shutil.copytree(STORED / "3" / "own", tmp_path / "run")
    given = {"search": drifting, "epochs": 4, "progress": False}
    resumed = ti.resume(run, problem=Rastrigin(), **given)
    whole = ti.optimize(Rastrigin(), config=STORED / "3" / "own" / "settings.toml", **given)
    assert outcome(resumed) == outcome(whole)
