"""A few neighbouring sites of a plan and their customers, as a problem of their own."""

import math

import numpy as np

from sscflp.model import UNSERVED, Bools, Floats, Flows, Ints

from ...problem.arrays import CLOSED
from ...problem.form import Solution, StandardForm
from ...problem.restriction import Region, restrict
from ...runtime.budget import Budget
from ..leaves.assigning import by_rows
from ..master import Master
from ..policy.sizes import SIZES

CLOSED_PER_OPEN = 6
APART = 0.5  # the share of districts in two parts, between which a site can jump
GUIDED = 0.6  # of those: the relaxation picks the two
MENDED_WITH = 6  # open sites around one that holds too much or too little


class Tour:
    """Centres for regions: every open site once, in random order, and then again."""

    def __init__(self) -> None:
        self._left: list[int] = []

    def next(self, is_open: Bools, rng: np.random.Generator) -> int:
        while self._left and not is_open[self._left[-1]]:
            self._left.pop()
        self._left = self._left or rng.permutation(np.flatnonzero(is_open)).tolist()
        return self._left.pop()


def open_in(master: Master, plan: Solution) -> Bools:
    is_open = np.zeros(len(master.problem.state), np.bool_)
    is_open[plan.open_sites] = True
    return is_open


def cut_out(whole: Master, form: StandardForm, plan: Solution, near: Ints) -> Region | None:
    """The problem on these sites, given the rest of the plan. The form may have prices in it."""
    near = near[(near < len(form.state)) & (whole.problem.state[near] != CLOSED)]
    is_open = np.isin(near, plan.open_sites)
    most = CLOSED_PER_OPEN * whole.sizes * (int(is_open.sum()) + 2)
    sites = near[is_open | (np.cumsum(~is_open) <= most)]
    customers = customers_of(whole, plan, sites)
    if not 0 < len(customers) <= SIZES.region_customers:
        return None
    region = restrict(form, customers, sites, plan)
    return region if len(region.customers) else None


def customers_of(whole: Master, plan: Solution, sites: Ints) -> Ints:
    """Those whom the sites serve, and the unserved whose nearest site is one of them."""
    problem = whole.problem
    chosen = np.zeros(len(whole.form.state) + 1, np.bool_)  # the last is for the unserved
    chosen[sites] = True
    inside, unserved = chosen[plan.assignment], np.flatnonzero(plan.assignment == UNSERVED)
    for rank in range(2):  # its first choice may be to stay unserved
        choice = np.minimum(problem.start[unserved] + rank, problem.start[unserved + 1] - 1)
        inside[unserved] |= chosen[problem.site[choice]]
    return np.flatnonzero(inside)


def district_around(
    master: Master, is_open: Bools, centre: int, usage: Floats | None, rng: np.random.Generator
) -> Ints:
    """Its sites, open or not."""
    opened, most = np.flatnonzero(is_open), SIZES.district_sites
    if len(opened) <= most and (len(opened) <= most // 2 or rng.random() < 0.5):
        return np.arange(len(master.form.state))
    size = int(rng.integers(most // 3, most * 3 // 4 + 1)) + 1
    if rng.random() >= APART:
        return master.around(centre, is_open, size)
    centres = centre, int(rng.choice(opened))
    if usage is not None and not master.flat and rng.random() < GUIDED:
        centres = _ill_served(master.geography.sites, opened, usage, size // 2 + 1, rng)
    return np.unique(np.concatenate([master.around(j, is_open, size // 2 + 1) for j in centres]))


def _ill_served(
    spots: Floats, opened: Ints, usage: Floats, size: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Two open sites: around one the relaxation opens more than the plan does, and fewer."""
    from scipy.spatial import cKDTree

    tree, used = cKDTree(spots[opened]), np.flatnonzero(usage[: len(spots)] > 0.01)
    wanted = np.bincount(tree.query(spots[used])[1], usage[used], len(opened))
    near = tree.query(spots[opened], np.arange(1, min(size, len(opened)) + 1))[1]
    lack = wanted[near].sum(1) + rng.normal(0, 0.3, len(opened))
    return int(opened[lack.argmax()]), int(opened[lack.argmin()])


def mended(
    whole: Master, form: StandardForm, plan: Solution, rng: np.random.Generator, budget: Budget
) -> Solution:
    """Assign anew around the sites that hold too much or too little, if any do and that helps."""
    is_open = open_in(whole, plan)
    wrong = plan.open_sites[form.misloaded(Flows.of(plan.assignment))[plan.open_sites]]
    if not len(wrong):
        return plan
    sites = plan.open_sites
    if MENDED_WITH * len(wrong) < len(sites):
        near = np.concatenate([whole.around(j, is_open, MENDED_WITH) for j in wrong])
        sites = np.intersect1d(near, sites)
    if not len(customers := customers_of(whole, plan, sites)):
        return plan
    region = restrict(form, customers, sites, plan)
    found = by_rows(region.form, np.arange(len(sites)), math.inf, rng, budget)
    return plan if found is None else region.pasted(plan, found)
