"""One deadline, and one way to stop, for all methods and threads."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from sscflp.model import StoppedBy

UNLIMITED = 150.0  # seconds that count as the whole time where there is no limit


class Budget:
    """The time and iterations that a search may use. Its clock starts when it is made."""

    def __init__(self, seconds: float | None, iterations: int | None = None) -> None:
        self.started = time.perf_counter()
        self.seconds = math.inf if seconds is None else seconds
        self.iterations = iterations
        self.halt = np.zeros(1, np.int64)  # kernels watch this, through `halted`
        self.stopped_by: StoppedBy | None = None
        self.detail = ""
        self.interrupted = False  # also if the budget had stopped for another reason first
        self._parts: list[Budget] = []
        self._alarms: dict[Callable[[], None], float] = {}  # shared with the parts

    @property
    def repeatable(self) -> bool:
        """Whether the same seed must give the same plan, so that no choice may read the clock."""
        return self.seconds == math.inf and self.iterations is not None

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def remaining(self) -> float:
        return max(0.0, self.seconds - self.elapsed())

    def stop(self, why: StoppedBy, detail: str = "") -> None:
        """End the search. The first reason stands. Safe in any thread or signal handler."""
        if self.stopped_by is None:
            self.stopped_by, self.detail = why, detail
        self.interrupted |= why == "interrupt"
        self.halt[0] = 1
        for part in tuple(self._parts):
            part.stop(why, detail)

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        """Have the first call of `stopped` after so long take an action: cheaper than a timer."""
        self._alarms[action] = time.perf_counter() + seconds

    def cancel(self, action: Callable[[], None]) -> None:
        """An action that is left waiting ties its run into a cycle, and so delays its release."""
        self._alarms.pop(action, None)

    def stopped(self) -> bool:
        for action, due in self._alarms.copy().items():
            if due <= time.perf_counter() and self._alarms.pop(action, None) is not None:
                action()
        if self.stopped_by is None and self.remaining() == 0:
            self.stop("time")
        return self.stopped_by is not None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Turn a failure into a stop, so that the best plan is still returned."""
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            self.stop("interrupt")
        except Exception as error:
            logging.getLogger("sscflp").debug("The search failed.", exc_info=True)
            self.stop("error", f"{type(error).__name__}: {error}".rstrip(": ."))

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave the time of this block out of the count."""
        before = time.perf_counter()
        try:
            yield
        finally:
            self.started += time.perf_counter() - before

    def part(self, seconds: float | None, iterations: int | None = None) -> "Budget":
        """A budget for one phase. It stops when this one does, but not the other way round."""
        part = Budget(min(self.remaining(), math.inf if seconds is None else seconds), iterations)
        part._alarms = self._alarms
        self.adopt(part)
        return part

    def share(self, part: float) -> float:
        """This part of the time limit, in seconds."""
        return part * (self.seconds if self.seconds < math.inf else UNLIMITED)

    @contextmanager
    def limited(self, seconds: float) -> Iterator["Budget"]:
        """A part for the time of this block. A failure or an interrupt in it stops the whole."""
        part = self.part(None if self.repeatable else seconds, self.iterations)
        try:
            yield part
        finally:
            self.release(part)
            if part.stopped_by in ("error", "interrupt"):
                self.stop(part.stopped_by, part.detail)

    def release(self, part: "Budget") -> None:
        """Forget a part that is over."""
        self._parts.remove(part)

    def adopt(self, part: "Budget") -> None:
        """Pass on every stop, past or to come."""
        self._parts.append(part)
        if self.stopped_by is not None:
            part.stop(self.stopped_by, self.detail)
