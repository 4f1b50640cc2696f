"""HiGHS on the one integer program, or on a part of it. It is imported when it is first wanted."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sscflp.heuristics import CLOSED, OPEN, Budget, Incumbent, Run, States
from sscflp.model import UNSERVED, Bools, Ints, Matrix, all_choices, matrix_form

if TYPE_CHECKING:
    from .objectives.loaded import LoadedCover

MOST_COVERED = 20_000_000  # pairs in a covering model
NODES_PER_SECOND = 400  # what stands for the clock where a run must be repeatable
FEW_CHOICES = 2_000  # on so small a program, restarts cost more than they save
QUICK = {"mip_allow_restart": False, "mip_heuristic_run_feasibility_jump": False}


def solve_whole(run: Run) -> None:
    f, best = run.incumbent.formulation, run.incumbent
    matrix = matrix_form(f, choices=all_choices(f, _sites_of(best, f.usable)))
    options = QUICK if len(matrix.site) <= FEW_CHOICES else {}
    _solve(run, matrix, _SubMip(best.cutoff, math.inf, True, options), run.budget)


@dataclass(frozen=True)
class PartSolver:
    """The engine's `Mip`."""

    run: Run
    last_resort: bool

    def __call__(
        self,
        state: States,
        pairs: tuple[Ints, Ints] | None,
        cutoff: float,
        seconds: float,
        budget: Budget,
    ) -> tuple[float, bool]:
        best = self.run.incumbent
        f, option, place = best.formulation, best.standard.option, best.form.place
        usable, opened, state = np.zeros_like(f.usable), f.must_open.copy(), state[: len(option)]
        usable[option[state != CLOSED]] = opened[place[state == OPEN]] = True
        if pairs is None:
            choices = all_choices(f, _sites_of(best, usable))
        else:
            customer, site = pairs[0], np.append(place, UNSERVED)[pairs[1]]
            order = np.lexsort((site % (len(opened) + 1), customer))
            choices = customer[order], site[order]
        matrix = matrix_form(f, True, choices, usable, opened)
        part = _SubMip(
            cutoff if best.best else math.inf, seconds, False, {} if pairs is None else QUICK
        )
        own = budget.part(None, budget.iterations)
        with own.catching():  # its failure need not end the search
            _solve(self.run, matrix, part, own)
        budget.release(own)
        return part.bound, part.ended or own.stopped_by == "error"

    def cover(
        self, offer: Callable[[Ints], None], seconds: float, budget: Budget
    ) -> tuple[bool, bool]:
        if self.run.incumbent.form.costs.count > MOST_COVERED:
            return False, True
        return self._cover.solve(offer, seconds, budget)

    @cached_property
    def _cover(self) -> "LoadedCover":
        from .objectives.loaded import LoadedCover

        return LoadedCover(self.run)


@dataclass
class _SubMip:
    cutoff: float
    seconds: float
    whole: bool  # its bounds are the incumbent's
    highs_options: dict[str, Any]
    bound: float = -math.inf
    ended: bool = False  # by itself, and not for want of time


def _sites_of(best: Incumbent, usable: Bools) -> Bools:
    f = best.formulation
    return np.bincount(f.rules.options.site[usable], minlength=len(f.must_open)) > 0


def _solve(run: Run, matrix: Matrix, part: _SubMip, budget: Budget) -> None:
    from .mip.solving import MipSettings, Relay, solve_program
    from .mip.submip import MatrixPlans, program_of

    program, options = program_of(matrix), dict(part.highs_options)
    plans = MatrixPlans(run.incumbent, matrix, program)
    if budget.repeatable and part.seconds < math.inf:
        options["mip_max_nodes"] = int(min(NODES_PER_SECOND * part.seconds + 1, 2**30))
    # With its start below the cutoff, HiGHS knows as much, and can search near that plan.
    started = (point := plans.start()) is not None and program.allows(point)
    settings = MipSettings(run.seed, 1, options, math.inf if started else part.cutoff)
    with budget.limited(part.seconds) as own:

        def note(bound: float) -> None:
            part.bound = max(part.bound, bound)
            if part.whole:
                run.incumbent.raise_bound(bound)
            elif bound >= part.cutoff:
                own.stop("proof")

        ending = solve_program(program, Relay(plans.offer, note, plans.start), own, settings)[0]
    part.ended = ending not in ("stopped", "limited")
