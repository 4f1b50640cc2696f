"""Plans for a leaf: round its linear program, mend what that breaks, and polish the best so far."""

from dataclasses import replace

import numpy as np

from sscflp.model import Bools, Floats, Ints

from .branches import Branches
from .program import SetProgram

FIRST_WIDTH, MOST_GROWTH = 100, 32  # of the beam, which doubles with each rounding
WORK_PER_WIDTH = 3_000  # of an enumeration that stands in for it
KERNEL, KERNEL_PER_SITE = 100, 8  # the choices nearest to a tie
BULKY, OUTSIZED = 0.03, 4  # a bulky customer has this share of a site, and so many mean demands
MOST_CHOICES = 100_000  # while the bulky are placed,
BULKY_DIVES = 4e6  # and over that work, the dives in one search
CROWDED = 60  # customers per site
REGION = 4, 11  # sites
REGION_WIDTH = 300


class Rounding:
    def __init__(
        self, program: SetProgram, bound: float, placed: tuple[Ints, Floats] | None
    ) -> None:
        self.program, self.all, self.rng = program, program.all, program.rng
        self.bound, self.placed = bound, placed  # see `RowsLeaf`
        n, count = program.customers, max(1, len(program.sites))
        total = float(program.attempt.master.form.demand.sum())
        self.bulky: Bools = program.whole & (
            program.demand > total * max(BULKY / count, OUTSIZED / n)
        )
        self.crowded, self.kernel = n > CROWDED * count, KERNEL + KERNEL_PER_SITE * count
        self.kernel += len(program.site) - program.pairs
        self.reduced = self.all.reduced_costs()[1]

    def run(self, number: int) -> None:
        """The leaf's rounding of this number, from 0."""
        program, sites = self.program, len(self.program.sites)
        growth = min(2 ** min(number, 20), MOST_GROWTH)
        if not number and self.bulky.any():
            self._place_bulky()
        if self.bound >= program.cutoff():
            return
        self._round(number, FIRST_WIDTH * growth)
        hasty = program.attempt.large and not number
        for _ in range(growth * (10 + sites) // 40 if sites >= REGION[1] and not hasty else 0):
            hopeful = program.cost - self.bound < 2 * (program.cutoff() - self.bound)
            if (best := program.best) is None or not hopeful or program.budget.stopped():
                break
            shares = np.bincount(best.choices, best.shares, len(program.site)).astype(np.float64)
            self._polish(self._region(shares, [], int(self.rng.integers(*REGION))), best.cost)

    def _place_bulky(self) -> None:
        """With all others split. That bounds the leaf, and gives better prices."""
        program, choices = self.program, self.all.choices
        found: list[Floats] = []

        def take(shares: Floats) -> None:
            found.append(shares)
            program.aim = program.score(shares) * (1 - 1e-5) - 10 * program.blur

        kept = self.bulky | self.all.best(self.reduced / program.weight, MOST_CHOICES)
        loose = choices._replace(whole=self.bulky[choices.start[:-1]])
        work = 100 * float(kept.sum())
        bound = replace(self.all, choices=loose, offer=take).enumerate(
            Branches(len(kept)), kept, work, min(20, 1 + int(BULKY_DIVES / work))
        )
        program.aim = None
        if kept.all():
            self.bound = max(self.bound, bound)
        if found:
            placed, prices = self.bulky & (found[-1] > 0.5), np.zeros(len(self.all.prices))
            rest, part = self.all.within(placed | ~self.bulky)
            rest.relax(program.weight[part.origin])
            prices[part.rows] = rest.prices * part.scale
            self.placed = np.flatnonzero(placed), prices

    def _round(self, number: int, width: int) -> None:
        rest, weight, placed = self.all, self.program.weight, self.placed
        if placed is not None and (number < 2 or self.rng.random() < 0.6):
            kept = ~self.bulky
            kept[placed[0]] = True
            rest, part = self.all.within(kept, placed[1])
            weight = weight[part.origin]
        whole, n = rest.choices.whole.all(), len(rest.choices.whole)
        if not n:
            return rest.offer(np.empty(0))
        merit = rest.reduced_costs()[1] / weight
        program = self.program
        hasty, cutoff = program.attempt.large and not number, program.cutoff()
        if hasty or (program.attempt.planless and program.best is None) or not whole:
            reserve = 0.7**number if number < 4 else self.rng.random() ** 2
            rest.dive(rest.best(merit, 2 * n + self.kernel), reserve)
        if hasty and program.cost < (cutoff + self.bound) / 2:  # polishing will do the rest
            return None
        if whole:
            rest.beam(width, width / FIRST_WIDTH)
            return self._mend()
        kept = rest.best(merit, n + self.kernel * width // FIRST_WIDTH)
        rest.enumerate(Branches(len(kept)), kept, WORK_PER_WIDTH * width)
        return None

    def _mend(self) -> None:
        """Solve the sites anew that the draft overloads, with some around them."""
        program, draft = self.program, self.program.draft
        aim = min(program.cost, 1.01 * program.cutoff())
        if (
            draft is None
            or program.score(draft) >= aim
            or abs(draft.sum() - program.customers) > 0.5
        ):
            return None
        self.all.repair(draft)
        aim = min(aim, program.cost)
        if self.crowded:  # the smaller half of the customers can do it, anywhere
            small = program.weight <= np.median(program.weight)
            return self._polish(
                (draft > 0) | (small & self.all.best(self.reduced, 4 * program.customers)), aim
            )
        count, seeds = len(program.sites), np.unique(program.row_site[program.broken(draft)])
        seeds = seeds[seeds >= 0].tolist()
        return (
            self._polish(self._region(draft, seeds, min(len(seeds) + 5, count)), aim)
            if count
            else None
        )

    def _region(self, shares: Floats, seeds: list[int], count: int) -> Bools:
        """The plan's choices, and all among some sites that could well exchange customers."""
        site, sites, customer = self.program.site, self.program.sites, self.all.customer
        rng = self.rng
        home, inside = np.full(self.program.customers, -1), np.zeros(sites.max() + 2, np.bool_)
        home[customer[shares > 0]] = site[shares > 0]
        near = np.flatnonzero(
            self.all.best(self.reduced, len(home) + 30 * len(sites)) & (shares == 0)
        )
        ends = (home[customer[near]] % len(inside), site[near] % len(inside))
        regret = self.reduced[near]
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
        program, region = self.program, self.all.within(kept)[0]
        program.aim = score - 10 * program.blur - 0.99 * program.attempt.unit
        n = len(region.choices.whole)
        if n and region.relax() < program.cutoff():
            if region.choices.whole.all():
                region.beam(REGION_WIDTH)
            bound, reduced = region.reduced_costs()
            reduced[(bound + reduced >= program.cutoff()) & (reduced > 0)] = np.inf
            if program.best is None:
                region.dive(region.best(reduced, 2 * n + self.kernel), self.rng.uniform(0.3, 1))
            if n < 3 * KERNEL:
                kernel = region.best(reduced, n + 3 * KERNEL)
                region.enumerate(Branches(len(kernel)), kernel, 0)
        program.aim = None
