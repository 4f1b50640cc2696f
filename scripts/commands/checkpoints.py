"""Keep the `--out` files up to date during a search, so that a killed job leaves a plan."""

import threading
import time
from collections.abc import Sequence
from typing import Self

from sscflp.model import Result

from .console import say

PAUSE = 0.5  # seconds between two writes of a file, at least
LONG_PAUSE = 60.0
REST, LEAST_REST = 20, 5  # times as long as a write takes: up to a long pause, and beyond
SECONDS_PER_CUSTOMER = 1.5e-5  # what a write takes, until one has been timed


class Checkpoints:
    """Each file has a thread, so that a slow workbook never holds back a quick JSON file."""

    def __init__(self, paths: Sequence[str], overwrite: bool = False) -> None:
        self._overwrite = overwrite
        self._latest: Result | None = None
        self._done = threading.Event()
        self._threads = {
            path: threading.Thread(target=self._keep, args=[path], daemon=True) for path in paths
        }

    def __enter__(self) -> Self:
        for thread in self._threads.values():
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        for path in self._threads:
            self.release(path)

    def note(self, result: Result) -> None:
        """The callback for `solve`. It only hands the result over."""
        self._latest = result

    def release(self, path: str) -> None:
        """Stop, and wait for any write of this file, which must not land on the final one."""
        self._done.set()
        self._threads[path].join()

    def _keep(self, path: str) -> None:
        written, warned, rested, took = None, False, time.monotonic(), 0.0
        while not self._done.wait(PAUSE):
            if (result := self._latest) is None or result is written:
                continue
            took = took or SECONDS_PER_CUSTOMER * len(result.instance.demand)
            if time.monotonic() - rested >= max(min(REST * took, LONG_PAUSE), LEAST_REST * took):
                began = time.thread_time()
                try:
                    result.write(path, overwrite=self._overwrite)
                    written = result
                except Exception as error:  # a full disk must not end the search
                    if not warned:
                        say(f"{error} The search goes on, and will try again.")
                    warned = True
                took, rested = time.thread_time() - began, time.monotonic()
