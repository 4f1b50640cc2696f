"""Ctrl-C while compiling. Inside llvmlite's bindings, an exception can free a module twice."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from traceback import walk_stack
from types import FrameType
from typing import Any

RETRY = 0.01  # seconds


@contextmanager
def only_outside_llvm() -> Iterator[None]:
    """A signal that arrives in the bindings is sent again a moment later."""
    in_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM) if in_main else ():
            if callable(handler := signal.getsignal(number)):
                stack.callback(signal.signal, number, handler)
                signal.signal(number, partial(_when_safe, handler))
        yield


def _when_safe(handler: Callable[..., Any], number: int, frame: FrameType | None) -> None:
    modules = (caller.f_globals.get("__name__", "") for caller, _ in walk_stack(frame))
    if any(module.startswith("llvmlite.binding") for module in modules):
        threading.Timer(RETRY, _thread.interrupt_main, [number]).start()
    else:
        handler(number, frame)
