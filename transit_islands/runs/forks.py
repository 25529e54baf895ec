"""Share some pieces of work with forks of this process, which have all its data without a copy.

The forks only save time. If one fails or hangs, this process does its pieces again, so any error is
raised here.
"""

import ctypes
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn, TypeVar

import psutil

from islands.machine import available_bytes

T = TypeVar("T")

_PATIENCE_SECONDS = 10.0
"""A fork's last piece may take this much longer than all the pieces of this process did."""
_PR_SET_PDEATHSIG, _MOST_SHARED = 1, 256


def forks_that_fit(cpus: int) -> int:
    """Return how many forks to use. Only Linux forks safely, and not while Ray's threads run."""
    ray = sys.modules.get("ray")  # It is slow to import, and only a search does that.
    if sys.platform != "linux" or (ray and ray.is_initialized()):
        return 0
    return min(cpus - 1, int(available_bytes() // psutil.Process().memory_info().rss))


def shared_out(pieces: Sequence[Callable[[], T]], forks: int) -> list[T]:
    """Return what each piece returns. This process does the first, and then takes its share."""
    done: dict[int, T] = {}
    if (forks := min(forks, len(pieces) - 1)) > 0:
        with ExitStack() as stack:
            queue, filling = os.pipe()  # Each byte in it is the number of a piece.
            stack.callback(os.close, queue)
            os.write(filling, bytes(range(1, min(len(pieces), _MOST_SHARED))))
            os.close(filling)
            answers = [_forked(pieces, queue, stack) for _ in range(forks)]
            began = time.monotonic()
            done = {0: pieces[0]()} | _taken(pieces, queue)
            patience = _PATIENCE_SECONDS + time.monotonic() - began
            for answer in answers:
                with suppress(EOFError, OSError):
                    done |= answer.recv() if answer.poll(patience) else {}
    return [done[k] if k in done else piece() for k, piece in enumerate(pieces)]


def _taken(pieces: Sequence[Callable[[], T]], queue: int) -> dict[int, T]:
    return {number: pieces[number]() for [number] in iter(lambda: os.read(queue, 1), b"")}


def _forked(pieces: Sequence[Callable[[], T]], queue: int, stack: ExitStack) -> Connection:
    answer, answering = Pipe(duplex=False)
    stack.enter_context(answer)
    with answering, suppress(OSError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
        if not (fork := os.fork()):
            _work(pieces, queue, answer, answering)
        stack.callback(_end, fork)
    return answer


def _work(
    pieces: Sequence[Callable[[], T]], queue: int, answer: Connection, answering: Connection
) -> NoReturn:
    """A fork ends with its parent, since it would otherwise keep the lock on the run's folder."""
    try:
        answer.close()
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        answering.send(_taken(pieces, queue))
    finally:
        os._exit(0)


def _end(fork: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(fork, signal.SIGKILL)
        os.waitpid(fork, 0)
