"""Local search on a covering model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sscflp.heuristics import Budget, Run, covers
from sscflp.model import Bools, Ints

from .cover import Cover

ANNEALING_STEPS, COVERING_STEPS = 30_000, 300_000  # of one round, at most
MERGED, MERGING = 8, 1.0  # so many annealed sets give HiGHS their sites, for at most these seconds


def left_by(reach: Any, forced: Bools) -> tuple[Bools, covers.Reach]:
    """The customers whom the forced sites do not reach, and their part of the problem."""
    rows = np.asarray(reach @ forced.astype(np.float32) == 0)
    return rows, covers.reach_of(reach[rows])


class Swaps:
    """Sites are the cover's columns, but for those that must open."""

    def __init__(self, run: Run, cover: Cover, offer: Callable[[Ints], None]) -> None:
        self._run, self._cover, self._offer = run, cover, offer
        self._forced = run.incumbent.formulation.must_open[cover.options]
        rows, self._reach = left_by(cover.reach, self._forced)
        self._weight = cover.weight[rows]
        self._rng = np.random.default_rng(run.seed + run.workers.rank)
        self._sites = self._first_sites(cover.reach[rows].T)
        self._steps = len(cover.options) ** 2 // 40 + 1
        self._recent: list[Ints] = []

    def _first_sites(self, columns: Any) -> Ints:
        weight, chosen, reach = np.where(self._weight < np.inf, self._weight, 1.0), [], self._reach
        for _ in range(self._run.incumbent.formulation.max_open - int(self._forced.sum())):
            if not (gain := columns @ weight).any() or self._run.budget.stopped():
                break
            chosen.append(j := int(gain.argmax()))
            weight[reach.customer[reach.first_customer[j] : reach.first_customer[j + 1]]] = 0
        return np.array(chosen, np.int64)

    def improve(self, budget: Budget) -> None:
        """One round."""
        (self._reach_more if (self._weight < np.inf).all() else self._open_fewer)(budget)

    def _reach_more(self, budget: Budget) -> None:
        """Annealed sets are each good in other places, and HiGHS joins their best parts."""
        steps = min(self._steps, ANNEALING_STEPS)
        start = self._rng.permutation(len(self._forced))
        start = self._sites if not self._recent else start[~self._forced[start]][: len(self._sites)]
        run, cover = self._run, self._cover
        sites = covers.reaching_most(
            self._reach, self._weight, start, steps, self._rng, budget.halt
        )
        self._take(sites)
        self._recent.append(sites)
        if len(self._recent) >= MERGED and run.incumbent.best is not None and not budget.stopped():
            among = self._forced | np.isin(cover.options, run.incumbent.best.open_sites)
            among[np.concatenate(self._recent)] = True
            self._recent.clear()
            cover.solve(run, MERGING, run.incumbent.cutoff, self._offer, lambda _: None, among)

    def _open_fewer(self, budget: Budget) -> None:
        steps, start, found = min(self._steps, COVERING_STEPS), self._sites, None
        self._steps = 2 * steps
        while len(start):
            sites = covers.reaching_all(self._reach, start, steps, self._rng, budget.halt)
            if sites is None:
                break
            found, start = sites, self._rng.permutation(sites)[1:]
        if found is not None:
            self._take(found)

    def _take(self, sites: Ints) -> None:
        self._sites = sites
        self._offer(self._cover.options[np.union1d(sites, np.flatnonzero(self._forced))])
