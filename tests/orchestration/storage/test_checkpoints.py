import errno
import json
import os
import subprocess
import sys

import pytest

from islands.epoch import EpochParameters
from orchestration.errors import RunError
from orchestration.state import ARCHIVE_SIZE, RunState
from orchestration.storage.checkpoints import Checkpoints, read_checkpoint
from orchestration.storage.folder import Folder
from tests.orchestration.stand_ins import Target, climb, repeatable_parts


def advance(state):
    problem = Target()
    for island, population in enumerate(state.populations):
        parameters = EpochParameters(1, island, state.counters.island_epochs[island] + 1)
        outcome = climb(problem, population, parameters, problem.evaluate_batch, size=island + 1)
        state.record_outcomes({island: outcome})


@pytest.fixture
def stored(tmp_path):
    """Save checkpoints 0 to 3 of a two-island run, and return the result that each one held."""
    checkpoints, state, results = Checkpoints(Folder(tmp_path)), RunState.empty(2), []
    for _ in range(4):
        advance(state)
        checkpoints.save(state)
        results.append(repeatable_parts(checkpoints.result(state)))
    return results


def test_the_last_two_checkpoints_are_kept_and_read_back_exactly(stored, tmp_path):
    assert repeatable_parts(read_checkpoint(Folder(tmp_path))) == stored[3]
    assert len(stored[3]["history"]) == 8
    kept = {name for name in Folder(tmp_path / "checkpoints").names() if "history" not in name}
    assert kept == {f"00000{n}.{kind}" for n in (2, 3) for kind in ("json", "individuals.parquet")}


def test_a_folder_without_a_checkpoint_has_no_result(tmp_path):
    assert read_checkpoint(Folder(tmp_path / "nothing")) is None


@pytest.mark.parametrize("kind", ["json", "individuals.parquet", "history.parquet"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda b: b[:-9], lambda b: b[:200] + b"~" + b[201:]]
)
def test_a_damaged_checkpoint_falls_back_to_the_one_before(stored, tmp_path, kind, damage):
    path = tmp_path / f"checkpoints/000003.{kind}"
    path.write_bytes(damage(path.read_bytes()))
    notices = []
    checkpoints = Checkpoints(Folder(tmp_path), notices.append)
    state = checkpoints.load({})
    assert repeatable_parts(checkpoints.result(state)) == stored[2]
    assert f"000003.{kind} is damaged" in notices[0]
    advance(state)
    checkpoints.save(state)
    assert repeatable_parts(read_checkpoint(Folder(tmp_path))) == stored[3]


def test_damage_to_both_checkpoints_is_an_error_that_names_the_file(stored, tmp_path):
    for number in (2, 3):
        (tmp_path / f"checkpoints/00000{number}.individuals.parquet").unlink()
    with pytest.raises(RunError, match=r"no valid checkpoint .*000002\.individuals"):
        read_checkpoint(Folder(tmp_path))


def test_damage_to_old_history_costs_only_its_rows(stored, tmp_path):
    (tmp_path / "checkpoints/000001.history.parquet").write_bytes(b"PAR1")
    notices = []
    found = repeatable_parts(read_checkpoint(Folder(tmp_path), notices.append))
    assert found == stored[3] | {"history": [x for x in stored[3]["history"] if x["epoch"] != 1]}
    [notice] = notices
    assert "000001.history.parquet is damaged or missing, so its rows are left out" in notice


def test_another_format_version_is_refused(stored, tmp_path):
    path = tmp_path / "checkpoints/000003.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    with pytest.raises(RunError, match="format version 99"):
        read_checkpoint(Folder(tmp_path))


@pytest.mark.parametrize("files_that_fit", [0, 1, 2])
def test_a_full_disk_leaves_what_was_stored(stored, tmp_path, monkeypatch, files_that_fit):
    room = iter(range(files_that_fit))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    checkpoints = Checkpoints(Folder(tmp_path))
    state = checkpoints.load({})
    advance(state)
    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(RunError, match="the disk is full"):
        checkpoints.save(state)
    assert repeatable_parts(read_checkpoint(Folder(tmp_path))) == stored[3]
    assert not list(tmp_path.rglob("*.partial"))


def test_the_state_does_not_grow_with_the_epochs(tmp_path):
    checkpoints, state = Checkpoints(Folder(tmp_path)), RunState.empty(2)
    for _ in range(200):
        advance(state)
    checkpoints.save(state)
    assert (len(state.archive), state.history_rows) == (ARCHIVE_SIZE, [])


def test_reading_imports_neither_ray_nor_numba(stored, tmp_path):
    script = (
        "import sys; from orchestration.storage.checkpoints import Folder, read_checkpoint; "
        f"print(read_checkpoint(Folder({str(tmp_path)!r})).epochs, "
        "{'ray', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "3 set()\n"
