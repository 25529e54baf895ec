"""Where compiled kernels are kept, and when they are stale."""

import functools
import hashlib
import inspect
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numba
from numba.core.caching import FunctionCache, NullCache

_OWN_IMPORT = re.compile(
    rb"^from ((?:evaluator|islands|transit_islands)[\w.]*) import", re.MULTILINE
)


def cache_of(function: Callable[..., Any]) -> Any:
    """Return a cache beside the source or in another folder, or none if nothing can be written."""
    if numba.config.CACHE_DIR or _is_writable(
        Path(inspect.getfile(function)).parent / "__pycache__"
    ):
        return _Cache(function)
    for folder in filter(_is_writable, _other_folders()):
        with patch.object(numba.config, "CACHE_DIR", str(folder)):
            return _Cache(function)
    return NullCache()


def _other_folders() -> Iterator[Path]:
    with suppress(RuntimeError):  # The user has no home.
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        yield Path(cache, "transit-islands", "kernels")
    # A cache is code that will be run, so nobody else may have written to it.
    with suppress(OSError):
        user = 0 if sys.platform == "win32" else os.getuid()  # On Windows, TEMP is the user's own.
        folder = Path(tempfile.gettempdir(), f"transit-islands-kernels-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if sys.platform == "win32" or (found.st_uid == user and not found.st_mode & 0o077):
            yield folder


@functools.cache
def _is_writable(folder: Path) -> bool:
    """Try it. On Windows `tempfile` would go on trying other names in a folder that refuses."""
    probe = folder / f".writable-{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink(missing_ok=True)
    except OSError:
        return False
    return True


@functools.cache
def _source_digest(module_name: str) -> str:
    """Return a digest of a module's source, and of all that it imports from this project.

    The imports are read from the source, since a constant does not know where it came from.
    """
    source = Path(inspect.getfile(sys.modules[module_name])).read_bytes()
    digest = hashlib.sha256(source)
    for name in _OWN_IMPORT.findall(source):
        digest.update(_source_digest(name.decode()).encode())
    return digest.hexdigest()


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache stays fresh when a callee in another file changes. This one does not.

    Nor does it fail. A cache that is damaged, or that cannot be written, costs only a compile.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first set its whole compiler up, which a compiled kernel does not need."""
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # It reads the index again, which may still be damaged.
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _source_digest(self._py_func.__module__)
