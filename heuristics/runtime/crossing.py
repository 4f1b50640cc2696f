"""Combine two plans: wherever they differ independently, take the cheaper one's way.

A customer on whom the plans disagree ties its two sites together. Each connected group of sites
can follow either plan, whatever the other groups do, and every load is then that of one plan. This
is the partition crossover of Whitley, Hains and Howe (2009), for sites instead of tours.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import UNSERVED, Floats, Ints

from ..problem.form import Solution, StandardForm


class Differences(NamedTuple):
    moved: Ints  # the customers on whom two plans disagree
    group: Ints  # of each of those
    change: Floats  # per group: of the cost, if it follows the second plan,
    more: Ints  # and of the number of open sites


def differences(
    form: StandardForm, plans: tuple[Ints, Ints], opened: tuple[Ints, Ints]
) -> Differences:
    """Of two assignments, with their open sites."""
    from scipy import sparse

    moved = np.flatnonzero(plans[0] != plans[1])
    old, new, sites = plans[0][moved], plans[1][moved], len(form.capacity)
    ends = np.where(old == UNSERVED, new, old), np.where(new == UNSERVED, old, new)
    ties = sparse.coo_array((np.ones(len(moved)), ends), (sites, sites))
    groups, group = sparse.csgraph.connected_components(ties, directed=False)

    more = np.bincount(opened[1], minlength=sites) - np.bincount(opened[0], minlength=sites)
    dearer = form.serving(moved, new) - form.serving(moved, old)
    change = np.bincount(group, more * form.fixed_cost, groups).astype(np.float64)
    change += np.bincount(group[ends[0]], dearer, groups)
    return Differences(
        moved, group[ends[0]], change, np.bincount(group, more, groups).astype(np.int64)
    )


def crossed(form: StandardForm, one: Solution, other: Solution) -> Ints | None:
    """From two feasible plans, an assignment cheaper than both; None if there is none."""
    base, donor = sorted((one, other), key=lambda plan: plan.cost)
    moved, group, change, more = differences(
        form, (base.assignment, donor.assignment), (base.open_sites, donor.open_sites)
    )
    taken = change < -1e-12 * base.cost
    if not form.min_open <= len(base.open_sites) + more[taken].sum() <= form.max_open:
        taken &= more == 0
    if not len(following := moved[taken[group]]):
        return None
    assignment = base.assignment.copy()
    assignment[following] = donor.assignment[following]
    return assignment
