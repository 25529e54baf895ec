import signal
import time

import pytest

from orchestration.interrupts import signals_as_interrupts


@pytest.fixture(autouse=True)
def usual_handler():
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


def work_for_some_seconds():
    for _ in range(500):
        time.sleep(0.01)


def test_ctrl_c_in_a_finalizer_is_not_lost():
    class Signalling:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), signals_as_interrupts():
        Signalling()
        work_for_some_seconds()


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
        work_for_some_seconds()
    assert engine_calls == ["returned"]
