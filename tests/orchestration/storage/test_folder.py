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


def test_a_directory_tree_is_copied_in(open_folder, tmp_path):
    Folder(tmp_path / "in").write("deep/stops", b"1")
    open_folder().copy_in(tmp_path / "in", "city")
    assert open_folder().names() == ["city/deep/stops"]
    assert open_folder().read("city/deep/stops") == b"1"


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
