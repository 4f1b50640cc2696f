"""Move the side rows into the costs, each at a price (Lagrangian relaxation).

The engine then sees what a budget, a cap or an added cost does to each site and pair. Its bound is
valid at any prices, and near the right ones its plans keep the rows or nearly do.
"""

import numpy as np

from sscflp.model import Floats

from ..mip.highs import run_highs
from ..mip.linear import Program
from ..mip.solving import MipSettings, loaded_highs
from .core import core_of
from .job import Job

ROUNDS = 10
PRICING = 0.65  # the share of the time by which this ends
FIRST_PRICE = 0.01  # a broken row's first price makes its excess cost this share of the objective
GROWTH = 3.0


def search_prices(job: Job) -> Floats | None:
    """Bisect each row's price. Returns the plan that came closest to keeping the rows."""
    structure, program, side = job.structure, job.analysis.program, job.structure.side
    # The price of a row with an extra variable must match that variable's cost, so it stays.
    movable = side.total(structure.extra[side.matrix.indices]) == 0
    size = side.total(np.abs(side.matrix.data))
    prices = _dual_prices(job)
    low, high = np.zeros(len(prices)), np.full(len(prices), np.inf)
    closest, least_excess = None, np.inf
    for _ in range(ROUNDS):
        core = core_of(structure, _priced(job, prices), job.analysis.ids)
        if core is None or job.has_used(PRICING):
            break
        result, point, bound = job.run_engine(core, job.slice / 2)
        job.ledger.raise_bound(bound - 1e-12 * abs(core.offset) if bound < np.inf else bound)
        if point is None:
            break
        excess = np.where(movable, side.matrix @ point - side.limit, 0)
        broken = excess > 1e-12 * size
        if (total := (excess / size)[broken].sum()) < least_excess:
            closest, least_excess = point, total
        if not broken.any() and not prices[excess < 0].any():
            break
        low, high = np.where(broken, prices, low), np.where(excess < 0, prices, high)
        high[high <= low] = np.inf  # the other prices have moved since
        worth = (
            FIRST_PRICE * max(abs(program.value(point)), result.cost or 0) / max(1, broken.sum())
        )
        raised = np.where(low > 0, GROWTH * low, worth / np.where(broken, excess, np.inf))
        wanted = np.where(high < np.inf, (low + high) / 2, raised)
        prices = np.where(broken | (excess < 0) & (prices > 0), wanted, prices)
    return closest


def _priced(job: Job, prices: Floats) -> Program:
    program, side = job.analysis.program, job.structure.side
    cost = program.cost + side.matrix.T @ prices
    gross = np.abs(program.cost) + abs(side.matrix).T @ prices
    cost[np.abs(cost) <= 1e-13 * gross] = (
        0  # rounding must not make a free variable look profitable
    )
    return program.replace(cost=cost, offset=program.offset - float(prices @ side.limit))


def _dual_prices(job: Job) -> Floats:
    """The side rows' prices in the linear relaxation; zeros if that takes too long."""
    program, side = job.analysis.program, job.structure.side
    relaxed = program.replace(integer=np.zeros_like(program.integer))
    highs = loaded_highs(relaxed, MipSettings(job.options.seed))
    if run_highs(highs, job.budget.part(2 * job.slice)).ending != "optimal":
        return np.zeros(len(side.limit))
    dual = np.array(highs.getSolution().row_dual)[side.source]
    first = program.matrix.data[program.matrix.indptr[side.source]]
    negated = side.matrix.data[side.matrix.indptr[:-1]] != first
    return np.maximum(np.where(negated, dual, -dual), 0)
