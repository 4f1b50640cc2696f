"""Ctrl-C and SIGTERM end a search early, instead of losing it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sscflp.heuristics import Budget


@contextmanager
def stopping_on_signals(budget: Budget) -> Iterator[None]:
    """Only the main thread may handle signals, so in any other this does nothing."""
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    # An ignored signal stays ignored, and a handler set from C (None) could not be put back.
    before = {
        number: handler
        for number in numbers
        if (handler := signal.getsignal(number)) not in (signal.SIG_IGN, None)
    }
    try:
        for number in before:
            signal.signal(number, lambda *_: budget.stop("interrupt"))
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
