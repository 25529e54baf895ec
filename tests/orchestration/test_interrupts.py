import signal
import subprocess
import sys

import pytest

from orchestration.interrupts import signals_as_interrupts

SIGNAL_IN_A_KERNEL = """
import collections, signal, numba
from orchestration.interrupts import signals_as_interrupts

Pair = collections.namedtuple("Pair", "first second")
send = numba.types.ExternalFunction("raise", numba.intc(numba.intc))
kernel = numba.njit(lambda number: Pair(send(number), Pair(1, 2)))
try:
    with signals_as_interrupts():
        kernel(int(signal.SIGTERM))
        print("The work went on.")
except KeyboardInterrupt:
    print("Interrupted.")
"""
SIGNALS_AROUND_RAY = """
import os, signal, threading, time
from orchestration.runtime import ray_session

def send():
    while not ended.wait(0.005):
        os.kill(os.getpid(), signal.SIGTERM)

received, ended = [], threading.Event()
signal.signal(signal.SIGTERM, lambda *_: received.append(1))
(sender := threading.Thread(target=send, daemon=True)).start()
with ray_session(1, "local"):
    time.sleep(0.1)
ended.set()
sender.join()
print(len(received))
"""


def test_ctrl_c_in_a_finalizer_is_not_lost():
    class Signalling:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), signals_as_interrupts():
        Signalling()
        pytest.fail("The work went on.")


def test_ctrl_c_waits_until_llvm_has_returned():
    from llvmlite import binding

    engine_calls = []

    def signal_and_go_on(_module):
        signal.raise_signal(signal.SIGINT)
        engine_calls.append("returned")

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.set_object_cache(getbuffer_func=signal_and_go_on)
    with pytest.raises(KeyboardInterrupt), signals_as_interrupts():
        engine.finalize_object()
        pytest.fail("The work went on.")
    assert engine_calls == ["returned"]


def test_a_signal_in_a_kernel_that_returns_a_named_tuple_does_not_crash_python():
    ended = subprocess.run([sys.executable, "-c", SIGNAL_IN_A_KERNEL], capture_output=True)
    assert (ended.returncode, ended.stdout.strip()) == (0, b"Interrupted.")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process on SIGTERM")
def test_sigterm_reaches_our_handler_while_ray_starts_and_stops():
    ended = subprocess.run([sys.executable, "-c", SIGNALS_AROUND_RAY], capture_output=True)
    assert (ended.returncode, ended.stderr) == (0, b"") and int(ended.stdout) > 0
