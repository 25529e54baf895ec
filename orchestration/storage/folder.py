"""A run's folder, on any file system that PyArrow supports."""

import errno
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path, PurePosixPath

import pyarrow as pa
from filelock import FileLock, Timeout
from pyarrow import fs

from orchestration.errors import PassingError, RunError
from orchestration.storage.lease import Lease
from orchestration.storage.scratch import scratch_folder
from orchestration.storage.writing import (
    PARTIAL,
    from_uri,
    replace_together,
    when_free,
    write_whole,
)

LOCK = ".lock"


def is_uri(location: object) -> bool:
    return isinstance(location, str) and "://" in location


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
        elif is_uri(self._location):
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

    def write_together(self, files: Mapping[str, bytes], stale: Iterable[str] = ()) -> None:
        """Write files in the place of earlier ones, and remove any `stale` ones.

        The folder never holds old and new files at once, and it has the last only with all others.
        """
        old = [*reversed([*files]), *stale]
        if root := self.local_path:
            with self._as_run_error("write", ""):
                replace_together({root / x: files[x] for x in files}, [root / x for x in old])
            return
        if self._lease is not None:
            self._lease.check()
        for name in filter(set(self.names()).__contains__, old):
            self.delete(name)
        for name, content in files.items():
            self.write(name, content)

    def delete_partial(self, under: str) -> None:
        """Remove the local files that a killed process left half written."""
        for path in (self.local_path / under).glob(f"*{PARTIAL}") if self.local_path else ():
            self.delete(f"{under}/{path.name}")

    def delete(self, name: str) -> None:
        """Remove a file, if it is there."""
        with self._as_run_error("delete", name), suppress(FileNotFoundError):
            if self.local_path:
                when_free((self.local_path / name).unlink)
            else:
                self._fs.delete_file(self._path(name))

    def contents(self, is_wanted: Callable[[str], bool] = lambda _: True) -> dict[str, bytes]:
        return {name: self.read(name) for name in self.names() if is_wanted(name)}

    @contextmanager
    def as_local(self, is_wanted: Callable[[str], bool] = lambda _: True) -> Iterator[Path]:
        """Yield the folder's own path, or else a temporary copy of the files that are wanted."""
        if self.local_path:
            yield self.local_path
            return
        with scratch_folder() as scratch:
            copy = Folder(scratch / PurePosixPath(self._root).name)
            for name, content in self.contents(is_wanted).items():
                copy.write(name, content)
            yield Path(str(copy))

    @contextmanager
    def lock(self, *, waits: bool = False) -> Iterator[None]:
        """Lock the folder against other runs. The lock is re-entrant for the same object.

        If it `waits`, it outlasts the lease of a run that has died.
        """
        if self._locked:
            yield
            return
        try:
            with self._exclusion(waits):
                self._locked = True
                yield
        finally:
            self._locked, self._lease = False, None

    def _exclusion(self, waits: bool) -> AbstractContextManager[object]:
        if self.local_path is not None:
            return self._flock(self.local_path)
        # The lease writes through a separate Folder, so that its own writes skip the lease check.
        unguarded = Folder(self._root, self._fs)
        self._lease = Lease(unguarded, LOCK, str(self), waits)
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
            if self.local_path and not name and getattr(error, "filename", None):
                place = str(error.filename).removesuffix(PARTIAL)
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise PassingError(
                    f"{place}: the disk is full. What was stored before is unharmed. Free some "
                    "space, and try again."
                ) from error
            remedy = "Check the location, and your access to it."
            if isinstance(error, PermissionError) and self.local_path:
                remedy += " If another program has it open, close that."
            raise PassingError(f"{place}: cannot {verb} it ({error}). {remedy}") from error
