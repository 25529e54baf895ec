"""A small process that clears up after a private Ray, even if the driver is killed.

Most of Ray dies with the driver. Its two agents would spend a minute trying to report that, and
its folder would stay for good.
"""

import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


@contextmanager
def swept(folder: Path, pids: Iterable[int]) -> Iterator[None]:
    """End these processes and remove the folder when the block ends, or this process does."""
    sweeper = subprocess.Popen(
        [sys.executable, "-P", __file__, str(folder), *map(str, pids)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # out of the reach of Ctrl-C
    )
    try:
        yield
    finally:
        sweeper.communicate(b"\n")


def _sweep(folder: str, *pids: str) -> None:
    processes = []
    for pid in pids:
        with suppress(psutil.NoSuchProcess):
            processes.append(psutil.Process(int(pid)))
    sys.stdin.readline()  # also returns when the driver's end of the pipe closes
    for process in processes:
        with suppress(psutil.NoSuchProcess):  # psutil also raises this if the id has been reused
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _sweep(*sys.argv[1:])
