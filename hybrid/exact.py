"""The method "exact": the Pyomo program on HiGHS, from the best plan so far.

Neither form of the program always proves sooner, so two threads race one each.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from sscflp.heuristics import Budget, Run
from sscflp.model import Instance, matrix_form, pair_costs, program

if TYPE_CHECKING:
    from .mip.linear import Program
    from .mip.reading import Reading

SECONDS_PER_PAIR = 2.5e-5  # to build the plain form and hand it over
MOST_STRENGTHENED = 30_000  # pairs; beyond, the strengthened form's first LP takes too long


class OutOfTimeError(Exception):
    """The budget stopped while Pyomo was at work."""


def watch(budget: Budget) -> None:
    if budget.stopped():
        raise OutOfTimeError


def too_large(instance: Instance, seconds: float) -> str | None:
    """Why the program cannot be built in this time, with the cure; None if it can."""
    count = pair_costs(instance).count
    if count > program.MOST_PAIRS:
        why = f"it takes at most {program.MOST_PAIRS:,}"
    elif count * SECONDS_PER_PAIR > max(seconds, 1.0):
        why = (
            f"building its model would take about {count * SECONDS_PER_PAIR:.0f} s, of {seconds:g}"
        )
    else:
        return None
    return f"{count:,} pairs are too many for method 'exact': {why}. Use method 'auto'."


def import_tools() -> None:
    """Pyomo and HiGHS take a second or two to import, which a short time limit cannot spare."""
    for name in ("highspy", f"{__package__}.mip.reading", f"{__package__}.mip.solving"):
        import_module(name)


def solve_exact(run: Run) -> None:
    """Offer HiGHS's plans and bounds until there is a proof or the budget stops."""
    with run.budget.catching(), suppress(OutOfTimeError):
        watch(run.budget)
        _solve(run)


def _solve(run: Run) -> None:
    from .mip.columns import named_columns
    from .mip.reading import read_model
    from .mip.solving import MipSettings, solve_program
    from .mip.submip import MatrixPlans

    budget, instance = run.budget, run.instance
    strengthened = pair_costs(instance).count <= MOST_STRENGTHENED
    model = program.build_watched(instance, strengthened, lambda: watch(budget))
    reading = read_model(model, lambda: watch(budget))
    named = named_columns(reading, instance)
    order = np.append(named.choice[np.argsort(named.customer, kind="stable")], named.opening)
    forms = _forms(run, reading) if strengthened else [reading.program]
    forms = [form.with_columns(order) for form in forms]  # as the model's matrix has them
    plans = MatrixPlans(run.incumbent, matrix_form(run.incumbent.formulation, False), forms[0])
    settings = MipSettings(run.seed, max(1, run.workers.threads // len(forms)))
    with ThreadPoolExecutor(len(forms)) as pool, budget.catching():
        ends = list(pool.map(lambda form: solve_program(form, plans, budget, settings), forms))
        if all(ending != "stopped" for ending, _ in ends):  # a proof would have stopped the budget
            budget.stop("error", f"{ends[0][1]}, which is no proof for numbers of this range")


def _forms(run: Run, reading: "Reading") -> list["Program"]:
    """The strengthened form and, if there is a thread for it, the one without most x ≤ y rows."""
    if run.workers.threads == 1 or run.budget.repeatable:
        return [reading.program]
    instance, model = run.instance, reading.model
    weighty = {instance.customer_ids[i] for i in np.flatnonzero(instance.demand)}
    limited = {site for site in model.within_capacity if model.capacity[site].value}
    implied = {
        id(row) for (i, j), row in model.only_if_open.items() if i in weighty and j in limited
    }
    kept = np.array([id(row) not in implied for row in reading.constraints])
    return [reading.program, reading.program.with_rows(kept)]
