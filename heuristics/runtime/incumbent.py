"""The best plan and bound so far. Every plan is re-checked here before it counts."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from sscflp.model import (
    Decisions,
    Evaluation,
    Formulation,
    Improvement,
    Instance,
    Objective,
    Plan,
    Result,
    Status,
    assess,
    conditions,
    formulate,
)

from ..problem.form import Solution, StandardForm
from ..problem.standardising import Standardised, standardised
from .budget import Budget
from .record import PRECISION, Record

Callback = Callable[[Result], object]  # a true value asks to stop
MANY_PLANTS = 15

_STOPS = {
    "time": "The time limit was reached",
    "iterations": "The iterations were used up",
    "callback": "The callback asked to stop",
    "interrupt": "The search was interrupted",
    "error": "The search failed",
    "proof": "The search ended",
    None: "The search is running",
}


class Incumbent(Record):
    """Shared by all methods and threads. `cost` and `bound` are the formulation's scores."""

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        gap: float,
        callbacks: Sequence[Callback] = (),
        formulation: Formulation | None = None,
    ) -> None:
        """By default, the formulation is that for the cost."""
        super().__init__(None, budget, gap)
        self.instance, self._formulation = instance, formulation
        self.objective = Objective() if formulation is None else formulation.objective
        self.best: Evaluation | None = None
        self.obstacle = ""  # why there is no plan, in words
        self.on_bound: Callable[[float], None] = lambda _: None
        self._whole = formulation is not None and formulation.whole
        self._callbacks = callbacks
        self._converted: Evaluation | None = None  # the plan that `_solution` is
        self._history: list[Improvement] = []
        self._lock = threading.RLock()
        self._news: deque[Result] = deque()  # that the callbacks have yet to hear
        self._telling = threading.Lock()  # nobody ever waits for it
        self._holders: set[int] = set()  # threads

    @cached_property
    def formulation(self) -> Formulation:
        return self._formulation or formulate(self.instance)

    @cached_property
    def standard(self) -> Standardised:
        return standardised(self.formulation, self._budget.stopped)

    @property
    def form(self) -> StandardForm:
        return self.standard.form

    @property
    def solution(self) -> Solution | None:
        standard = self.standard
        with self._lock:
            if self.best is not None and self.best is not self._converted:
                self._converted = self.best
                self._solution = standard.solution(self._decisions(self.best), self.cost)
            return self._solution

    @staticmethod
    def _decisions(plan: Evaluation) -> Decisions:
        assert plan.options is not None
        return Decisions(plan.flows, plan.options, plan.inbound)

    def held(self) -> tuple[Evaluation | None, float]:
        """The best plan and its score, as of one moment."""
        with self._lock:
            return self.best, self.cost

    def take(self, solution: Solution) -> bool:
        return solution.cost < self.cost and self.offer(self.standard.decisions(solution))

    def score(self, plan: Evaluation) -> float:
        return plan.cost if self.objective.name == "cost" else self.formulation.score(plan)

    def assessed(self, plan: Plan) -> Evaluation:
        """Choosing among many plants can take minutes, so a plan without any gets the best's."""
        plants, among = conditions(self.instance).plants, None
        if plants is not None and np.count_nonzero(plants.usable) > MANY_PLANTS:
            among, best = plants.usable, self.best
            if best is not None and best.open_plants is not None:
                among = np.isin(np.arange(len(among)), best.open_plants)
            elif plants.max_open < np.count_nonzero(among):
                among = None
        return assess(self.instance, plan, self.objective, among)

    def offer(self, plan: Plan, or_equal: bool = False) -> bool:
        """Keep the plan if it is feasible and the best so far."""
        checked = self.assessed(plan)
        score = self.score(checked) if checked.feasible else math.inf
        with self._lock:
            tied = or_equal and score <= self.cost * (1 + 1e-12) < math.inf
            if score >= self.cost and not tied:
                return False
            self._keep(checked, score)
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
        if self._whole and math.isfinite(bound):
            bound = max(bound, math.ceil(bound - 1e-5))
        with self._lock:
            if risen := min(bound, self.cost) > self.bound:
                self.bound = min(float(bound), self.cost)
                self._record()
        if risen:
            self.on_bound(self.bound)

    def prove_infeasible(self, obstacle: str = "") -> None:
        self.obstacle = obstacle or self.obstacle
        self.raise_bound(math.inf)

    def allowance(self, cost: float) -> float:
        return self._value(cost) if self.objective.maximised else cost

    @property
    def cutoff(self) -> float:
        """Only a plan that scores less is still of interest."""
        if self.best is None:
            return math.inf
        cutoff = self.cost - (self.gap + PRECISION / 2) * self.allowance(self.cost)
        return min(cutoff, self.cost - 0.999) if self._whole else cutoff

    @property
    def status(self) -> Status:
        if self.best is None:
            return "infeasible" if self.proved else "unknown"
        return "optimal" if self.proved else "feasible"

    def figures(self) -> tuple[float, float]:
        """The value and the bound, in the objective's own terms; not finite where there is none."""
        known = math.isfinite(self.bound)
        return self._value(self.cost), self._value(max(self.bound, 0.0)) if known else math.inf

    def _value(self, score: float) -> float:
        plain = self.objective.name == "cost" or not math.isfinite(score)
        return score if plain else self.formulation.value(score)

    def result(self) -> Result:
        with self._lock:
            best, status, objective = self.best, self.status, self.objective
            proved, stopped_by = status in ("optimal", "infeasible"), self._budget.stopped_by
            bound = None if (score := self._shown_bound()) is None else self._value(score)
            if best and score is not None and objective.name != "cost":  # summed differently
                closer = max if objective.maximised else min
                met = score >= self.cost - PRECISION * self.allowance(self.cost)
                bound = best.value if met else closer(bound or 0.0, best.value)
            history = (
                Improvement(seconds, *(None if one is None else self._value(one) for one in scores))
                for seconds, *scores in self._history
            )
            return Result(
                instance=self.instance,
                status=status,
                stopped_by="proof" if proved and stopped_by != "interrupt" else stopped_by,
                reason=self._reason(status),
                obstacle=self.obstacle if status == "infeasible" else "",
                seconds=self._budget.elapsed(),
                cost=best.cost if best else None,
                bound=bound,
                assignment=best.assignment if best else None,
                open_sites=best.open_sites if best else None,
                history=tuple(history),
                objective=objective.name,
                within=objective.within,
                score=best.value if best and objective.name != "cost" else None,
                size_of=best.size_of if best else None,
                shares=best.shares if best else None,
                inbound=best.inbound if best else None,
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
        if self.status in ("optimal", "infeasible") or self.bound >= self.enough:
            self._budget.stop("proof")

    @contextmanager
    def holding_callbacks(self) -> Iterator[None]:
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
