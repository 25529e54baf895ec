"""What a run tells its user: an error that ends it, or a notice while it goes on."""

import sys
from collections.abc import Callable
from typing import TypeAlias


class RunError(RuntimeError):
    """A run cannot start or go on. The message gives the cause and the remedy."""


Logger: TypeAlias = Callable[[str], None]


def to_stderr(notice: str) -> None:
    print(notice, file=sys.stderr, flush=True)
