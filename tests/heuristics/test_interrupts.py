"""An interrupt of the compiler waits until LLVM's bindings have returned."""

import signal
import time

import pytest

from sscflp.heuristics.compile.interrupts import only_outside_llvm

BINDING = "signal.raise_signal(signal.SIGINT); steps.append('released its module')"


def test_an_interrupt_inside_the_bindings_arrives_after_them():
    steps, before = [], signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt), only_outside_llvm():
        exec(BINDING, {"__name__": "llvmlite.binding.linker", "signal": signal, "steps": steps})
        for _ in range(6000):
            time.sleep(0.01)
    assert steps == ["released its module"] and signal.getsignal(signal.SIGINT) is before
