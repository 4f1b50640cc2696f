"""The jobs that lengthen the lists of those customers whose short lists hold the bound down."""

import math

import numpy as np

from sscflp.model import Bools, Floats, HaltedError, Ints

from ..bound.ascent import Ascent, Effort
from ..state.shared import MANY_CUSTOMERS, Context
from ..tree.master import Sites
from .scheduler import Commit, Job

AT_FIRST = Effort(stretches=4, length=20, step=0.05, patience=0.02, lift=10.0)
MOST_PAIRS = 20_000_000
MOST_HELD = 0.004  # of the multipliers, at the end of their lists
MISLEADING = 0.02  # with more than this, a dive would not see where sites are needed
NEARLY = 0.8  # of the way to that end: the multiplier will be held once its neighbours have risen
MOST_IDLE = 0.1  # of the open sites, with unused room that the rebate undercharges
FEW_OPEN = 100  # sites


class Widening:
    """The tree over sites waits for it, while plans are sought on the lists as they are."""

    effort = 30.0

    def __init__(self, context: Context) -> None:
        self._context, self._busy = context, False

    def share(self) -> float:
        return 0.0 if self._busy or self._context.wanted is None else math.inf

    def job(self) -> Job:
        context, self._busy = self._context, True
        narrow, widths, cutoff = context.sites, context.wanted, context.goal.cutoff
        before = context.multipliers

        def compute() -> Commit:
            sites = Sites.of(narrow.instance, narrow.halt, widths)
            if _held(narrow, before).mean() < 0.5:
                start = before + (narrow.rebate - sites.rebate) * sites.problem.demand
            else:
                start = sites.first_multipliers()
            root = first_ascent(sites, start, cutoff)

            def commit() -> None:
                self._busy = False
                adopt(context, sites, root)

            return commit

        return compute


def first_ascent(sites: Sites, start: Floats, cutoff: float) -> Ascent:
    if sites.halt[0]:  # even an ascent of no steps takes a while on long lists
        raise HaltedError
    effort = AT_FIRST._replace(splitting=sites.crowded)
    return sites.ascend(sites.problem.state, start, cutoff, effort)


def adopt(context: Context, sites: Sites, root: Ascent) -> None:
    """Go on with these lists, and note what their first ascent says of them."""
    context.sites, context.state, context.multipliers = sites, root.state, root.multipliers
    context.root_bound = max(context.root_bound, root.bound)
    context.goal.report(root.bound)
    context.wanted = _wider(sites, root)
    context.rough = context.far
    context.misleading = bool(_held(sites, root.multipliers).mean() > MISLEADING)
    few = max(root.usage.sum(), sites.instance.min_open) <= FEW_OPEN
    context.short_sighted = context.misleading and few and len(root.multipliers) > MANY_CUSTOMERS


def _held(sites: Sites, multipliers: Floats, way: float = 1.0) -> Bools:
    return multipliers >= way * sites.problem.beyond


def _wider(sites: Sites, root: Ascent) -> Ints | None:
    """Lengths of lists that are affordable and should give a better bound, if there are any."""
    if sites.complete:
        return None
    usage = root.usage[: len(sites.instance.capacity)]  # not the site for the unserved
    idle = usage[root.price[: len(usage)] == 0].sum() / max(1.0, usage.sum())
    held = _held(sites, root.multipliers).mean()
    growing = _held(sites, root.multipliers, NEARLY)
    if sites.rebate and idle > MOST_IDLE:  # longer lists all round lower the rebate
        growing[:] = True
    elif held <= MOST_HELD:
        return None
    cut = sites.problem.beyond < np.inf
    growing &= cut
    pairs = np.where(cut, sites.widths, np.diff(sites.problem.start)).sum()
    affordable = 1 + (MOST_PAIRS - pairs) / sites.widths[growing].sum()
    factor = min(affordable, 4 if held > 0.5 or growing.mean() < 0.5 else 2)
    widths = np.where(growing, np.ceil(factor * sites.widths), sites.widths).astype(np.int64)
    return widths if factor >= 1.5 else None
