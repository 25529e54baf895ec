"""A command that is given again as it stands, after whatever stopped it."""

import errno
import os
import shutil
import signal
import sys

import numpy as np
import pytest

import transit_islands as ti
from benchmarks import random_stops
from orchestration.storage.folder import Folder


@pytest.fixture
def design(grid, grid_settings, local_ray, tmp_path):
    def command(source=grid, **changes):
        usual = {"out": tmp_path / "run", "resume": True, "epochs": 6}
        return ti.design(source, **usual | grid_settings | changes)

    return command


@pytest.fixture
def finished(instance_run, tmp_path):
    return shutil.copytree(instance_run, tmp_path / "run")


def stop_at(epoch):
    return lambda status: status.epoch == epoch and os.kill(os.getpid(), signal.SIGTERM)


def stamps(run):
    return {path: path.stat().st_mtime_ns for path in run.rglob("[!.]*") if path.is_file()}


def test_one_command_starts_a_run_goes_on_with_it_and_then_leaves_it(
    design, instance_run, tmp_path
):
    assert design(on_epoch=stop_at(2)).stop_reason == "interrupted"
    best = design().best.figures()
    assert random_stops.outputs(tmp_path / "run") == random_stops.outputs(instance_run)
    before = stamps(tmp_path / "run")
    assert design(cpus=1, seed=0, topology="random").best.figures() == best
    assert stamps(tmp_path / "run") == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "seed was not set, and is 2"),
        ({"epochs": 7}, "epochs was 6, and is 7"),
        ({"islands": None}, "islands was 2, and is not set"),
        ({"start": [[1, 2], [2, 3], [3, 4], [4, 8]]}, "the start is another"),
    ],
)
def test_other_settings_are_refused(design, finished, changes, message):
    with pytest.raises(ti.InputError, match=message):
        design(**changes)


def test_another_source_is_refused(design, finished, grid, tmp_path):
    demand = shutil.copytree(grid, tmp_path / "other") / "grid_demand.txt"
    demand.write_text(demand.read_text().rpartition("\n")[0])
    with pytest.raises(ti.InputError, match="the source is another"):
        design(demand.parent)


def test_resume_needs_a_folder(design):
    with pytest.raises(ti.InputError, match="needs the folder"):
        design(out=None)


def test_optimize_goes_on_in_the_same_way(local_ray, tmp_path):
    class Sphere:
        bounds = [-1, -1], [1, 1]

        def evaluate(self, genes):
            return float(np.sum(genes**2))

    def optimize(**more):
        return ti.optimize(Sphere(), **{"islands": 2, "epochs": 4, "resume": True} | more)

    assert optimize(out=tmp_path / "run", on_epoch=stop_at(1)).stop_reason == "interrupted"
    assert optimize(out=tmp_path / "run").best.score == optimize(resume=False).best.score
    before = stamps(tmp_path / "run")
    assert optimize(out=tmp_path / "run").epochs == 4 and stamps(tmp_path / "run") == before
    with pytest.raises(ti.InputError, match="search was not set"):
        optimize(out=tmp_path / "run", search="ga")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("phase", ["api.design.build_result", "runs.export._report_files"])
def test_a_signal_after_the_search_leaves_the_old_outputs_and_says_how_to_go_on(
    finished, monkeypatch, capsys, number, phase
):
    def outputs():
        return Folder(finished).contents(lambda name: "/" not in name and "settings" not in name)

    before = outputs()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(f"transit_islands.{phase}", lambda *_: signal.raise_signal(number))
        ti.resume(finished, epochs=7)
    assert outputs() == before and f"resume {finished}" in capsys.readouterr().err


def test_report_does_not_set_a_new_report_beside_old_tables(finished, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("transit_islands.api.design.write_outputs", lambda *_: None)
        ti.resume(finished, epochs=7)
    ti.report(finished)
    assert random_stops.outputs(finished)["summary.json"]["epochs"] == 7


def test_a_disk_that_fills_as_the_source_is_copied_gets_advice_that_works(design, monkeypatch):
    room = iter(range(3))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(ti.RunError, match=r"and try again\.$"):
        patch.setattr(os, "fsync", sync)
        design(resume=False)
    assert design(resume=False).epochs == 6


def test_a_run_with_damaged_history_is_reported_evaluated_and_resumed(finished, grid, capsys):
    (finished / "checkpoints/000000.history.parquet").write_bytes(b"PAR1")
    best = ti.report(finished).best
    assert ti.evaluate(grid, finished)[0].mean_minutes == best.mean_minutes
    assert ti.resume(finished, epochs=7).history["epoch"][0].as_py() == 1
    assert "rows are left out of the history" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals and process groups")
def test_a_few_random_stops_change_no_output(tmp_path):
    met = random_stops.run_trials(
        tmp_path, ["own search"], ["raylet", "power cut", "SIGTERM"], 3, 0
    )
    assert len(met) == 3
