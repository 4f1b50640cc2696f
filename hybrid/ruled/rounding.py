"""Plans for a leaf: round its linear program, mend what that breaks, and polish the best so far."""

from dataclasses import replace

import numpy as np

from sscflp.model import Bools, Floats

from .frontier import Frontier
from .leaf import Visit

FIRST_WIDTH, MOST_GROWTH = 100, 32  # of the beam, which doubles with each rounding
WORK_PER_WIDTH = 3_000  # of an enumeration that stands in for it
KERNEL, KERNEL_PER_SITE = 100, 8  # the choices nearest to a tie
BULKY, OUTSIZED = 0.03, 4  # a bulky customer has this share of a site, and so many mean demands
MOST_CHOICES = 100_000  # while the bulky are placed
CROWDED = 60  # customers per site
REGION = 4, 11  # sites
REGION_WIDTH = 300


class Rounding:
    def __init__(self, visit: Visit) -> None:
        self.visit, self.leaf, self.all, self.rng = visit, visit.leaf, visit.all, visit.rng
        n, count = visit.customers, max(1, len(visit.sites))
        total = float(visit.job.formulation.instance.demand.sum())
        self.bulky: Bools = visit.whole & (visit.demand > total * max(BULKY / count, OUTSIZED / n))
        self.crowded, self.kernel = n > CROWDED * count, KERNEL + KERNEL_PER_SITE * count
        self.reduced = self.all.reduced_costs()[1]

    def run(self, number: int) -> None:
        """The leaf's rounding of this number, from 0."""
        visit, leaf, sites = self.visit, self.leaf, len(self.visit.sites)
        growth = min(2 ** min(number, 20), MOST_GROWTH)
        if not number and self.bulky.any():
            self._place_bulky()
        if leaf.bound >= visit.cutoff():
            return
        self._round(number, FIRST_WIDTH * growth)
        for _ in range(growth * (10 + sites) // 40 if sites >= REGION[1] else 0):
            hopeful = leaf.score - leaf.bound < 2 * (visit.cutoff() - leaf.bound)
            if (best := leaf.best) is None or not hopeful or visit.budget.stopped():
                break
            shares = np.bincount(best.choices, best.shares, len(visit.site)).astype(np.float64)
            self._polish(self._region(shares, [], int(self.rng.integers(*REGION))), best.score)

    def _place_bulky(self) -> None:
        """With all others split. That bounds the leaf, and gives better prices."""
        visit, choices = self.visit, self.all.choices
        found: list[Floats] = []

        def take(shares: Floats) -> None:
            found.append(shares)
            visit.aim = visit.score(shares) * (1 - 1e-5) - 10 * visit.blur

        kept = self.bulky | self.all.best(self.reduced / visit.weight, MOST_CHOICES)
        loose = choices._replace(whole=self.bulky[choices.start[:-1]])
        work = 100 * float(kept.sum())
        bound = replace(self.all, choices=loose, offer=take).enumerate(
            Frontier(len(kept)), kept, work
        )
        visit.aim = None
        if kept.all():
            visit.prove(bound)
        if found:
            placed, prices = self.bulky & (found[-1] > 0.5), np.zeros(len(self.all.prices))
            rest, part = self.all.within(placed | ~self.bulky)
            rest.relax(visit.weight[part.origin])
            prices[part.rows] = rest.prices * part.scale
            self.leaf.anchor = np.flatnonzero(placed), prices

    def _round(self, number: int, width: int) -> None:
        rest, weight, anchor = self.all, self.visit.weight, self.leaf.anchor
        if anchor is not None and (number < 2 or self.rng.random() < 0.6):
            kept = ~self.bulky
            kept[anchor[0]] = True
            rest, part = self.all.within(kept, anchor[1])
            weight = weight[part.origin]
        whole, n = rest.choices.whole.all(), len(rest.choices.whole)
        if not n:
            return rest.offer(np.empty(0))
        merit = rest.reduced_costs()[1] / weight
        if self.visit.job.ledger.best is None or not whole:
            reserve = 0.7**number if number < 4 else self.rng.random() ** 2
            rest.dive(rest.best(merit, 2 * n + self.kernel), reserve)
        if whole:
            rest.beam(width)
            return self._mend()
        kept = rest.best(merit, n + self.kernel * width // FIRST_WIDTH)
        rest.enumerate(Frontier(len(kept)), kept, WORK_PER_WIDTH * width)
        return None

    def _mend(self) -> None:
        """Solve the sites anew that the draft overloads, with some around them."""
        visit, draft = self.visit, self.visit.draft
        aim = min(self.leaf.score, 1.01 * visit.cutoff())
        if draft is None or visit.score(draft) >= aim or abs(draft.sum() - visit.customers) > 0.5:
            return None
        self.all.repair(draft)
        aim = min(aim, self.leaf.score)
        if self.crowded:  # the smaller half of the customers can do it, anywhere
            small = visit.weight <= np.median(visit.weight)
            return self._polish(
                (draft > 0) | (small & self.all.best(self.reduced, 4 * visit.customers)), aim
            )
        broken, count, f = visit.broken(draft), len(visit.sites), visit.job.formulation
        on_loads, on_sites = broken[: len(broken) - 2 * count], broken[len(broken) - 2 * count :]
        m, loads = f.pairs.shape[1], len(f.rules.loads)
        overloaded = on_loads[len(on_loads) - m * loads :].reshape(loads, m)[:, visit.sites].any(0)
        seeds = visit.sites[overloaded | on_sites.reshape(2, count).any(0)].tolist()
        return (
            self._polish(self._region(draft, seeds, min(len(seeds) + 5, count)), aim)
            if count
            else None
        )

    def _region(self, shares: Floats, seeds: list[int], count: int) -> Bools:
        """The plan's choices, and all among some sites that could well exchange customers."""
        site, sites, customer, rng = self.visit.site, self.visit.sites, self.all.customer, self.rng
        home, inside = np.full(self.visit.customers, -1), np.zeros(sites.max() + 2, np.bool_)
        home[customer[shares > 0]] = site[shares > 0]
        near = np.flatnonzero(
            self.all.best(self.reduced, len(home) + 30 * len(sites)) & (shares == 0)
        )
        ends, regret = (
            (home[customer[near]] % len(inside), site[near] % len(inside)),
            self.reduced[near],
        )
        tie = 1 / (regret + regret.sum() / (5 * len(near) + 1) + 1e-100) ** 2
        inside[seeds or rng.choice(sites)] = True
        for _ in range(count - inside.sum()):
            out, back = (
                np.bincount(ends[k], tie * inside[ends[1 - k]], len(inside))[sites]
                for k in range(2)
            )
            pull = (out + back + 4 * np.sqrt(out) * np.sqrt(back) + 1e-200) * rng.exponential(
                size=len(out)
            )
            inside[sites[np.where(inside[sites], -1, pull).argmax()]] = True
        inside[-1] = True  # going unserved
        held = self.bulky & (self.crowded or rng.random() < 0.5)
        return np.asarray((inside[site] & inside[home[customer]] & ~held) | (shares > 0))

    def _polish(self, kept: Bools, score: float) -> None:
        """Look for a plan below this score, with only these choices."""
        visit, region = self.visit, self.all.within(kept)[0]
        visit.aim, n = (
            score - 10 * visit.blur - 0.99 * visit.job.ledger.whole,
            len(region.choices.whole),
        )
        if n and region.relax() < visit.cutoff():
            if region.choices.whole.all():
                region.beam(REGION_WIDTH)
            bound, reduced = region.reduced_costs()
            reduced[(bound + reduced >= visit.cutoff()) & (reduced > 0)] = np.inf
            if self.leaf.best is None:
                region.dive(region.best(reduced, 2 * n + self.kernel), self.rng.uniform(0.3, 1))
            if n < 3 * KERNEL:
                kernel = region.best(reduced, n + 3 * KERNEL)
                region.enumerate(Frontier(len(kernel)), kernel, 0)
        visit.aim = None
