"""What Ctrl-C and SIGTERM do: in a search they ask it to stop, and elsewhere they interrupt."""

import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

_SIGNALS = [getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, x)]
"""The last is Ctrl-Break, which is how one program asks another to stop on Windows."""
_CALLED_FROM_MACHINE_CODE = "llvmlite.binding", "numba.core.serialize", "namedtuple_"
"""These begin the names of the modules that LLVM calls, and that a kernel calls as it returns."""


class Interrupted(Exception):
    """A wait was abandoned because the run was asked to stop."""


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Catch the signals to stop, and yield a function that tells whether any has arrived.

    A second Ctrl-C raises KeyboardInterrupt as usual.
    """
    received: list[int] = []

    def record_signal(number: int, frame: FrameType | None) -> None:
        if number == signal.SIGINT and number in received:
            _interrupt_safely(frame)
        received.append(number)

    with _handled(_SIGNALS, record_signal):
        yield lambda: bool(received)


@contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """Raise KeyboardInterrupt on each signal to stop, unless the caller has its own handler.

    A library that is interrupted may raise another error, so any error after a signal becomes one.
    """
    received: list[int] = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        received.append(number)
        _interrupt_safely(frame)

    usual = signal.SIG_DFL, signal.default_int_handler
    try:
        with _handled([x for x in _SIGNALS if signal.getsignal(x) in usual], interrupt):
            yield
    except Exception:
        if received:
            raise KeyboardInterrupt from None
        raise


def _interrupt_safely(frame: FrameType | None) -> None:
    """Raise KeyboardInterrupt now, or else at the next line of the nearest caller that can take it.

    A finalizer would swallow it, and Numba crashes if a function that its machine code calls fails.
    """

    def interrupt(*_: object) -> NoReturn:
        raise KeyboardInterrupt

    callers = [
        one.f_back
        for one, _ in traceback.walk_stack(frame)
        if one.f_code.co_name == "__del__"
        or one.f_globals.get("__name__", "").startswith(_CALLED_FROM_MACHINE_CODE)
    ]
    if not (callers and callers[-1]):
        interrupt()
    callers[-1].f_trace = interrupt
    sys.settrace(lambda *_: None)  # Tracing must be on, and the exception turns it off again.


@contextmanager
def _handled(
    numbers: Iterable[int], handle: Callable[[int, FrameType | None], None]
) -> Iterator[None]:
    on_main_thread = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.signal(number, handle) for number in numbers if on_main_thread}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
