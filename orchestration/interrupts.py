"""What Ctrl-C and SIGTERM do: in a search they ask it to stop, and elsewhere they interrupt."""

import signal
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = [getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, x)]
"""The last is Ctrl-Break, which is how one program asks another to stop on Windows."""
_RETRY_SECONDS = 0.01


class Interrupted(Exception):
    """A wait was abandoned because the run was asked to stop."""


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Catch the signals to stop, and yield a function that tells whether any has arrived.

    A second Ctrl-C raises KeyboardInterrupt as usual.
    """
    received: list[int] = []

    def record_signal(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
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
        if _can_raise_in(frame):
            raise KeyboardInterrupt
        threading.Timer(_RETRY_SECONDS, signal.raise_signal, [number]).start()

    usual = signal.SIG_DFL, signal.default_int_handler
    try:
        with _handled([x for x in _SIGNALS if signal.getsignal(x) in usual], interrupt):
            yield
    except Exception:
        if received:
            raise KeyboardInterrupt from None
        raise


def _can_raise_in(frame: FrameType | None) -> bool:
    """A finalizer swallows an exception, and one in LLVM's callbacks can crash the process."""
    return not any(
        one.f_code.co_name == "__del__" or one.f_globals.get("__package__") == "llvmlite.binding"
        for one, _ in traceback.walk_stack(frame)
    )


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
