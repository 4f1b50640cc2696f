"""Where a search runs. A method sees only this interface."""

import math
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from .board import Board
from .budget import Budget
from .incumbent import Incumbent

Payload = TypeVar("Payload")
Phase: TypeAlias = Callable[[], object] | None
Offer: TypeAlias = tuple[float, Any]  # a score and its payload

TICK = 0.02  # seconds between two looks at the clock and at signals


class Survey(NamedTuple):
    """Bounds from one rank's part of a tree. The defaults are those of a rank that has none yet."""

    floor: float = -math.inf  # no plan in this part is cheaper
    next: float = -math.inf  # of the node that it would work on next; inf if it has none
    spare: float = math.inf  # of the best node that it could give away


class SharedTree(Protocol):
    """A branch and bound whose open nodes the ranks divide. Each starts with a whole tree."""

    def survey(self) -> Survey: ...

    def give(self, most: int, below: float) -> list[Any]:
        """Remove some of the best nodes."""

    def take(self, nodes: list[Any]) -> None:
        """Add nodes. If nothing was given or taken before, they replace this rank's own tree."""

    def report(self, floor: float) -> None:
        """The least floor of all ranks."""


class Workers:
    """The threads of one process. Under MPI, each rank has `threads` of the `count` workers."""

    def __init__(self, threads: int) -> None:
        self.threads, self.rank, self.ranks = threads, 0, 1
        self.tree: SharedTree | None = None  # a method may put its own here, for this phase
        self.board: Board | None = None  # among ranks
        self._changed = threading.Condition()  # guards all that follows
        self._offers: dict[int, Offer] = {}  # of those who wait in this meeting, by worker
        self._meetings = 0
        self._winner: Any = None  # the payload that won the last meeting
        self._runs = 0  # calls of `run` so far
        self._left = 0  # the last of those calls that a worker has left

    @property
    def count(self) -> int:
        return self.threads * self.ranks

    def in_step(self) -> AbstractContextManager[None]:
        """Guards a block of phases that all ranks must go through together."""
        return nullcontext()

    def conduct(self, phase: Phase, incumbent: Incumbent, budget: Budget) -> None:
        """See `Run.conduct`."""
        if phase is not None and not budget.stopped():
            with budget.catching():
                phase()

    def run(self, task: Callable[[int], None], budget: Budget) -> None:
        """Call `task(worker)` on each thread, while this one keeps `budget.halt` on time.

        Workers are numbered across ranks. A failure stops the budget and is not raised.
        """
        with self._changed:
            self._runs += 1
            self._offers.clear()

        def guarded(worker: int) -> None:
            with budget.catching():
                task(worker)
            self._leave(self._runs)

        threads = []
        with budget.catching():  # the system may refuse one more thread
            for worker in range(self.rank * self.threads, (self.rank + 1) * self.threads):
                thread = threading.Thread(target=guarded, args=(worker,), daemon=True)
                thread.start()
                threads.append(thread)
        if len(threads) < self.threads:
            self._leave(self._runs)
        for thread in threads:
            while thread.is_alive():
                thread.join(TICK if budget.stopped() else min(TICK, budget.remaining()))

    def meet(self, worker: int, score: float, payload: Payload) -> Payload | None:
        """Wait for all workers, and give each the payload with the lowest score.

        Ties go to the lowest worker. None means that a worker has left, so all should.
        """
        with self._changed:
            meeting = self._meetings
            if self._left < self._runs:
                self._offers[worker] = math.inf if math.isnan(score) else score, payload
                if len(self._offers) == self.threads:
                    self._all_here()
            self._changed.wait_for(lambda: self._meetings > meeting or self._left >= self._runs)
            winner: Payload | None = self._winner if self._meetings > meeting else None
            return winner

    def _all_here(self) -> None:
        self._adjourn(self._best_offer()[1])

    def _best_offer(self) -> Offer:
        return self._offers[min(self._offers, key=lambda worker: (self._offers[worker][0], worker))]

    def _adjourn(self, winner: Any) -> None:
        with self._changed:
            self._winner, self._meetings = winner, self._meetings + 1
            self._offers.clear()
            self._changed.notify_all()

    def _leave(self, call: int) -> None:
        with self._changed:
            self._left = max(self._left, call)
            if self._left >= self._runs:
                self._offers.clear()
            self._changed.notify_all()
