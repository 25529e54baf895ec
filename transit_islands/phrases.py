"""Counts, lists and commands, worded for messages and reports."""

import re
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

_ROWS_NAMED = 5
_PROGRAM = "transit-islands"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(items: Sequence[object]) -> str:
    names = [str(item)[:60] for item in items[:_ROWS_NAMED]]
    named = ("; " if any(", " in name for name in names) else ", ").join(names)
    return named + (f" and {len(items) - _ROWS_NAMED:,} more" if len(items) > _ROWS_NAMED else "")


def natural_order(name: str) -> list[tuple[int, str]]:
    """Return a sort key in which runs of digits compare as numbers: by length, then as text."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(parts)]


def clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"


def command(*arguments: object) -> str:
    """Return a command line that can be pasted into this system's shell.

    It calls the program as the user has called it, where its name alone would not be found.
    """
    called, program = Path(sys.argv[0] if sys.argv else ""), [_PROGRAM]
    if not shutil.which(_PROGRAM):
        if called.stem == _PROGRAM and shutil.which(called):
            program = [sys.argv[0]]
        elif called.parts[-2:] == ("transit_islands", "__main__.py"):
            program = [sys.orig_argv[0], "-m", "transit_islands"]
    return " ".join(_quoted(str(word)) for word in (*program, *arguments))


def _quoted(word: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w./:\\-]+", word):
        return word
    # Both cmd.exe and PowerShell take double quotes. A backslash before one would escape it.
    return '"' + re.sub(r"(\\+)$", r"\1\1", word) + '"'
