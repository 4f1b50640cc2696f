"""Under a limit on their number, sites move between regions that may lie far apart.

A region is solved with a price on each site, and may open one more or one fewer. Such a result
waits here until another region offers the opposite, and the two together save something.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Evaluation, Ints

from ...problem.restriction import Region

KEPT = 20  # offers on each side


class Offer(NamedTuple):
    region: Region
    assignment: Ints
    change: float  # of the cost, without the price


class Market:
    def __init__(self) -> None:
        self._more: list[Offer] = []  # for one more site; the best first
        self._fewer: list[Offer] = []

    def price(self, guess: float, rng: np.random.Generator) -> float:
        """At the best offer's price, any offer that a region makes beats it or matches it."""
        prices = [abs(side[0].change) for side in (self._more, self._fewer) if side]
        return float(rng.choice(prices)) if prices else guess

    def trade(self, offer: Offer, more: bool, plan: Evaluation) -> Ints | None:
        """The plan after the best trade that saves something, if there is one now."""
        (self._more if more else self._fewer).append(offer)
        self.review(plan)
        pairs = [(one, other) for one in self._more for other in self._fewer]
        for one, other in sorted(pairs, key=lambda pair: pair[0].change + pair[1].change):
            if one.change + other.change >= -1e-12 * plan.cost:
                break
            if not np.isin(one.region.sites, other.region.sites).any():
                self._more = [kept for kept in self._more if kept is not one]
                self._fewer = [kept for kept in self._fewer if kept is not other]
                whole = one.region.pasted(plan, one.assignment)
                whole[other.region.customers] = other.region.sites_of(other.assignment)
                return whole
        return None

    def review(self, plan: Evaluation) -> None:
        """Drop the offers for regions that have changed since."""
        for side in (self._more, self._fewer):
            fresh = [offer for offer in side if offer.region.is_part_of(plan)]
            side[:] = sorted(fresh, key=lambda offer: offer.change)[:KEPT]
