"""The reaper: a small process that cleans up after a private Ray, even if the driver is killed.

Most of Ray dies with the driver, but its two agents would spend a minute trying to report that, and
its temporary folder would never be deleted. Even after a clean end, a worker can deadlock as it
exits. The reaper leads a process group that Ray's processes join as they start, so it can find them
whenever the driver ends.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

TIMEOUT_SECONDS = 10.0


@contextmanager
def reaped(folder: Path) -> Iterator[int]:
    """Start a reaper, and yield the id of its new process group.

    The group is killed and `folder` is deleted when the block ends or this process dies.
    """
    reaper = subprocess.Popen(
        [sys.executable, "-P", __file__, str(folder)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        process_group=0,
    )
    try:
        yield reaper.pid
    finally:
        reaper.communicate(b"\n")


def _group_members() -> list[psutil.Process]:
    """Return the other live processes of the group that this process leads."""
    if sys.platform == "win32":  # Windows has no such groups, and Ray ends with the driver.
        return []
    members = []
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if os.getpgid(pid) == os.getpid() != pid:
                process = psutil.Process(pid)
                if process.status() != psutil.STATUS_ZOMBIE:
                    members.append(process)
    return members


def _reap(folder: str) -> None:
    for name in ("SIGINT", "SIGBREAK"):  # On Windows they reach every process of the console.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    sys.stdin.readline()  # This also returns when the driver's end of the pipe closes.
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while (members := _group_members()) and time.monotonic() < deadline:
        for process in members:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        time.sleep(0.02)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _reap(sys.argv[1])
