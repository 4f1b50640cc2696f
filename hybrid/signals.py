"""Ctrl-C and SIGTERM end a search early, instead of losing it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sscflp.heuristics import Budget


@contextmanager
def stopping_on_signals(budget: Budget, raising: bool = False) -> Iterator[None]:
    """Stop the budget on a signal; with `raising`, also break off code that does not watch it.

    Only the main thread may handle signals, so in any other this does nothing.
    """

    def handle(*_: object) -> None:
        budget.stop("interrupt")
        if raising:
            raise KeyboardInterrupt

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
            signal.signal(number, handle)
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
