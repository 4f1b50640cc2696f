"""Ctrl-C and SIGTERM end a search early, instead of losing it."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sscflp.heuristics import Budget

PATIENCE = 2.0  # seconds after which a second signal breaks off a search that ignored the first


@contextmanager
def stopping_on_signals(budget: Budget, raising: bool = False) -> Iterator[None]:
    """Stop the budget on a signal; with `raising`, also break off code that does not watch it."""
    first = math.inf

    def handle(*_: object) -> None:
        nonlocal first
        budget.stop("interrupt")
        first = min(first, time.perf_counter())
        if raising or time.perf_counter() - first > PATIENCE:
            raise KeyboardInterrupt

    # An ignored signal stays ignored, and a handler set from C (None) could not be put back.
    before = {
        number: handler
        for number in _ours()
        if (handler := signal.getsignal(number)) not in (signal.SIG_IGN, None)
    }
    try:
        for number in before:
            signal.signal(number, handle)
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _ours() -> tuple[signal.Signals, ...]:
    if threading.current_thread() is not threading.main_thread():
        return ()  # no other thread may handle signals
    pools = sys.modules.get("multiprocessing")
    if pools is not None and pools.parent_process() is not None:
        return (signal.SIGINT,)  # a pool ends its workers by SIGTERM, and hangs if they live on
    return signal.SIGINT, signal.SIGTERM
