"""Find the demands that the sites' rows weigh, although each row may have a scale of its own."""

from fractions import Fraction

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...mip.linear import Inequalities
from .basics import NOISE, NONE
from .substitution import Simplified


def weigh(
    simple: Simplified,
    rows: Inequalities,
    home: Ints,
    site: Ints,
    stated: Floats | None,
    firm: bool,
) -> tuple[Floats, Floats]:
    """The demands, and per row the multiple of its site's load that its choices add up to, or NaN.

    `home` is each row's site, and `site` is NONE but for the pairs that may be used. `stated`
    demands are taken if they are `firm`, or if the rows agree with them.
    """
    column, weight, customer = rows.matrix.indices, rows.matrix.data, simple.customer
    pairs = site != NONE
    count, weighs = int(customer.max()) + 1, pairs[column]
    loads, terms = _load_rows(simple, rows, home, weighs), []
    for row in loads.tolist():
        own, amounts = rows.terms(row)
        terms.append((customer[own[pairs[own]]], np.abs(amounts[pairs[own]])))
    demand, counted = _whole_if_possible(_spread(count, terms)), np.zeros(count, np.bool_)
    counted[customer[pairs & np.isin(site, home[loads])]] = True
    if stated is not None and firm:  # but sums of products' amounts carry rounding
        demand = np.where(np.isclose(demand, stated, NOISE, 0), demand, stated)
    elif stated is not None and all(_proportional(w, stated[own]) for own, w in terms):
        demand = stated
    else:  # any demand will do for a customer that no row counts, and a penalty needs one
        demand = np.where(counted, demand, 1.0)

    heavy = np.bincount(site[pairs & (demand[customer] > 0)], minlength=home.max(initial=0) + 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = weight / demand[customer[column]]
        most = rows.greatest(np.where(weighs, rates, -np.inf))
        least = -rows.greatest(np.where(weighs, -rates, -np.inf))
        even = np.isfinite(most) & np.isfinite(least) & (most - least <= NOISE * np.abs(most))
    length = rows.total(weighs)
    rate = np.where(even & (home != NONE) & (length == heavy[home]), least, np.nan)
    return demand, np.where(length == 0, 0.0, rate)


def _proportional(weights: Floats, demand: Floats) -> bool:
    return bool(
        np.allclose(weights * demand[0], demand * weights[0], rtol=NOISE, atol=0) and demand.all()
    )


def _load_rows(simple: Simplified, rows: Inequalities, home: Ints, weighs: Bools) -> Ints:
    """Per site, the row most likely to weigh its load; the likeliest sites first."""
    column, weight = rows.matrix.indices, rows.matrix.data
    length, size = rows.total(weighs), np.abs(weight) * weighs
    falling = rows.total(weighs & (weight < 0))
    other = ~simple.is_choice[column]
    real = rows.total(other & ~simple.program.binary[column]) > 0
    supply = other & (weight < 0)
    highest = rows.greatest(np.where(supply, -weight, 0))
    sized = rows.total(supply & (-weight != highest[rows.row])) > 0
    equal = rows.greatest(size).clip(0) * length <= rows.total(size) * (1 + 1e-9)
    roomy = rows.total(size) <= (rows.limit + highest) * (1 + NOISE)
    only_a_gate = equal & roomy & ~real & ~sized & (falling == 0)
    fit = (home != NONE) & (length > 0) & ((falling == 0) | (falling == length)) & ~only_a_gate
    found = np.flatnonzero(fit)
    needs_load = real | sized | ((falling > 0) & (rows.total(other) > 0))
    found = found[np.lexsort((equal[found], -length[found], ~needs_load[found]))]
    return found[np.sort(np.unique(home[found], return_index=True)[1])]


def _spread(count: int, rows: list[tuple[Ints, Floats]]) -> Floats:
    """Spread one row's scale to the others, through the customers that they share."""
    demand = np.zeros(count)
    while rows:
        waiting = []
        for customers, weights in rows:
            if (known := demand[customers] > 0).any():
                scale = demand[customers[known][0]] / weights[known][0]
                demand[customers[~known]] = weights[~known] * scale
            else:
                waiting.append((customers, weights))
        if len(waiting) == len(rows):
            customers, weights = waiting.pop(0)
            demand[customers] = weights
        rows = waiting
    return demand


def _whole_if_possible(demand: Floats) -> Floats:
    """Undo a division of the rows by their capacities: the engine is fastest on whole numbers."""
    amounts = np.unique(demand[demand > 0])
    if np.array_equal(amounts, amounts.round(6)):
        return demand
    scale = 1 / amounts[0]
    for amount in amounts.tolist():
        scale *= Fraction(amount * scale).limit_denominator(10**5).denominator
        if scale * amounts[-1] > 1e7:
            return demand
    whole = np.rint(demand * scale)
    return whole if np.allclose(whole, demand * scale, rtol=NOISE / 10, atol=0) else demand
