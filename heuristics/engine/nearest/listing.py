"""From a standard form to the annealing's `Rankings`."""

import numpy as np

from sscflp.model import Floats, Stopped

from ...problem.arrays import CLOSED
from ...problem.form import StandardForm
from ...problem.terms import NO_TERMS, Terms
from ..policy.sizes import SIZES
from .annealing import Rankings, Seats

DEPTH = 6  # a list is so long that it has about this many open sites


def lists_of(form: StandardForm, opened: int, stopped: Stopped) -> Rankings:
    """For sets of about so many sites. Products cost what they do from the cheapest plant."""
    (n, m), usable = form.costs.shape, form.state != CLOSED
    if (network := form.network) is not None:
        form = form.landed(network.units(np.ones(len(network.state), np.bool_)))
    width = max(SIZES.listed_open, min(DEPTH * m // opened + 4, SIZES.ranked_pairs // n))
    assert form.nearest is not None
    near = form.nearest.cheapest(width, usable, stopped)
    start, site = near.start + np.arange(n + 1), np.insert(near.site, near.start[1:], m)
    customer = np.repeat(np.arange(n), np.diff(start))
    cost = np.insert(
        form.costs.of(near.customer, near.site.astype(np.int64)), near.start[1:], np.inf
    )
    unserved = form.unserved[customer]
    host = np.where(cost <= unserved, site, m)
    cost = np.minimum(cost, unserved)
    host[lost := cost == np.inf] = m + 1
    cost[lost] = np.maximum.reduceat(np.where(lost, 0, cost), start[:-1])[customer[lost]]
    order = np.argsort(site.astype(np.min_scalar_type(m)), kind="stable")
    use, rows = np.c_[form.demand, form.use], form.rows
    per_load = opened / np.where(use.any(0), use.sum(0), 1)
    per_row = _row_units(form, opened)
    on_entries = rows.terms(customer, np.minimum(host, m)) if rows.paired else NO_TERMS
    entries = Seats(np.arange(len(site), dtype=np.int32), site, host.astype(np.int32), cost)
    return Rankings(
        start,
        entries,
        np.append(0, np.cumsum(np.bincount(site, minlength=m))),
        Seats._make(part[order] for part in entries),
        customer[order].astype(np.int32),
        use.shape[1],
        (use * per_load).ravel(),
        form.min_load * per_load[0],
        (np.c_[form.capacity, form.room] * per_load).ravel(),
        _scaled(rows.on_sites, per_row),
        _scaled(on_entries, per_row),
        (rows.limit + rows.leeway) * per_row,
        form.fixed_cost.copy(),
        form.state.copy(),
        form.min_open,
        form.max_open,
    )


def _scaled(terms: Terms, per_row: Floats) -> Terms:
    return terms._replace(amount=terms.amount * per_row[terms.row])


def _row_units(form: StandardForm, opened: int) -> Floats:
    """Per row: one over what a site adds to it, by itself or by its customers."""
    rows, most = form.rows, np.zeros(len(form.rows.limit))
    np.maximum.at(most, rows.on_sites.row, np.abs(rows.on_sites.amount))
    heaviest = np.bincount(rows.heaviest.row, rows.heaviest.amount, len(most)) / opened
    return np.asarray(1 / np.where(most > 0, most, np.where(heaviest > 0, heaviest, 1)))
