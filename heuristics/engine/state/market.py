"""Under a limit on their number, sites move between regions that may lie far apart.

A region may find a use for one more site, or a way to do with one fewer. Such an offer waits here
until another region makes the opposite one, and the two together save something.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import UNSERVED, Ints

from ...problem.form import Solution
from ...problem.restriction import Region
from ...runtime.crossing import differences
from .working import WorkingPlan

KEPT = 30  # offers on each side


class Offer(NamedTuple):
    change: float  # of the cost
    more: int  # open sites
    customers: Ints
    before: Ints  # their sites
    after: Ints

    @property
    def sites(self) -> set[int]:
        return {*self.before.tolist(), *self.after.tolist()} - {UNSERVED}


def offers_of(region: Region, assignment: Ints) -> list[Offer]:
    """The independent parts of a change to the region."""
    plans = region.start.assignment, assignment
    old, new = (np.unique(plan[plan != UNSERVED]) for plan in plans)
    moved, group, change, more = differences(region.form, plans, (old, new))
    parts = {k: moved[group == k] for k in np.unique(group)}
    return [
        Offer(
            float(change[k]),
            int(more[k]),
            region.customers[part],
            *(region.sites_of(plan[part]) for plan in plans),
        )
        for k, part in parts.items()
    ]


class Market:
    def __init__(self) -> None:
        self._sides: dict[int, list[Offer]] = {1: [], -1: []}  # by `more`; the best first

    def price(self, guess: float, rng: np.random.Generator) -> float:
        """At the best offer's price, any offer that a region makes beats it or matches it."""
        prices = [abs(side[0].change) for side in self._sides.values() if side]
        return float(rng.choice(prices)) if prices else guess

    def trade(self, offers: list[Offer], whole: WorkingPlan) -> bool:
        """Make every trade that saves something now. Whether there was one."""
        gained = False
        for offer in offers:
            if offer.more in self._sides:
                self._sides[offer.more].append(offer)
            elif not offer.more and offer.change < 0:
                gained |= _accepted([offer], whole)
        while whole.plan is not None and (pair := self._take_pair(whole.plan)):
            gained |= _accepted(pair, whole)
        return gained

    def settle(self, region: Region, found: Solution, price: float, whole: WorkingPlan) -> bool:
        """Paste a region's new plan, or trade if it has other numbers of sites at this price."""
        assert whole.plan is not None
        if not price or len(found.open_sites) == len(region.start.open_sites):
            return whole.paste(region.pasted(whole.plan, found))
        own = region.form.replace(fixed_cost=region.form.fixed_cost - price)
        return self.trade(offers_of(region._replace(form=own), found.assignment), whole)

    def review(self, plan: Solution) -> None:
        """Drop the offers whose customers have moved since, and those made twice."""
        for side in self._sides.values():
            fresh = {(one.change, one.customers[0]): one for one in side if _stands(one, plan)}
            side[:] = [fresh[key] for key in sorted(fresh)[:KEPT]]

    def _take_pair(self, plan: Solution) -> list[Offer]:
        self.review(plan)
        more, fewer = self._sides.values()
        for a, one in enumerate(more):
            for b, other in enumerate(fewer):
                if one.change + other.change >= -1e-12 * plan.cost:
                    break
                if one.sites.isdisjoint(other.sites):
                    return [more.pop(a), fewer.pop(b)]
        return []


def _stands(offer: Offer, plan: Solution) -> bool:
    return np.array_equal(plan.assignment[offer.customers], offer.before)


def _accepted(offers: list[Offer], whole: WorkingPlan) -> bool:
    """If others have come to their sites since, the re-check may say no."""
    if (plan := whole.plan) is None or not all(_stands(offer, plan) for offer in offers):
        return False
    assignment = plan.assignment.copy()
    for offer in offers:
        assignment[offer.customers] = offer.after
    return whole.offer(assignment)
