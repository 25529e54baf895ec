"""Lets the coordinator see what a user's code does in other processes on the same machine.

Each process notes the call that it is in, and what it prints, in files of its own. A crash or a
hang cannot keep those from the coordinator, as it would a message.
"""

import mmap
import os
import re
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from islands.population import Genes
from islands.problem import ProblemError, given_in_words

_HEAD = struct.Struct("=di?")
"""When the call began, the bytes of its genes, and whether those are real numbers."""
_LABEL_AT, _GENES_AT, _SIZE = 16, 1024, 65536
_NO_CALL, _ROOM, _write_head = bytes(_HEAD.size), _SIZE - _GENES_AT, _HEAD.pack_into
_GRACE_SECONDS = 3.0
_RAYS_MARKS = re.compile(r":(task_name|actor_name|job_id|task_attempt_\w+):.*\n")
"""Ray prints these in a worker as each task begins."""


class Call(NamedTuple):
    function: str
    given: str
    """A sentence on its genes, if it has any."""
    began: float
    is_alive: bool


class Recorder:
    """The side of a process that runs a user's code."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        with (folder / f"{os.getpid()}.call").open("w+b") as file:
            file.truncate(_SIZE)
            self._memory = mmap.mmap(file.fileno(), _SIZE)
        self._printed = (folder / f"{os.getpid()}.printed").open("a", 1, "utf-8", "replace")
        self._function = ""

    def take_prints(self) -> None:
        sys.stdout = sys.stderr = self._printed

    def note(self, function: str, genes: Genes | None = None) -> None:
        """Note that a call begins, or with no name that none is running. This must be quick."""
        memory = self._memory
        if not function:
            memory[: _HEAD.size] = _NO_CALL
            return
        if function is not self._function:
            self._function, room = function, _GENES_AT - _LABEL_AT
            memory[_LABEL_AT:_GENES_AT] = function.encode()[-room:].ljust(room, b"\0")
        if genes is None:
            _write_head(memory, 0, time.time(), 0, False)
            return
        if (size := len(content := genes.tobytes())) > _ROOM:
            size, content = _ROOM, content[:_ROOM]
        memory[_GENES_AT : _GENES_AT + size] = content
        _write_head(memory, 0, time.time(), size, genes.itemsize == 8)


class Witness:
    """The coordinator's side."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._shown: dict[Path, int] = {}

    def show_prints(self) -> None:
        for path in self._folder.glob("*.printed"):
            if path.stat().st_size > (shown := self._shown.get(path, 0)):
                with path.open("rb") as file:
                    file.seek(shown)
                    lines = b"".join(line for line in file if line.endswith(b"\n"))
                self._shown[path] = shown + len(lines)
                print(_RAYS_MARKS.sub("", lines.decode("utf-8", "replace")), end="", flush=True)

    def crash(self) -> str | None:
        """Describe the latest call that its process did not survive."""
        time.sleep(0.2)  # Ray may report a death before the process has quite gone.
        dead = (one for one in self._calls() if not one.is_alive)
        call = max(dead, key=lambda one: one.began, default=None)
        return call and (
            f"{call.function} ended its process, by a crash or for lack of memory. {call.given}"
            "Correct that function."
        )

    def watch(self, seconds: float | None) -> None:
        """Show any prints, and raise if a call has lasted much longer than there was time for."""
        self.show_prints()
        for call in self._calls() if seconds is not None else ():
            if (
                call.is_alive
                and (lasted := time.time() - call.began) > (seconds or 0) + _GRACE_SECONDS
            ):
                raise ProblemError(
                    f"{call.function} has not returned after {lasted:.0f} s, which is past the "
                    f"time limit. {call.given}Correct that function, or allow more time."
                )

    def _calls(self) -> Iterator[Call]:
        for path in self._folder.glob("*.call"):
            if len(content := path.read_bytes()) < _SIZE:
                continue
            began, size, is_real = _HEAD.unpack_from(content)
            if began:
                genes = np.frombuffer(
                    content[_GENES_AT:][:size], np.float64 if is_real else np.int32
                )
                function = content[_LABEL_AT:_GENES_AT].rstrip(b"\0").decode("utf-8", "replace")
                given = given_in_words([genes] if size else [])
                yield Call(function, given, began, _is_alive(int(path.stem)))


def _is_alive(pid: int) -> bool:
    with suppress(psutil.Error):
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    return False
