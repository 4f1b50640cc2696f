"""The jobs that try for a good assignment on the most promising set of sites."""

from dataclasses import replace

from ...runtime.budget import Budget
from ..policy import shares
from ..state.shared import SearchState
from .scheduler import Commit, Job, Source


class Assigning(Source):
    effort = 20.0

    def __init__(self, search: SearchState) -> None:
        self._search = search

    def share(self) -> float:
        search = self._search
        if (leaf := search.pool.best(search.bounds.cutoff)) is None:
            return 0.0
        if leaf.concurrent:  # its tries polish too, which for the other kind is a job of its own
            return max(
                shares.ASSIGN_ROWS / (1 + leaf.tries / 8), shares.ASSIGN * search.stake(leaf)
            )
        return (shares.ASSIGN_LARGE if search.large else shares.ASSIGN) / (1 + leaf.tries / 4)

    def job(self) -> Job:
        search, leaf = self._search, self._search.pool.take()
        attempt, own = search.attempt(), replace(leaf)
        leaf.tries += 1
        if waiting := leaf.concurrent and leaf.tries > 1:
            search.pool.push(leaf, attempt.cutoff)

        def compute(budget: Budget) -> Commit:
            found = own.improve(attempt, budget)

            def commit() -> None:
                if not search.offer(found, leaf.state) and not leaf.concurrent:
                    search.pool.push(
                        search.rows_leaf(leaf.state, 0.0, hope=found.cost), attempt.cutoff
                    )
                    return
                leaf.absorb(own)
                if not waiting:
                    search.pool.push(leaf, search.bounds.cutoff)

            return commit

        return compute
