"""The jobs that cover a long strip of the best plan with other tiles."""

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...problem.form import Solution
from ...runtime.budget import Budget
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.market import offers_of
from ..state.shared import SearchState
from ..tile.strip import Breadth, Strip, covers, merged
from .region import Tour, cut_out, open_in
from .scheduler import Commit, Job, Source

SITES = 40, 110  # open ones in a strip
ASPECT = 2.0, 4.0  # its length over its width
GROUPS = 3.0, 7.5  # for each open site, after customers have merged
TILES, WIDTH = (8, 8), (300, 12)  # at least, and up to so many times that when stuck


class Tiling(Source):
    effort = 30.0
    rival = True
    success = 0.5

    def __init__(self, search: SearchState) -> None:
        self._search, self._tour = search, Tour()

    def share(self) -> float:
        search, master = self._search, self._search.master
        best = search.working.plan
        if best is None or search.leaning is None or not (master.scarce or search.large):
            return 0.0
        if master.flat or master.form.optional or search.binding:
            return 0.0
        opened = len(best.open_sites)
        if opened < SIZES.region_sites or len(best.assignment) > SIZES.tileable * opened:
            return 0.0
        return shares.TILE + shares.TILE_SUCCESS * self.success

    def job(self) -> Job:
        search, rng, whole = self._search, self._search.own_rng(), self._search.working
        master, plan, form, u = search.master, whole.plan, whole.form, search.duals.service
        assert plan is not None
        is_open = open_in(master, plan)[: len(form.state)]
        centre, stuck = self._tour.next(is_open, rng), (1 - self.success) ** 2
        breadth = Breadth(*(int(a * b ** (stuck * rng.random())) for a, b in (TILES, WIDTH)))

        def compute(budget: Budget) -> Commit:
            sites, way = _strip(master.geography.sites, centre, is_open, rng)
            if (region := cut_out(master, form, plan, sites)) is None or region.form.outside:
                return lambda: self.note(False)
            spots = master.geography.customers[region.customers]
            strip = Strip(region.form, region.start.assignment, u[region.customers], spots @ way)
            strip, group = merged(strip, spots, rng.uniform(*GROUPS), rng)
            found = [cover[group] for cover in covers(strip, breadth, rng, budget.halt)]
            offers = [offer for cover in found for offer in offers_of(region, cover)]

            def commit() -> None:
                before = whole.gained
                for cover in found:
                    part = Solution(np.inf, cover, np.unique(cover))
                    whole.paste(region.pasted(whole.plan or plan, part))
                search.market.trade(offers, whole)
                self.note(whole.gained > before)

            return commit

        return compute


def _strip(
    spots: Floats, centre: int, is_open: Bools, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """The sites in an ellipse, nearest first, and its direction: towards a site nearby."""
    size, aspect, apart = int(rng.integers(*SITES)), rng.uniform(*ASPECT), spots - spots[centre]
    far = np.einsum("jk,jk->j", apart, apart)
    near = np.flatnonzero(is_open)[np.argsort(far[is_open])[:size]]
    way = apart[rng.choice(near)] + 1e-9 * rng.normal(size=spots.shape[1])
    way /= np.linalg.norm(way)
    order = np.argsort(far - (1 - aspect**-2) * (apart @ way) ** 2, kind="stable")
    return order[: np.searchsorted(np.cumsum(is_open[order]), size, "right")], way
