"""Let the engine feel the side rows of a large model, though no instance can say them.

Moved into the costs at a price (Lagrangian relaxation), they leave a bound that is valid at any
prices, and near the right ones plans that keep them or nearly do.
"""

import numpy as np
from scipy import sparse

from sscflp.model import Floats

from ..mip.solving import row_prices
from .neighbourhoods import extra_variables
from .run import ModelRun
from .translation import priced

UNHINDERED = 11  # slices of time that the engine keeps while its plans break no side row
PRICING = 10  # slices by which the pricing ends
ROUNDS = 10
FIRST_PRICE = 0.01  # a broken row's first price makes its excess cost this share of the objective
GROWTH = 3.0


def search_around(run: ModelRun) -> Floats | None:
    """Returns the plan that came closest to keeping the side rows."""
    translation, budget = run.translation, run.budget
    hint = run.solve_instance(translation, run.slice)
    if run.incumbent.best is not None and not len(translation.loose) and not budget.stopped():
        hint = run.solve_instance(translation, UNHINDERED * run.slice, fussy=True)
    closest = _search_prices(run) if len(translation.side_rows) and not budget.stopped() else None
    return hint if closest is None else closest


def _search_prices(run: ModelRun) -> Floats | None:
    """Bisect each row's price, from that in the linear relaxation."""
    translation, program, side = run.translation, run.analysis.program, run.translation.side
    # The price of a row with an unbounded variable must match that variable's cost, so it stays.
    unbounded = np.isinf(program.upper - program.lower) & extra_variables(run)
    movable = side.total(unbounded[side.matrix.indices]) == 0
    size = side.total(np.abs(side.matrix.data)).clip(1e-290)
    prices = _dual_prices(run)
    low, high = np.zeros(len(prices)), np.full(len(prices), np.inf)
    closest, least_excess = None, np.inf
    for _ in range(ROUNDS):
        late = run.budget.stopped() or run.budget.elapsed() > PRICING * run.slice
        if late or (relaxed := priced(translation, prices)) is None:
            break
        if (point := run.solve_instance(relaxed, run.slice / 2, start=None)) is None:
            break
        excess = np.where(movable, side.matrix @ translation.shares(point) - side.limit, 0)
        broken = excess > 1e-12 * size
        if (total := (excess / size)[broken].sum()) < least_excess:
            closest, least_excess = point, total
        if not broken.any() and not prices[excess < 0].any():
            break
        low, high = np.where(broken, prices, low), np.where(excess < 0, prices, high)
        high[high <= low] = np.inf  # the other prices have moved since
        worth = FIRST_PRICE * np.abs(program.cost * point).sum() / max(1, broken.sum())
        raised = np.where(low > 0, GROWTH * low, worth / np.where(broken, excess, np.inf))
        wanted = np.where(high < np.inf, (low + high) / 2, raised)
        prices = np.where(broken | (excess < 0) & (prices > 0), wanted, prices)
    return closest


def _dual_prices(run: ModelRun) -> Floats:
    sorting = run.translation.sorting
    rows, columns, choices = sorting.rows, sorting.columns, sorting.choices
    entries = np.ones(len(columns.choice)), (columns.customer, columns.choice)
    once = sparse.csr_array(entries, (columns.customer_count, len(sorting.site)))
    relaxed = sorting.program.replace(
        matrix=sparse.vstack([rows.matrix, once], "csr"),
        row_lower=np.append(np.full(len(rows.limit), -np.inf), ~choices.optional),
        row_upper=np.append(rows.limit, np.where(choices.repeatable, np.inf, 1)),
    )
    prices = row_prices(relaxed, run.budget.part(2 * run.slice))
    return np.asarray(prices[run.translation.side_rows].clip(0))
