"""Where the side rows bear on a few customers only: HiGHS places those, and the engine the rest."""

from dataclasses import replace

import numpy as np

from sscflp.model import Bools, Floats, Ints, Pairs

from ..mip.solving import MipSettings, Relay, solve_program
from .job import Job
from .neighbourhoods import extra_variables

FEW = 0.25  # of the customers


def pin_and_solve(job: Job, hint: Floats, seconds: float) -> Floats | None:
    """The engine's plan, with those customers where they do best at the hint's sites."""
    translation, program = job.translation, job.analysis.program
    columns, n = translation.sorting.columns, translation.sorting.columns.customer_count
    in_rows = np.isin(columns.choice, translation.side.matrix.indices)
    few = np.bincount(columns.customer[in_rows], minlength=n) > 0
    if not 0 < few.mean() <= FEW:
        return None
    integer, found = program.integer.copy(), list[Floats]()
    integer[columns.choice[~few[columns.customer]]] = False
    settings = ~(extra_variables(job) | translation.sorting.is_choice)
    part = program.fixing(settings, program.rounded(hint)).replace(integer=integer)
    solve_program(
        part, Relay(found.append), job.budget.part(job.slice), MipSettings(job.options.seed)
    )
    if not found or job.budget.stopped():
        return None
    chosen = few[columns.customer] & (translation.shares(found[-1])[columns.choice] > 0.999)
    home = np.full(n, -1)
    home[columns.customer[chosen]] = columns.site[chosen]
    pairs = translation.instance.cost
    assert isinstance(pairs, Pairs)
    instance = translation.instance.replace(cost=_only(pairs, home))
    return job.run_engine(replace(translation, instance=instance, relaxes=False), seconds).point


def _only(pairs: Pairs, home: Ints) -> Pairs:
    kept: Bools = (home[pairs.customer] < 0) | (home[pairs.customer] == pairs.site)
    return Pairs(customer=pairs.customer[kept], site=pairs.site[kept], cost=pairs.cost[kept])
