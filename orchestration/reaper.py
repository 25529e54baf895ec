"""A small process that clears up after a private Ray, even if the driver is killed.

Most of Ray dies with the driver. Its two agents would spend a minute trying to report that, and
its folder would stay for good. The sweeper leads a process group that Ray's processes join as
they start, so it knows them whenever the end comes.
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

PATIENCE_SECONDS = 10.0


@contextmanager
def reaped(folder: Path) -> Iterator[int]:
    """Yields a new process group. It and the folder go when the block ends, or this process."""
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


def _followers() -> list[psutil.Process]:
    """The living members of the group that this process leads."""
    if sys.platform == "win32":  # it has no such groups, and ends all of Ray with the driver
        return []
    followers = []
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if os.getpgid(pid) == os.getpid() != pid:
                process = psutil.Process(pid)
                if process.status() != psutil.STATUS_ZOMBIE:
                    followers.append(process)
    return followers


def _sweep(folder: str) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # on macOS, Ray sends it to the whole group
    sys.stdin.readline()  # also returns when the driver's end of the pipe closes
    deadline = time.monotonic() + PATIENCE_SECONDS
    while (followers := _followers()) and time.monotonic() < deadline:
        for process in followers:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        time.sleep(0.02)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _sweep(sys.argv[1])
