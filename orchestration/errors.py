"""How a run reports to its user: errors that end it, and notices that are logged as it runs."""

import sys
from collections.abc import Callable
from typing import TypeAlias


class RunError(RuntimeError):
    """A run cannot start or continue. The message gives the cause and the remedy."""


class PassingError(RunError):
    """A fault of the machines has ended a run, which may well go on if it is resumed."""


Logger: TypeAlias = Callable[[str], None]


def to_stderr(notice: str) -> None:
    print(notice, file=sys.stderr, flush=True)
