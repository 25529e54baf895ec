"""How each kind of file system is given a file whole or not at all."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath

from pyarrow import fs

PARTIAL = ".partial"
BUSY_SECONDS = 3.0
"""On Windows an open file cannot be replaced, and a virus scanner opens each new one briefly."""
S3_ATTEMPTS, S3_TIMEOUT_SECONDS = 8, 30


def from_uri(uri: str) -> tuple[fs.FileSystem, str]:
    """Return a URI's file system and its path there."""
    filesystem, root = fs.FileSystem.from_uri(uri)
    if filesystem.type_name == "s3":
        # A URI cannot set these, so the file system is made again from the options that it has.
        [options] = filesystem.__reduce__()[1]
        changes = {
            "allow_delayed_open": True,  # A small file then takes one request in place of three.
            "connect_timeout": S3_TIMEOUT_SECONDS,
            "request_timeout": S3_TIMEOUT_SECONDS,
            "retry_strategy": fs.AwsStandardS3RetryStrategy(S3_ATTEMPTS),
        }
        filesystem = fs.S3FileSystem(**options | changes)
    return filesystem, root


def write_whole(filesystem: fs.FileSystem, path: str, content: bytes) -> None:
    """Write a file. If that fails, any earlier file of that name is unchanged."""
    kind, draft = filesystem.type_name, path + PARTIAL
    if kind in ("s3", "gcs"):  # An object appears only when its upload is complete.
        _upload(filesystem, path, content)
        return
    try:
        if kind == "local":
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            write_to_disk(draft, content)
            when_free(lambda: Path(draft).replace(path))
        elif kind == "abfs":  # An upload first empties its blob, and plain accounts cannot move.
            _upload(filesystem, draft, content)
            filesystem.copy_file(draft, path)
            filesystem.delete_file(draft)
        else:
            filesystem.create_dir(str(PurePosixPath(path).parent))
            _upload(filesystem, draft, content)
            filesystem.move(draft, path)
    except BaseException:
        with suppress(OSError):
            filesystem.delete_file(draft)
        raise


def replace_together(files: Mapping[Path, bytes], old: Sequence[Path]) -> None:
    """Put local files in the place of old ones. If that fails, the old ones are left as they were.

    Every old file is moved aside before any new one appears, so even a kill cannot mix the two.
    """
    moves = [(path, path.with_name(f"{path.name}.old{PARTIAL}")) for path in old]
    moves += [(path.with_name(path.name + PARTIAL), path) for path in files]
    done: list[tuple[Path, Path]] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_to_disk(f"{path}{PARTIAL}", content)
        for source, target in moves:
            done.append((source, target))
            with suppress(FileNotFoundError):
                when_free(partial(source.replace, target))
    except BaseException:
        for source, target in reversed(done):
            if target.exists() and not source.exists():
                target.replace(source)
        raise
    finally:
        for path in chain(*moves):
            if path.name.endswith(PARTIAL):
                path.unlink(missing_ok=True)


def write_to_disk(path: str, content: bytes) -> None:
    """PyArrow cannot sync, and after a power cut a renamed file could be empty."""
    with Path(path).open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def when_free(change: Callable[[], object]) -> None:
    """Change a local file, waiting a little for another program to close it."""
    deadline = time.monotonic() + BUSY_SECONDS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            change()
            return
        time.sleep(0.05)
    change()


def _upload(filesystem: fs.FileSystem, path: str, content: bytes) -> None:
    with filesystem.open_output_stream(path, compression=None) as stream:
        stream.write(content)
