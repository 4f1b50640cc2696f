"""The jobs that lengthen the lists of those customers whose short lists hold the bound down."""

import math

import numpy as np

from sscflp.model import Bools, Floats, HaltedError, Ints

from ...problem.assumptions import Assumption
from ...runtime.budget import Budget
from ..bound.ascent import Ascent, Effort
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from ..tree.master import Master
from .scheduler import Commit, Job, Source

AT_FIRST = Effort(stretches=4, length=20, step=0.05, patience=0.02, lift=10.0)
MOST_PAIRS = 20_000_000
MOST_HELD = 0.004  # of the multipliers, at the end of their lists
MISLEADING = 0.02  # with more than this, a dive would not see where sites are needed
NEARLY = 0.8  # of the way to that end: the multiplier will be held once its neighbours have risen
MOST_IDLE = 0.1  # of the open sites, with unused room that the rebate undercharges
FEW_OPEN = 100  # sites


class Widening(Source):
    """The tree over sites waits for it, while plans are sought on the lists as they are."""

    assumes = Assumption.PLAIN
    effort = 30.0

    def __init__(self, search: SearchState) -> None:
        self._search, self._busy = search, False

    def share(self) -> float:
        return 0.0 if self._busy or self._search.wanted is None else math.inf

    def job(self) -> Job:
        search, self._busy = self._search, True
        narrow, widths, cutoff = search.master, search.wanted, search.bounds.cutoff
        before = search.multipliers

        def compute(budget: Budget) -> Commit:
            master = Master.of(narrow.instance, narrow.halt, widths)
            if _held(narrow, before).mean() < 0.5:
                start = before + (narrow.rebate - master.rebate) * master.problem.demand
            else:
                start = master.first_multipliers()
            root = first_ascent(master, start, cutoff)

            def commit() -> None:
                self._busy = False
                adopt(search, master, root)

            return commit

        return compute


def first_ascent(master: Master, start: Floats, cutoff: float) -> Ascent:
    if master.halt[0]:  # even an ascent of no steps takes a while on long lists
        raise HaltedError
    effort = AT_FIRST._replace(splitting=master.crowded, cutoff=cutoff)
    return master.ascend(master.problem.state, start, effort, master.halt)


def adopt(search: SearchState, master: Master, root: Ascent) -> None:
    """Go on with these lists, and note what their first ascent says of them."""
    search.master, search.state, search.multipliers = master, root.state, root.duals.service
    search.root_bound = max(search.root_bound, root.bound)
    search.bounds.report(root.bound)
    search.wanted = _wider(master, root)
    search.rough = search.far
    search.misleading = bool(_held(master, root.duals.service).mean() > MISLEADING)
    few = max(root.usage.sum(), master.instance.min_open) <= FEW_OPEN
    search.short_sighted = (
        search.misleading and few and len(root.duals.service) > SIZES.many_customers
    )


def _held(master: Master, multipliers: Floats, way: float = 1.0) -> Bools:
    return multipliers >= way * master.problem.beyond


def _wider(master: Master, root: Ascent) -> Ints | None:
    """Lengths of lists that are affordable and should give a better bound, if there are any."""
    if master.complete:
        return None
    usage = root.usage[: len(master.instance.capacity)]  # not the site for the unserved
    idle = usage[root.duals.room[: len(usage)] == 0].sum() / max(1.0, usage.sum())
    held = _held(master, root.duals.service).mean()
    growing = _held(master, root.duals.service, NEARLY)
    if master.rebate and idle > MOST_IDLE:  # longer lists all round lower the rebate
        growing[:] = True
    elif held <= MOST_HELD:
        return None
    cut = master.problem.beyond < np.inf
    growing &= cut
    pairs = np.where(cut, master.widths, np.diff(master.problem.start)).sum()
    affordable = 1 + (MOST_PAIRS - pairs) / master.widths[growing].sum()
    factor = min(affordable, 4 if held > 0.5 or growing.mean() < 0.5 else 2)
    widths = np.where(growing, np.ceil(factor * master.widths), master.widths).astype(np.int64)
    return widths if factor >= 1.5 else None
