"""The one place that runs HiGHS.

Each run gets a fresh thread. HiGHS keeps its scheduler per thread, so runs may differ in their
thread counts, overlap, and be followed by a fork. The caller only waits, so it can leave on time
while HiGHS is still in a step that looks at neither its clock nor its interrupt callback.
"""

import atexit
import math
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from sscflp.heuristics import Budget
from sscflp.model import Floats

TICK = 0.02  # seconds between two looks at the budget
GRACE = 0.1  # seconds that HiGHS gets to wind up, before it is left to do so alone

Ending: TypeAlias = Literal["optimal", "infeasible", "unbounded", "limited", "stopped", "failed"]

_ENDINGS: dict[str, Ending] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kTimeLimit": "stopped",
    "kIterationLimit": "limited",
    "kSolutionLimit": "limited",  # of nodes, leaves or solutions
    "kInterrupt": "stopped",
    "kHighsInterrupt": "stopped",
}


class Claim(NamedTuple):
    """What HiGHS claims, within its own tolerances. "unbounded" may also mean infeasible."""

    ending: Ending
    values: Floats | None  # its best solution
    bound: float  # -inf if there is none; inf if infeasible
    detail: str = ""


def new_highs(threads: int = 1, seed: int = 0, gap: float = 0.0) -> Any:
    """A silent `highspy.Highs` whose "optimal" means `gap`, not its default of 1e-4."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.setOptionValue("random_seed", seed % (2**31 - 1))
    highs.setOptionValue("mip_rel_gap", float(gap))
    highs.setOptionValue("mip_abs_gap", 0.0)
    return highs


def run_highs(
    highs: Any,
    budget: Budget,
    on_solution: Callable[[Floats], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
) -> Claim:
    """Minimise until HiGHS ends or the budget stops. If it was stopped, leave `highs` alone.

    The callbacks get each better solution and bound, in the caller's thread and before this
    returns. Give HiGHS whole starts only: while it completes a partial one, its bounds are not the
    model's.
    """
    if budget.stopped():
        return Claim("stopped", None, -math.inf)
    job = _HighsThread(highs, budget.remaining())
    values, bound, leave_at = None, -math.inf, math.inf
    try:
        while True:
            try:
                news = job.news.get(timeout=TICK)
            except queue.Empty:
                news = None
            if (found := news.values if isinstance(news, Claim) else news) is not None:
                values = found
                if on_solution:
                    on_solution(found)
            if bound < job.bound < math.inf:
                bound = job.bound
                if on_bound:
                    on_bound(bound)
            if isinstance(news, Claim):
                return news._replace(values=values, bound=max(bound, news.bound))
            if leave_at == math.inf and budget.stopped():
                leave_at = time.perf_counter() + GRACE
                job.cancel()
            if time.perf_counter() > leave_at and job.news.empty():
                return Claim("stopped", values, bound)
    finally:
        job.cancel()


class _HighsThread(threading.Thread):
    """A run of HiGHS. Its callbacks only pass news on, as an exception in one would lose it."""

    def __init__(self, highs: Any, seconds: float) -> None:
        super().__init__(name="sscflp-highs", daemon=True)
        self.highs, self.bound, self.cancelled = highs, -math.inf, False
        self.news: queue.SimpleQueue[Floats | Claim] = queue.SimpleQueue()
        highs.setOptionValue("time_limit", float(seconds))
        self.start()

    def cancel(self) -> None:
        self.cancelled = True
        if (highs := self.highs) is not None:
            highs.setOptionValue("time_limit", 0.0)  # presolve heeds nothing else

    def run(self) -> None:
        highs = self.highs
        try:
            highs.cbMipImprovingSolution.subscribe(self._found)
            highs.cbMipInterrupt.subscribe(self._searching)
            highs.cbSimplexInterrupt.subscribe(self._iterating)
            highs.cbIpmInterrupt.subscribe(self._iterating)
            highs.run()
            claim = self._claim(highs)
        except Exception as error:
            claim = Claim("failed", None, -math.inf, f"HiGHS raised {error!r}")
        self.highs = None  # its callbacks refer to this job, and the cycle would hold the model
        self.news.put(claim)

    def _found(self, event: Any) -> None:
        self.news.put(np.array(event.data_out.mip_solution, np.float64))

    def _searching(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound
        self._iterating(event)

    def _iterating(self, event: Any) -> None:
        if self.cancelled:
            event.interrupt()

    def _claim(self, highs: Any) -> Claim:
        status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        ending = _ENDINGS.get(status.name, "failed")
        feasible = solution.value_valid and info.primal_solution_status == 2
        values = np.array(solution.col_value, np.float64) if feasible else None
        bound = math.inf if ending == "infeasible" else -math.inf
        if ending in ("optimal", "limited", "stopped") and info.valid and info.mip_node_count >= 0:
            bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else bound
        elif ending == "optimal":  # a linear program
            bound = info.objective_function_value
        self.bound = bound
        detail = f"HiGHS ended with {highs.modelStatusToString(status)!r}"
        return Claim(ending, values, bound, detail)


@atexit.register
def _wind_up() -> None:
    """Wait for every run. One that came back to a closing interpreter would abort the process."""
    jobs = [thread for thread in threading.enumerate() if isinstance(thread, _HighsThread)]
    for job in jobs:
        job.cancel()
    for job in jobs:
        job.join()
