"""Read closest-assignment rows as `Nearest`, by what they do and not by how they are written.

With sites in order of their distance from a customer, these are the usual ones:

    Σ_{k further than j} x_k + y_j ≤ 1          Wagner and Falkson
    Σ_{k no further than j} x_k ≥ y_j           Church and Cohon
    x_j + Σ_{k nearer than j} y_k ≥ y_j         Rojeski and ReVelle
    x_k + y_j ≤ 1, for k further than j         Dobson and Karmarkar
    Σ_k d_k·x_k + (M − d_j)·y_j ≤ M             Berman and others

Each is on one customer, and bars some of its choices once one site, j, opens. The fewer it leaves,
the nearer j is. That order is used if, whichever site is the nearest open one, the rows bar all
further ones. A row is said if, in turn, every plan that keeps the order keeps the row.
"""

import numpy as np

from sscflp.model import TOLERANCE, Bools, Floats, Pairs, rules

from ...mip.linear import Inequalities
from .basics import NOISE, NONE, members
from .sorting import Sorting


def read_nearest(
    sorting: Sorting, rows: Inequalities, opening: Inequalities, can_open: Bools
) -> tuple[rules.Nearest | None, Bools]:
    """`opening` has the same rows by site: what each adds when it opens, and the room before."""
    ours = rows.greatest(sorting.customer[rows.matrix.indices]).astype(np.int64)
    count, said = len(sorting.demand), np.zeros(len(ours), np.bool_)
    usable = sorting.usable & np.append(can_open, True)[sorting.site]
    choices = members(np.where(usable, sorting.customer, NONE), count)
    listed, ordered = [], False
    for i, own in enumerate(members(ours, count)):
        sorting.watch()
        mine, opens = choices[i], opening.matrix[own]
        at = sorting.site[mine]
        sites = np.union1d(at[at != NONE], opens.indices)
        # After the sites comes one more place, for going unserved.
        place = np.where(at == NONE, len(sites), np.searchsorted(sites, at))
        x, y = np.zeros((2, len(own), len(sites) + 1))
        x[:, place], y[:, :-1] = rows.matrix[own][:, mine].toarray(), opens[:, sites].toarray()
        may = np.isin(np.arange(len(sites) + 1), place)
        may[-1] |= sorting.optional[i]
        monotone = not (sorting.choices.repeatable[i] and (x < 0).any())  # else two sites may do
        rank, said[own] = _order(x, y, opening.limit[own], may, sorting.splittable[i], monotone)
        known = np.isfinite(rank[:-1])
        listed.append((np.full(known.sum(), i), sites[known], rank[:-1][known]))
        ordered |= len(set(listed[-1][2].tolist())) > 1
    customer, site, order = (np.concatenate(part) for part in zip(*listed, strict=True))
    return rules.Nearest(Pairs(customer=customer, site=site, cost=order)) if ordered else None, said


def _order(
    x: Floats, y: Floats, limit: Floats, may: Bools, splittable: bool, monotone: bool
) -> tuple[Floats, Bools]:
    """For one customer's rows x·choice + y·open ≤ limit: each site's rank, and the rows said."""
    places, pair = np.arange(len(may)), np.append(may[:-1], False)
    site, weight = y.argmax(1), y.max(1)
    gross = (np.abs(x).max(1) + weight + np.abs(limit))[:, None]
    excess = x + (weight - limit)[:, None]
    barred = (excess > 4 * TOLERANCE * gross) & (places != site[:, None])
    owns = 1.0 * ((places[:, None] == site) & (weight > 0))  # [site, row]
    left = (pair & (owns @ barred == 0)) | (owns @ (y < 0) > 0)
    rank = np.where(pair | owns.any(1), 2.0 * left.sum(1) + ~pair, np.inf)
    nearer = rank < rank[site, None]
    if splittable:  # not even a share must fit, with the rest placed as well as can be
        least = np.where(may & ~nearer, excess, np.inf).min(1, keepdims=True)
        barred &= (least >= -NOISE * gross) & (excess > least)
    barred &= ((y >= 0) | nearer).all(1, keepdims=True)
    if not monotone or ((rank > rank[:, None]) & pair & (owns @ barred == 0)).any():
        rank = np.where(pair, 0.0, np.inf)
    can_be_open = (rank[site, None] >= rank) | (places == places[-1])
    worst = x + y.clip(None, 0) + weight[:, None] * can_be_open - limit[:, None]
    return rank, np.asarray(((worst <= NOISE * gross) | ~may).all(1))
