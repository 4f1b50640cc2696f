"""Mend and improve plans by solving parts of the user's model with HiGHS.

Continuous variables, and those of no site, are always free, so that every side row keeps its
meaning in every part.
"""

import time

import numpy as np

from sscflp.heuristics import Budget
from sscflp.model import UNSERVED, Bools, Floats

from .job import Job

WIDTHS = (3, 6, 20)  # of each customer's cheapest sites, in the successive tries at a repair
FIRST_REGION = 4.0  # open sites
REGION_SECONDS = 1.0
GROWTH = 1.1  # of a region after an easy solve without gain; a hard one shrinks it twice as much


def repair(job: Job, hint: Floats) -> None:
    """Complete the hint's plan with the extra variables, or else look near it, ever more widely."""
    program, sorting = job.analysis.program, job.translation.sorting
    columns, hint = sorting.columns, program.rounded(hint)
    is_open = np.append(_serving(job, hint), True)[columns.site]
    for width in (0, *WIDTHS):
        free = ~sorting.is_choice if width else extra_variables(job)
        if width:
            near = _among_cheapest(job, is_open, width) | (hint[columns.choice] > 0)
            if width > WIDTHS[0]:
                near |= _among_cheapest(job, np.ones_like(is_open), width)
            free[columns.choice[near | (columns.site == UNSERVED)]] = True
        before = job.ledger.cost
        ending = job.run_highs_on_part(program.fixing(~free, hint), job.budget.part(job.slice))
        found = ending == "optimal" or job.ledger.cost < before
        if found or job.budget.stopped() or (width and job.ledger.best is not None):
            return


def extra_variables(job: Job) -> Bools:
    """The variables that are neither choices nor settings of a site."""
    extra, integer = ~job.translation.sorting.is_choice, job.analysis.program.integer
    settings = np.concatenate([site.columns for site in job.translation.sites])
    extra[settings[integer[settings]]] = False
    return np.asarray(extra)


def _serving(job: Job, point: Floats) -> Bools:
    sorting = job.translation.sorting
    return np.bincount(sorting.site[sorting.pairs & (point > 0)], minlength=sorting.site_count) > 0


def _among_cheapest(job: Job, usable: Bools, width: int) -> Bools:
    """Per choice: whether it is one of its customer's cheapest usable ones."""
    program, columns = job.analysis.program, job.translation.sorting.columns
    usable = usable & (program.upper[columns.choice] > 0)
    order = np.lexsort((program.cost[columns.choice], ~usable, columns.customer))
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(columns.customer, columns.customer)
    return usable & (rank < width)


def improve(job: Job, budget: Budget, worker: int, patience: float) -> None:
    """Re-solve regions of the best plan, until `patience` of them in a row gain nothing."""
    rng = np.random.default_rng([job.options.seed, worker])
    size, failures = FIRST_REGION, 0
    while failures < patience and not budget.stopped():
        if (point := job.ledger.start()) is None:
            failures += 1
            time.sleep(0.02)  # the whole model's solve may yet find one
            continue
        before, free = job.ledger.cost, _region(job, point, round(size), rng)
        part = job.analysis.program.fixing(~free, point)
        ending = job.run_highs_on_part(part, budget.part(REGION_SECONDS), int(rng.integers(2**30)))
        gained = job.ledger.cost < before
        failures = 0 if gained else failures + 1
        size *= 1 / GROWTH**2 if ending != "optimal" else 1 if gained else GROWTH
        size = float(np.clip(size, 2, len(job.translation.sites) + 2))


def _region(job: Job, point: Floats, size: int, rng: np.random.Generator) -> Bools:
    """Free the sites near a customer, and their customers.

    Half the time there are two such centres, as side rows tie distant places together.
    """
    program, columns = job.analysis.program, job.translation.sorting.columns
    is_open = _serving(job, point)
    inside = np.zeros(len(is_open) + 1, np.bool_)
    inside[UNSERVED] = True
    centres = rng.integers(columns.customer_count, size=rng.integers(1, 3))
    share = -(-size // len(centres))
    for centre in centres:
        own = np.flatnonzero((columns.customer == centre) & (columns.site != UNSERVED))
        sites = columns.site[own[np.argsort(program.cost[columns.choice[own]])]]
        inside[sites[is_open[sites]][:share]] = True
        inside[rng.permutation(sites[~is_open[sites]][: 2 * share])[: -(-share // 2)]] = True
    staying = np.zeros(columns.customer_count, np.bool_)
    staying[columns.customer[(point[columns.choice] > 0) & ~inside[columns.site]]] = True
    sorting = job.translation.sorting
    free = extra_variables(job) | (inside[sorting.site] & ~sorting.is_choice)
    free[columns.choice[~staying[columns.customer] & inside[columns.site]]] = True
    return np.asarray(free)
