"""A run's folder, on any file system that PyArrow supports."""

import errno
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path, PurePosixPath

import pyarrow as pa
from filelock import FileLock, Timeout
from pyarrow import fs

from orchestration.errors import RunError
from orchestration.storage.lease import Lease
from orchestration.storage.writing import PARTIAL, from_uri, when_free, write_whole

LOCK = ".lock"


class Folder:
    """A folder of files, whose names are relative and use `/`.

    Directories are created when a file is first written to them.
    """

    def __init__(self, location: str | os.PathLike[str], filesystem: fs.FileSystem = None) -> None:
        """Open `location`, which is a local path, a URI, or a path within `filesystem`."""
        self._location = os.fspath(location)
        self.local_path: Path | None = None
        if filesystem is not None:
            self._fs, self._root = filesystem, self._location
        elif "://" in self._location:
            with self._as_run_error("open", ""):
                self._fs, self._root = from_uri(self._location)
        else:
            self._fs = fs.LocalFileSystem()
            self._root = Path(location).expanduser().absolute().as_posix()
        self.local_path = Path(self._root) if isinstance(self._fs, fs.LocalFileSystem) else None
        self._lease: Lease | None = None
        self._locked = False

    def __str__(self) -> str:
        return self._location

    def exists(self, name: str = "") -> bool:
        with self._as_run_error("look for", name):
            if self._fs.type_name == "s3":
                # With rights on a prefix alone, S3 may refuse to say that a key is absent.
                path = PurePosixPath(self._path(name))
                under = fs.FileSelector(str(path.parent if name else path), allow_not_found=True)
                return any(not name or x.path == str(path) for x in self._fs.get_file_info(under))
            return bool(self._fs.get_file_info(self._path(name)).type != fs.FileType.NotFound)

    def names(self, under: str = "") -> list[str]:
        """Return the sorted names of all files below `under`, except the lock and partial files."""
        selector = fs.FileSelector(self._path(under), allow_not_found=True, recursive=True)
        with self._as_run_error("list", under):
            paths = [info.path for info in self._fs.get_file_info(selector) if info.is_file]
        names = (str(PurePosixPath(path).relative_to(self._root)) for path in paths)
        return sorted(name for name in names if name != LOCK and not name.endswith(PARTIAL))

    def read(self, name: str) -> bytes:
        with self._as_run_error("read", name), self._fs.open_input_file(self._path(name)) as file:
            return bytes(file.read())

    def write(self, name: str, content: bytes) -> None:
        """Write a file atomically. If that fails, any earlier file of that name is unchanged."""
        if self._lease is not None:
            self._lease.check()
        with self._as_run_error("write", name):
            write_whole(self._fs, self._path(name), content)

    def delete(self, name: str) -> None:
        """Remove a file, if it is there."""
        with self._as_run_error("delete", name), suppress(FileNotFoundError):
            if self.local_path:
                when_free((self.local_path / name).unlink)
            else:
                self._fs.delete_file(self._path(name))

    def copy_in(self, tree: Path, under: str = "") -> None:
        """Store the files of a local folder below `under`."""
        source = Folder(tree)
        for name in source.names():
            self.write(str(PurePosixPath(under, name)), source.read(name))

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Lock the folder against other runs. The lock is re-entrant for the same object."""
        if self._locked:
            yield
            return
        try:
            with self._exclusion():
                self._locked = True
                yield
        finally:
            self._locked, self._lease = False, None

    def _exclusion(self) -> AbstractContextManager[object]:
        if self.local_path is not None:
            return self._flock(self.local_path)
        # The lease writes through a separate Folder, so that its own writes skip the lease check.
        unguarded = Folder(self._root, self._fs)
        self._lease = Lease(unguarded, LOCK, str(self))
        return self._lease

    @contextmanager
    def _flock(self, path: Path) -> Iterator[None]:
        """Hold an operating-system file lock, which is released however the process ends."""
        lock = FileLock(path / LOCK, blocking=False)
        with self._as_run_error("write", LOCK):
            path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise RunError(
                    f"{self}: another process has this run. Wait for it to end, or stop it."
                ) from None
        try:
            yield
        finally:
            lock.release()

    def _path(self, name: str) -> str:
        return str(PurePosixPath(self._root, name))

    @contextmanager
    def _as_run_error(self, verb: str, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            folder = self._location if self.local_path else self._location.partition("?")[0]
            place = f"{folder.rstrip('/')}/{name}" if name else folder
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise RunError(
                    f"{place}: the disk is full. What was stored before is unharmed: free some "
                    "space, then resume the run."
                ) from error
            remedy = "Check the location, and your access to it."
            if isinstance(error, PermissionError) and self.local_path:
                remedy += " If another program has it open, close that, and then resume the run."
            raise RunError(f"{place}: cannot {verb} it ({error}). {remedy}") from error
