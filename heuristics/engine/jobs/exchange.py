"""On a coarse level, the ranks work like threads: on one plan, and from one root.

Rank 0 raises the root, lifts the plans and says when a level ends. Rank 1 lifts the bound. All look
for plans. Nothing that they tell each other here proves anything.
"""

from typing import NamedTuple

from ...problem.form import Solution
from ...runtime.board import Board, Topic
from ...runtime.budget import Budget
from ...runtime.crossing import crossed
from ..bound.ascent import Ascent
from ..bound.separation import Cut, assembled
from ..policy import shares
from ..state.shared import SearchState
from .root import Rooting
from .scheduler import Commit, Job, Source

DEEPER = 2.0**-20  # a plan's score is its cost times this for each level, so that finer ones win


class RootNews(NamedTuple):
    depth: int
    root: Ascent
    settled: bool
    rooted: bool
    cuts: list[Cut]


class Exchanging(Source):
    effort = 1.0

    def __init__(
        self, search: SearchState, root: Rooting, board: Board, depth: int, leads: bool
    ) -> None:
        self._search, self._root, self._board, self._depth = search, root, board, depth
        self._leads, root.paused = leads, not leads
        self._plan: object = None  # the last that was seen, as the next
        self._news: object = None

    def review(self) -> None:
        search, board, root = self._search, self._board, self._root
        if (best := search.record.solution) is not None:
            board.post(Topic.PLAN, best.cost * DEEPER**self._depth, (self._depth, best))
        if not self._leads:
            self._follow(board.read(Topic.ROOT).content)
        elif root.last is not None and root.last is not self._news:
            self._news, settled = root.last, search.usage is not None
            news = RootNews(self._depth, root.last, settled, search.rooted, root.cuts)
            board.announce(Topic.ROOT, news)

    def _follow(self, news: RootNews | None) -> None:
        if news is None or news is self._news or news.depth != self._depth:
            return
        search, master, self._news = self._search, self._search.master, news
        self._root.cuts = news.cuts
        search.cuts = assembled(news.cuts, master.problem, len(master.rules.limit))
        search.note_root(news.root, news.settled)
        search.rooted = news.rooted

    def _theirs(self) -> Solution | None:
        depth, plan = self._board.read(Topic.PLAN).content or (None, None)
        fresh = depth == self._depth and plan is not self._plan
        return plan if fresh and plan is not self._search.record.solution else None

    def share(self) -> float:
        return shares.EXCHANGE * (self._theirs() is not None)

    def job(self) -> Job:
        working, theirs = self._search.working, self._theirs()
        self._plan, form, ours = theirs, working.record.form, working.record.solution

        def compute(_: Budget) -> Commit:
            both = None
            if theirs and ours and ours.shares is None and theirs.shares is None:
                both = crossed(form, ours, theirs)

            def commit() -> None:
                if theirs is not None and theirs.cost < working.record.cost:
                    working.paste(theirs)
                if both is not None:
                    working.offer(both)

            return commit

        return compute
