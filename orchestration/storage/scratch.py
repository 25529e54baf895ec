"""Temporary folders that the next run removes if their owner is killed."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

PREFIX, _LOCK = "ti-", "transit-islands.lock"
_NEW_SECONDS = 1.0
"""A lock file that is younger than this may not have been locked yet."""


@contextmanager
def temporary_folder(root: str | None = None) -> Iterator[Path]:
    """Yield a new folder in `root`, or in the usual place. It holds a lock file while in use."""
    remove_abandoned(root)
    with (
        tempfile.TemporaryDirectory(prefix=PREFIX, dir=root, ignore_cleanup_errors=True) as folder,
        FileLock(Path(folder, _LOCK), thread_local=False),
    ):
        yield Path(folder)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield an empty folder, which is removed when the block ends."""
    with temporary_folder() as parent:
        (folder := parent / "files").mkdir()
        yield folder


def remove_abandoned(root: str | None = None) -> None:
    """Remove the folders that no process has locked. Those of other users cannot be opened."""
    with suppress(OSError):
        for lock in Path(root or tempfile.gettempdir()).glob(f"{PREFIX}*/{_LOCK}"):
            with suppress(OSError):  # FileLock's Timeout is one too.
                if time.time() - lock.stat().st_mtime > _NEW_SECONDS:
                    with FileLock(lock, blocking=False):
                        pass
                    shutil.rmtree(lock.parent)
