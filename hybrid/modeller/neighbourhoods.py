"""Mend and improve plans by solving parts of the user's model with HiGHS.

Continuous variables, and those of no site, are always free, so that every side row keeps its
meaning in every part.
"""

import time

import numpy as np

from sscflp.model import UNSERVED, Bools, Floats

from .run import ModelRun

WIDTHS = (3, 6, 20)  # of each customer's cheapest sites, in the successive tries at a repair
FIRST_REGION = 4.0  # open sites
REGION_SECONDS = 1.0
GROWTH = 1.1  # of a region after an easy solve without gain; a hard one shrinks it twice as much


def repair(run: ModelRun, hint: Floats) -> None:
    """Complete the hint's plan with the extra variables, or else look near it, ever more widely."""
    program, sorting = run.analysis.program, run.translation.sorting
    columns, hint = sorting.columns, program.rounded(hint)
    is_open = np.append(_serving(run, hint), True)[columns.site]
    for width in (0, *WIDTHS):
        free = ~sorting.is_choice if width else extra_variables(run)
        if width:
            near = _among_cheapest(run, is_open, width) | (hint[columns.choice] > 0)
            if width > WIDTHS[0]:
                near |= _among_cheapest(run, np.ones_like(is_open), width)
            free[columns.choice[near | (columns.site == UNSERVED)]] = True
        before = run.incumbent.cost
        ending = run.solve_part(program.fixing(~free, hint), run.budget.part(run.slice))
        found = ending == "optimal" or run.incumbent.cost < before
        if found or run.budget.stopped() or (width and run.incumbent.best is not None):
            return


def extra_variables(run: ModelRun) -> Bools:
    """The variables that are neither choices nor settings of a site."""
    extra, integer = ~run.translation.sorting.is_choice, run.analysis.program.integer
    settings = np.concatenate([site.columns for site in run.translation.sites])
    extra[settings[integer[settings]]] = False
    return np.asarray(extra)


def _serving(run: ModelRun, point: Floats) -> Bools:
    sorting = run.translation.sorting
    return np.bincount(sorting.site[sorting.pairs & (point > 0)], minlength=sorting.site_count) > 0


def _among_cheapest(run: ModelRun, usable: Bools, width: int) -> Bools:
    """Per choice: whether it is one of its customer's cheapest usable ones."""
    program, columns = run.analysis.program, run.translation.sorting.columns
    usable = usable & (program.upper[columns.choice] > 0)
    order = np.lexsort((program.cost[columns.choice], ~usable, columns.customer))
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(columns.customer, columns.customer)
    return usable & (rank < width)


def improve(run: ModelRun, worker: int, patience: float) -> None:
    """Re-solve regions of the best plan, until `patience` of them in a row gain nothing."""
    rng = np.random.default_rng([run.seed, worker])
    size, failures = FIRST_REGION, 0
    while failures < patience and not run.budget.stopped():
        if (point := run.incumbent.start()) is None:
            failures += 1
            time.sleep(0.02)  # the whole model's solve may yet find one
            continue
        before, free = run.incumbent.cost, _region(run, point, round(size), rng)
        part = run.analysis.program.fixing(~free, point)
        ending = run.solve_part(part, run.budget.part(REGION_SECONDS), int(rng.integers(2**30)))
        gained = run.incumbent.cost < before
        failures = 0 if gained else failures + 1
        size *= 1 / GROWTH**2 if ending != "optimal" else 1 if gained else GROWTH
        size = float(np.clip(size, 2, len(run.translation.sites) + 2))


def _region(run: ModelRun, point: Floats, size: int, rng: np.random.Generator) -> Bools:
    """Free the sites near a customer, and their customers.

    Half the time there are two such centres, as side rows tie distant places together.
    """
    program, columns = run.analysis.program, run.translation.sorting.columns
    is_open = _serving(run, point)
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
    sorting = run.translation.sorting
    free = extra_variables(run) | (inside[sorting.site] & ~sorting.is_choice)
    free[columns.choice[~staying[columns.customer] & inside[columns.site]]] = True
    return np.asarray(free)
