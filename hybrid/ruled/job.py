"""One search for the best plan of a formulation, and how it calls HiGHS."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from sscflp.heuristics import Budget
from sscflp.model import Evaluation, Formulation, Matrix

from ..mip.highs import Ending
from ..mip.linear import Program
from ..mip.solving import MipSettings, solve_program
from ..mip.submip import MatrixPlans, program_of
from ..options import Options
from ..phases import thread_count
from .ledger import Ledger

NODES_PER_SECOND = 400  # what stands for the clock where a run must be repeatable
UNLIMITED = 150.0  # seconds that count as the whole time where there is no limit


@dataclass(frozen=True, eq=False)
class Job:
    formulation: Formulation
    ledger: Ledger
    budget: Budget
    options: Options
    with_engine: bool = True  # whether a plain formulation goes to the engine

    @property
    def threads(self) -> int:
        return 1 if self.budget.repeatable else thread_count(self.options)

    def slice(self, share: float) -> float:
        """This share of the time limit, in seconds."""
        return share * (self.budget.seconds if self.budget.seconds < math.inf else UNLIMITED)

    @contextmanager
    def limited(self, seconds: float) -> Iterator[Budget]:
        """A part of the budget. A failure or an interrupt in it stops the whole."""
        timed = not self.budget.repeatable
        part = self.budget.part(seconds if timed else None, self.budget.iterations)
        try:
            yield part
        finally:
            self.budget.release(part)
            if part.stopped_by in ("error", "interrupt"):
                self.budget.stop(part.stopped_by, part.detail)

    @contextmanager
    def aside(
        self,
        formulation: Formulation,
        seconds: float,
        on_plan: Callable[[Evaluation], object] = lambda _: False,
        **changes: Any,
    ) -> Iterator["Job"]:
        """A search of its own within this one. A true value from `on_plan` ends it."""
        options = replace(self.options, **{"gap": 0.0, "start": None, **changes})
        with self.limited(seconds) as budget:
            ledger: Ledger = Ledger(formulation, budget, options.gap, [lambda _: heard()])

            def heard() -> object:
                return ledger.best is not None and on_plan(ledger.best)

            yield Job(formulation, ledger, budget, options, self.with_engine)

    def run_highs(
        self,
        matrix: Matrix,
        program: Program | None = None,
        seconds: float = math.inf,
        whole: bool = False,
        **highs_options: Any,
    ) -> tuple[Ending, float]:
        """Offer HiGHS's plans. Returns its bound, which is the ledger's too if this is `whole`."""
        program = program_of(matrix) if program is None else program
        keeper = _Keeper(MatrixPlans(self.ledger, matrix, program), whole)
        if self.budget.repeatable and seconds < math.inf:
            highs_options["mip_max_nodes"] = int(min(NODES_PER_SECOND * seconds + 1, 2**30))
        # With its start below the cutoff, HiGHS knows as much, and can search near that plan.
        cutoff = math.inf if keeper.has_start() else self.ledger.cutoff
        settings = MipSettings(self.options.seed, 1, highs_options, cutoff)
        with self.limited(seconds) as keeper.budget:
            ending, _ = solve_program(program, keeper, keeper.budget, settings)
        return ending, keeper.bound


class _Keeper:
    budget: Budget

    def __init__(self, plans: MatrixPlans, whole: bool) -> None:
        self.start, self.offer = plans.start, plans.offer
        self._plans, self._whole, self.bound = plans, whole, -math.inf

    def has_start(self) -> bool:
        return (point := self.start()) is not None and self._plans.program.allows(point)

    def raise_bound(self, bound: float) -> None:
        ledger = self._plans.incumbent
        assert isinstance(ledger, Ledger)
        self.bound = max(self.bound, bound)
        if self._whole:
            ledger.raise_bound(bound)
        elif bound >= ledger.cutoff:
            self.budget.stop("proof")
