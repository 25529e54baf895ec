import json
import time
from pathlib import Path
from unittest.mock import Mock

import pytest
from pyarrow import fs

from orchestration.errors import RunError
from orchestration.storage import lease, writing
from orchestration.storage.folder import LOCK, Folder


@pytest.fixture(params=["path", "uri", "elsewhere"])
def open_folder(request, tmp_path):
    """Return a function that reopens the same folder on each call, as another process would."""
    place = tmp_path / "my run"
    arguments = {
        "path": (place,),
        "uri": (place.as_uri(),),
        "elsewhere": ("bucket/run", fs._MockFileSystem()),
    }
    return lambda: Folder(*arguments[request.param])


def test_files_are_written_listed_read_and_deleted(open_folder):
    folder = open_folder()
    assert (folder.exists(), folder.names()) == (False, [])
    for name, content in [("a/b.gz", b"old"), ("a/b.gz", b"new"), ("c", b"")]:
        folder.write(name, content)
    assert (folder.names(), folder.names("a")) == (["a/b.gz", "c"], ["a/b.gz"])
    assert folder.read("a/b.gz") == b"new"
    folder.delete("c")
    folder.delete("c")
    with pytest.raises(RunError, match="run/c: cannot read it"):
        folder.read("c")


def test_any_folder_can_be_read_as_a_local_one(open_folder):
    open_folder().write("deep/file", b"content")
    with open_folder().as_local() as local:
        assert (local / "deep/file").read_bytes() == b"content"


def test_the_lock_keeps_others_out_until_the_outermost_block_ends(open_folder):
    mine, theirs = open_folder(), open_folder()
    with mine.lock():
        with mine.lock():
            mine.write("a", b"")
        with pytest.raises(RunError, match="another process has this run"), theirs.lock():
            pass
    with theirs.lock():
        assert theirs.names() == ["a"]


def test_an_expired_lease_can_be_taken_and_its_old_holder_may_not_write(monkeypatch):
    store = fs._MockFileSystem()
    sleeper, successor = Folder("run", store), Folder("run", store)
    with sleeper.lock():
        later = time.time() + lease.LEASE_SECONDS + 1
        monkeypatch.setattr(lease.time, "time", lambda: later)
        with successor.lock(), pytest.raises(RunError, match="another process has this run"):
            sleeper.write("a", b"")


def test_a_lease_is_renewed(monkeypatch):
    def expiry():
        with folder._lease._lock:
            return json.loads(folder.read(LOCK))["expires"]

    monkeypatch.setattr(lease, "LEASE_SECONDS", 0.04)
    folder = Folder("run", fs._MockFileSystem())
    with folder.lock():
        taken_at = time.time()
        while expiry() <= taken_at + lease.LEASE_SECONDS:
            assert time.time() < taken_at + 30
            time.sleep(0.01)


def test_an_unusable_location_is_named(tmp_path):
    with pytest.raises(RunError, match="nonsense://run: cannot open"):
        Folder("nonsense://run")
    (tmp_path / "file").touch()
    with pytest.raises(RunError, match="cannot write"), Folder(tmp_path / "file").lock():
        pass


def test_a_file_that_another_program_holds_is_waited_for_and_then_named(tmp_path, monkeypatch):
    def replace_as_on_windows(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    folder, replace, refusals = Folder(tmp_path), Path.replace, [PermissionError()] * 2
    monkeypatch.setattr(Path, "replace", replace_as_on_windows)
    folder.write("lines.csv", b"first")
    monkeypatch.setattr(writing, "BUSY_SECONDS", 0)
    refusals.append(PermissionError())
    with pytest.raises(RunError, match=r"lines\.csv: .* another program has it open"):
        folder.write("lines.csv", b"second")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"first"]


def test_a_plain_azure_account_is_asked_for_no_move():
    store = fs._MockFileSystem()
    store.create_dir("run")
    azure = Mock(
        wraps=store, type_name="abfs", spec=["open_output_stream", "copy_file", "delete_file"]
    )
    writing.write_whole(azure, "run/file", b"content")
    assert [one.path for one in store.get_file_info(fs.FileSelector("run"))] == ["run/file"]
    assert Folder("run", store).read("file") == b"content"


def test_files_that_are_written_together_replace_the_old_and_the_stale(open_folder):
    folder = open_folder()
    folder.write_together({"a": b"old", "b/stale": b"old", "last": b"old"})
    folder.write_together({"a": b"new", "c/d": b"new", "last": b"new"}, stale=["b/stale"])
    assert folder.contents() == dict.fromkeys(("a", "c/d", "last"), b"new")


@pytest.mark.parametrize("moves_before_the_fault", range(6))
def test_an_interrupt_at_any_move_leaves_the_old_files(
    tmp_path, monkeypatch, moves_before_the_fault
):
    folder, moves, states = Folder(tmp_path), iter(range(moves_before_the_fault)), []
    folder.write_together(old := dict.fromkeys(("a", "b/c", "last"), b"old"))

    def interrupted(change):
        states.append(folder.contents())  # This is what a kill would leave.
        if next(moves, None) is None:
            raise KeyboardInterrupt
        change()

    monkeypatch.setattr(writing, "when_free", interrupted)
    with pytest.raises(KeyboardInterrupt):
        folder.write_together(dict.fromkeys(old, b"new"))
    assert folder.contents() == old and not list(tmp_path.rglob("*.partial"))
    for state in states:
        assert len(set(state.values())) <= 1 and ("last" not in state or len(state) == len(old))


def test_a_command_that_waits_outlasts_a_dead_runs_lease_but_not_a_live_ones(monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 0.4)
    store = fs._MockFileSystem()
    with Folder("run", store).lock(), pytest.raises(RunError, match="another process"):
        Folder("run", store).lock(waits=True).__enter__()
    dead = {"holder": "a dead process", "expires": time.time() + 0.2}
    Folder("run", store).write(".lock", json.dumps(dead).encode())
    with (folder := Folder("run", store)).lock(waits=True):
        assert b"dead" not in folder.read(".lock")
