"""The best plan and bound so far. Every plan is re-checked here before it counts."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from sscflp.model import Evaluation, Improvement, Instance, Plan, Result, Status, assess

from .budget import Budget

PRECISION = 1e-9  # "optimal" means proved within the gap asked for, up to this

Callback = Callable[[Result], object]  # a true value asks to stop

_STOPS = {
    "time": "The time limit was reached",
    "iterations": "The iterations were used up",
    "callback": "The callback asked to stop",
    "interrupt": "The search was interrupted",
    "error": "The search failed",
    "proof": "The search ended",
    None: "The search is running",
}


class Incumbent:
    """Shared by all methods and threads. It stops the budget once the gap is proved."""

    def __init__(
        self, instance: Instance, budget: Budget, gap: float, callbacks: Sequence[Callback] = ()
    ) -> None:
        self.instance, self.gap = instance, gap
        self.best: Evaluation | None = None
        self.cost = math.inf
        self.bound = -math.inf  # inf once infeasibility is proved
        self.obstacle = ""  # why there is no plan, in words
        self._budget, self._callbacks = budget, callbacks
        self._history: list[Improvement] = []
        self._lock = threading.RLock()
        self._news: deque[Result] = deque()  # that the callbacks have yet to hear
        self._telling = threading.Lock()  # nobody ever waits for it
        self._holders: set[int] = set()  # threads

    def offer(self, plan: Plan) -> bool:
        """Keep the plan if it is feasible and the cheapest so far."""
        checked = assess(self.instance, plan)
        with self._lock:
            if not checked.feasible or checked.cost >= self.cost:
                return False
            self._keep(checked, checked.cost)
        self._call_back()
        return True

    def _keep(self, plan: Evaluation, cost: float) -> None:
        """Under the lock. The callbacks will hear of it if it is better."""
        better, self.best, self.cost = cost < self.cost, plan, cost
        self.bound = min(self.bound, cost)
        self._record()
        if better and self._callbacks:
            self._news.append(self.result())

    def raise_bound(self, bound: float) -> None:
        """Note that no plan is cheaper than `bound`. inf says that there is no plan."""
        with self._lock:
            if min(bound, self.cost) > self.bound:
                self.bound = min(float(bound), self.cost)
                self._record()

    def prove_infeasible(self, obstacle: str = "") -> None:
        self.obstacle = obstacle or self.obstacle
        self.raise_bound(math.inf)

    @property
    def status(self) -> Status:
        if self.best is None:
            return "infeasible" if self.bound == math.inf else "unknown"
        slack = self.cost - max(self.bound, 0.0)
        return "optimal" if slack <= (self.gap + PRECISION) * self._allowance else "feasible"

    @property
    def _allowance(self) -> float:
        """What the gap is a part of."""
        return self.cost

    def result(self) -> Result:
        with self._lock:
            best, status = self.best, self.status
            proved = status in ("optimal", "infeasible")
            stopped_by = self._budget.stopped_by
            return Result(
                instance=self.instance,
                status=status,
                stopped_by="proof" if proved and stopped_by != "interrupt" else stopped_by,
                reason=self._reason(status),
                seconds=self._budget.elapsed(),
                cost=best.cost if best else None,
                bound=self._shown_bound(),
                assignment=best.assignment if best else None,
                open_sites=best.open_sites if best else None,
                inbound=best.inbound if best else None,
                history=tuple(self._history),
            )

    def _shown_bound(self) -> float | None:
        if math.isfinite(self.bound) or self.status == "optimal":
            return max(self.bound, 0.0)  # no cost is negative
        return None

    def _record(self) -> None:
        cost = self.cost if self.best else None
        now = Improvement(self._budget.elapsed(), cost, self._shown_bound())
        # Bounds rise in thousands of small steps: keep one for each 2% of the time so far.
        recent = self._history[-2:]
        if len(recent) == 2 and recent[0].cost == now.cost and now[0] < 1.02 * recent[0][0]:
            self._history.pop()
        self._history.append(now)
        if self.status in ("optimal", "infeasible"):
            self._budget.stop("proof")

    @contextmanager
    def holding_callbacks(self) -> Iterator[None]:
        """For a block that takes a lock: a slow callback must not hold up the other threads."""
        self._holders.add(threading.get_ident())
        try:
            yield
        finally:
            self._holders.discard(threading.get_ident())
            self._call_back()

    def _call_back(self) -> None:
        """One result at a time and in order, by whichever thread is at it already."""
        free = threading.get_ident() not in self._holders
        while free and self._news and self._telling.acquire(blocking=False):
            try:
                if self._news:
                    self._tell(self._news.popleft())
            finally:
                self._telling.release()

    def _tell(self, result: Result) -> None:
        for callback in self._callbacks:
            try:
                if callback(result):
                    self._budget.stop("callback")
            except (KeyboardInterrupt, SystemExit):
                self._budget.stop("interrupt")
            except Exception as error:
                logging.getLogger("sscflp").debug("The callback failed.", exc_info=True)
                self._budget.stop("error", f"the callback raised {error!r}")

    def _reason(self, status: Status) -> str:
        if status == "infeasible":
            return self.obstacle or "No plan keeps every capacity and rule: this is proved."
        if status == "optimal":
            within = f" within the gap of {100 * self.gap:g}% asked for" if self.gap else ""
            return f"The plan is proved optimal{within}."
        stop, detail = _STOPS[self._budget.stopped_by], self._budget.detail
        missing = " before any plan was found" if status == "unknown" else ""
        return f"{stop}{missing}{': ' + detail if detail else ''}."
