"""Keep the `--out` files up to date during a search, so that a killed job leaves a plan."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from sscflp.model import Result

from .console import handling_signals, say

PAUSE = 0.5  # seconds between two writes of a file, at least
LONGEST_PAUSE = 30.0
REST = 20  # after a write, rest this many times as long as it took


class _Writer(threading.Thread):
    """Each file has a thread, so that a slow workbook never holds back a quick JSON file."""

    def __init__(self, path: str, done: threading.Event) -> None:
        super().__init__(name="sscflp-checkpoint", daemon=True)
        self.latest: Result | None = None
        self._path, self._done = path, done

    def run(self) -> None:
        written, pause, warned = None, PAUSE, False
        while not self._done.wait(pause):
            result, began = self.latest, time.thread_time()
            if result is not None and result is not written:
                try:
                    result.write(self._path)
                    written = result
                except Exception as error:  # a full disk must not end the search
                    if not warned:
                        say(f"{error} The search goes on, and will try again.")
                    warned = True
            pause = min(LONGEST_PAUSE, max(PAUSE, REST * (time.thread_time() - began)))


@contextmanager
def checkpoints(paths: Sequence[str]) -> Iterator[Callable[[Result], None] | None]:
    """Yields the callback for `solve`, which only hands the result over."""
    done = threading.Event()
    writers = [_Writer(path, done) for path in paths]

    def note(result: Result) -> None:
        for writer in writers:
            writer.latest = result

    for writer in writers:
        writer.start()
    try:
        yield note if writers else None
    finally:
        with handling_signals(lambda *_: None):
            done.set()
            for writer in writers:  # a write under way must not land on top of the final one
                writer.join()
