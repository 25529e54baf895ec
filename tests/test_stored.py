"""What an earlier release stored must still open. A new format adds a folder, and changes none.

`stored/1` has a run on a small generated town, and one on the examples' generated instance. Their
reports, feeds and tables are left out, since any release writes those again.
"""

import json
import shutil
from pathlib import Path

import pytest

import transit_islands as ti

RUNS = sorted((Path(__file__).parent / "stored").glob("*/*"))


@pytest.mark.parametrize("stored", RUNS, ids=lambda run: f"{run.parent.name}/{run.name}")
@pytest.mark.usefixtures("local_ray")
def test_a_stored_run_scores_the_same_and_goes_on(stored, tmp_path):
    run = shutil.copytree(stored, tmp_path / "run")
    summary = json.loads((run / "summary.json").read_text())
    [best] = ti.evaluate(run / "source", run)
    assert best.mean_minutes == pytest.approx(summary["best"]["mean_minutes"])
    result = ti.resume(run, epochs=summary["epochs"] + 1)
    assert result.epochs == summary["epochs"] + 1
    assert result.best.mean_minutes <= best.mean_minutes + 1e-3
    assert set(result.history["epoch"].to_pylist()) == set(range(result.epochs + 1))
