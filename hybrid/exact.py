"""The method "exact": the Pyomo program on HiGHS, from the best plan so far.

Neither form of the program always proves sooner, so two threads race one each.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np

from sscflp.heuristics import Budget, Run
from sscflp.model import UNSERVED, Evaluation, Floats, Instance, pair_costs, program

if TYPE_CHECKING:
    from .linear import Program
    from .reading import Reading

SECONDS_PER_PAIR = 2.5e-5  # to build the plain form and hand it over
MOST_STRENGTHENED = 30_000  # pairs; beyond, the strengthened form's first LP takes too long


class OutOfTimeError(Exception):
    """The budget stopped while Pyomo was at work."""


def watch(budget: Budget) -> None:
    if budget.stopped():
        raise OutOfTimeError


def too_large(instance: Instance, seconds: float | None) -> str | None:
    """Why the program cannot be built in this time, with the cure; None if it can."""
    count = pair_costs(instance).count
    if count > program.MOST_PAIRS:
        why = f"it takes at most {program.MOST_PAIRS:,}"
    elif seconds is not None and count * SECONDS_PER_PAIR > max(seconds, 1.0):
        why = (
            f"building its model would take about {count * SECONDS_PER_PAIR:.0f} s, of {seconds:g}"
        )
    else:
        return None
    return f"{count:,} pairs are too many for method 'exact': {why}. Use method 'auto'."


def solve_exact(run: Run) -> None:
    """Offer HiGHS's plans and bounds until there is a proof or the budget stops."""
    budget = run.budget
    if budget.stopped():
        return
    from .mip import MipSettings, solve_program
    from .reading import read_model

    try:
        strengthened = pair_costs(run.instance).count <= MOST_STRENGTHENED
        model = program.build_watched(run.instance, strengthened, lambda: watch(budget))
        reading = read_model(model, lambda: watch(budget))
        plans = _Plans(run, reading)
        forms = _forms(run, reading) if strengthened else [reading.program]
        settings = MipSettings(run.seed, max(1, run.workers.threads // len(forms)))
        with ThreadPoolExecutor(len(forms)) as pool:
            try:
                ends = list(
                    pool.map(lambda one: solve_program(one, plans, budget, settings), forms)
                )
            except KeyboardInterrupt:
                budget.stop("interrupt")
    except OutOfTimeError:
        return
    except Exception as error:
        budget.stop("error", f"{type(error).__name__}: {error}")
    if not budget.stopped():
        ending, detail = ends[0]
        budget.stop("time") if ending == "stopped" else budget.stop("error", detail)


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


class _Plans:
    """Translates between the incumbent's plans and the program's points."""

    def __init__(self, run: Run, reading: "Reading") -> None:
        self.incumbent, self.size = run.incumbent, len(reading.variables)
        model, instance = reading.model, run.instance
        customer = {name: i for i, name in enumerate(instance.customer_ids)}
        site = {name: j for j, name in enumerate(instance.site_ids)}
        choices = [(customer[i], site[j], reading.column[id(x)]) for (i, j), x in model.x.items()]
        for i, unserved in getattr(model, "unserved", {}).items():
            choices.append((customer[i], UNSERVED, reading.column[id(unserved)]))
        self.customer, self.site, self.column = np.array(choices, np.int64).reshape(-1, 3).T
        self.site_column = reading.columns(model.y.values())

    def start(self) -> Floats | None:
        best: Evaluation | None = self.incumbent.best
        if best is None:
            return None
        point = np.zeros(self.size)
        point[self.column] = best.assignment[self.customer] == self.site
        point[self.site_column[best.open_sites]] = 1
        return point

    def offer(self, point: Floats) -> None:
        chosen = point[self.column] == 1
        assignment = np.full(len(self.incumbent.instance.demand), UNSERVED)
        assignment[self.customer[chosen]] = self.site[chosen]
        self.incumbent.offer(assignment)

    def raise_bound(self, bound: float) -> None:
        self.incumbent.raise_bound(bound)
