"""Combine two plans: wherever they differ independently, take the cheaper one's way.

A customer on whom the plans disagree ties its two sites together. Each connected group of sites
can follow either plan, whatever the other groups do, and every load is then that of one plan. This
is the partition crossover of Whitley, Hains and Howe (2009), for sites instead of tours.
"""

import numpy as np

from sscflp.model import UNSERVED, Evaluation, Floats, Instance, Ints, pair_costs, unserved_costs


def crossed(instance: Instance, one: Evaluation, other: Evaluation) -> Ints | None:
    """From two feasible plans, an assignment cheaper than both; None if there is none."""
    from scipy import sparse

    base, donor = sorted((one, other), key=lambda plan: plan.cost)
    moved = np.flatnonzero(base.assignment != donor.assignment)
    old, new, sites = base.assignment[moved], donor.assignment[moved], len(instance.capacity)
    ends = np.where(old == UNSERVED, new, old), np.where(new == UNSERVED, old, new)
    ties = sparse.coo_array((np.ones(len(moved)), ends), (sites, sites))
    groups, group = sparse.csgraph.connected_components(ties, directed=False)

    opened = np.zeros(sites)  # 1 where only the donor opens a site, and -1 where only the base does
    opened[donor.open_sites] += 1
    opened[base.open_sites] -= 1
    dearer = _prices(instance, moved, new) - _prices(instance, moved, old)
    change = np.bincount(group, opened * instance.fixed_cost, groups)
    change += np.bincount(group[ends[0]], dearer, groups)
    more = np.bincount(group, opened, groups)

    taken = change < -1e-12 * base.cost
    most = sites if instance.max_open is None else instance.max_open
    if not instance.min_open <= len(base.open_sites) + more[taken].sum() <= most:
        taken &= more == 0
    if not (following := taken[group[ends[0]]]).any():
        return None
    assignment = base.assignment.copy()
    assignment[moved[following]] = new[following]
    return assignment


def _prices(instance: Instance, customers: Ints, sites: Ints) -> Floats:
    served = pair_costs(instance).of(customers, np.maximum(sites, 0))
    return np.where(sites == UNSERVED, unserved_costs(instance)[customers], served)
