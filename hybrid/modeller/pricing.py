"""Move the side rows into the costs, each at a price (Lagrangian relaxation).

The engine then sees what a cap or an added cost does to each site and pair. Its bound is valid at
any prices, and near the right ones its plans keep the rows or nearly do.
"""

import numpy as np
from scipy import sparse

from sscflp.model import Floats

from ..mip.highs import run_highs
from ..mip.solving import MipSettings, loaded_highs
from .job import Job
from .translation import priced

ROUNDS = 10
PRICING = 0.65  # the share of the time by which this ends
FIRST_PRICE = 0.01  # a broken row's first price makes its excess cost this share of the objective
GROWTH = 3.0


def search_prices(job: Job) -> Floats | None:
    """Bisect each row's price. Returns the plan that came closest to keeping the rows."""
    translation, program, side = job.translation, job.analysis.program, job.translation.side
    # The price of a row with an unbounded variable must match that variable's cost, so it stays.
    unbounded = np.isinf(program.upper - program.lower) & ~translation.sorting.is_choice
    movable = side.total(unbounded[side.matrix.indices]) == 0
    size = side.total(np.abs(side.matrix.data)).clip(1e-290)
    prices = _dual_prices(job)
    low, high = np.zeros(len(prices)), np.full(len(prices), np.inf)
    closest, least_excess = None, np.inf
    for _ in range(ROUNDS):
        if job.has_used(PRICING) or (relaxed := priced(translation, prices)) is None:
            break
        result, point = job.run_engine(relaxed, job.slice / 2)
        if point is None:
            break
        excess = np.where(movable, side.matrix @ translation.shares(point) - side.limit, 0)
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


def _dual_prices(job: Job) -> Floats:
    """The side rows' prices in the linear relaxation; zeros if that takes too long."""
    sorting, side = job.translation.sorting, job.translation.side_rows
    rows, columns, choices = sorting.rows, sorting.columns, sorting.choices
    shape = columns.customer_count, len(sorting.site)
    once = sparse.csr_array(
        (np.ones(len(columns.choice)), (columns.customer, columns.choice)), shape
    )
    relaxed = sorting.program.replace(
        matrix=sparse.vstack([rows.matrix, once], "csr"),
        row_lower=np.append(np.full(len(rows.limit), -np.inf), ~choices.optional),
        row_upper=np.append(rows.limit, np.where(choices.repeatable, np.inf, 1)),
        integer=np.zeros(shape[1], np.bool_),
    )
    highs = loaded_highs(relaxed, MipSettings(job.options.seed))
    if run_highs(highs, job.budget.part(2 * job.slice)).ending != "optimal":
        return np.zeros(len(side))
    return np.asarray(np.maximum(-np.array(highs.getSolution().row_dual)[side], 0))
