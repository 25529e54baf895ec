"""Forks change no result, whatever happens to them."""

import os
import signal
import sys
import time
from functools import partial

import psutil
import pytest

import transit_islands as ti
from tests.transit_islands.scheduling.week_town import write_patterns
from transit_islands.runs import export, forks

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")


def until_one_is_taken(folder):
    """The first piece, which leaves the others to the forks."""
    deadline = time.monotonic() + 30
    while not any(folder.iterdir()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return 0, os.getpid()


def piece(folder, number, parent, in_a_fork=lambda: None):
    if os.getpid() != parent:
        (folder / str(os.getpid())).touch()
        in_a_fork()
    return number, os.getpid()


def shared(folder, count, *fate):
    others = (partial(piece, folder, k, os.getpid(), *fate) for k in range(1, count))
    found = forks.shared_out([partial(until_one_is_taken, folder), *others], 2)
    assert [number for number, _ in found] == list(range(count))
    assert not any(psutil.pid_exists(int(x.name)) for x in folder.iterdir())
    return {process for _, process in found}


@pytest.mark.parametrize("count", [2, 7, 300])
def test_the_pieces_are_shared_and_come_back_in_order(tmp_path, count):
    assert len(shared(tmp_path, count)) > 1


@pytest.mark.parametrize(
    "fate",
    [lambda: 1 / 0, lambda: os.kill(os.getpid(), signal.SIGKILL), lambda: time.sleep(600)],
    ids=["fails", "is killed", "hangs"],
)
def test_the_pieces_of_a_lost_fork_are_done_again(tmp_path, monkeypatch, fate):
    monkeypatch.setattr(forks, "_PATIENCE_SECONDS", 0.1)
    assert shared(tmp_path, 5, fate) == {os.getpid()}


def test_the_error_of_a_piece_is_raised():
    with pytest.raises(ZeroDivisionError):
        forks.shared_out([partial(time.sleep, 0.1), lambda: 1 / 0], 1)


def test_the_outputs_are_the_same_with_forks_and_without(week_town, tmp_path, monkeypatch):
    edits = [write_patterns(tmp_path / f"{x}.csv", _1=x, _3=None) for x in (6, 12, 15)]
    written = []
    for count in (0, 2):
        monkeypatch.setattr(export, "forks_that_fit", lambda _, count=count: count)
        ti.evaluate(week_town, *edits, out=(out := tmp_path / str(count)))
        files = (one for one in out.rglob("*") if one.is_file())
        written.append({one.relative_to(out).as_posix(): one.read_bytes() for one in files})
    assert written[0] == written[1] and "networks/3/gtfs.zip" in written[0]
