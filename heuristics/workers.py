"""Where a search runs. A method sees only this interface."""

import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from .budget import Budget

Payload = TypeVar("Payload")

TICK = 0.02  # seconds between two looks at the clock and at signals


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def available_cores() -> int:
    return len(usable_cores())


class Workers:
    """The threads of one process. Under MPI, each rank has `threads` of the `count` workers."""

    def __init__(self, threads: int) -> None:
        self.threads, self.rank, self.ranks = threads, 0, 1
        self._barrier = threading.Barrier(threads)
        self._offers: list[tuple[float, Any]] = [(0.0, None)] * threads

    @property
    def count(self) -> int:
        return self.threads * self.ranks

    def run(self, task: Callable[[int], None], budget: Budget) -> None:
        """Call `task(worker)` on each thread, while this one keeps `budget.halt` on time.

        Workers are numbered across ranks. A failure stops the budget and is not raised.
        """
        self._barrier.reset()

        def guarded(worker: int) -> None:
            try:
                with budget.catching():
                    task(worker)
            finally:
                self._barrier.abort()

        first = self.rank * self.threads
        threads = [
            threading.Thread(target=guarded, args=(first + k,), daemon=True)
            for k in range(self.threads)
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(TICK if budget.stopped() else min(TICK, budget.remaining()))

    def meet(self, worker: int, score: float, payload: Payload) -> Payload | None:
        """Wait for all workers, and give each the payload with the lowest score.

        Ties go to the lowest worker. None means that a worker has left, so all should.
        """
        try:
            self._offers[worker % self.threads] = score, payload
            self._barrier.wait()
            best: Payload = min(self._offers, key=lambda offer: offer[0])[1]
            self._barrier.wait()
        except threading.BrokenBarrierError:
            return None
        return best
