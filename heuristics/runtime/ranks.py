"""Workers on the threads of several MPI ranks.

The search runs on other threads while the calling thread talks to the other ranks, in rounds. A
round is one small reduction. Its outcome is the same everywhere, and alone decides which broadcasts
follow and when the rounds end. So no rank can wait for a message that another will not send,
whatever the searches do, and no search waits for the network unless it asks to `meet`.
"""

import math
import threading
from contextlib import AbstractContextManager
from importlib import import_module

import numpy as np

from sscflp.model import Decisions, Evaluation, Flows, Instance, StoppedBy

from .board import Board
from .budget import Budget
from .crossing import crossed
from .incumbent import Incumbent
from .mpi import Link
from .workers import TICK, Phase, SharedTree, Survey, Workers

GONE = 2**52  # as a count of calls of `run`: this rank will attend no more meetings
NODES_PER_RANK = 4  # in one deal, at most
UNEVEN = 0.05  # of the gap: nodes are dealt if one rank's next is this much worse than another's
PLAN_SECONDS = 1.5e-6  # per customer, between two plans: every rank must check each
PRIVATE_STOPS = ("iterations", "proof")  # each rank has its own count; a proof travels as a bound


class Ranks(Workers):
    """`threads` workers on each rank of a link."""

    def __init__(self, link: Link, threads: int) -> None:
        super().__init__(threads)
        self.rank, self.ranks = link.rank, link.ranks
        self._link = link
        self._done = False  # whether this rank has finished the phase
        self._shared_cost = math.inf  # of the last plan that went to all ranks
        self._next_plan = 0.0  # before then, this rank keeps its plans to itself
        self._stop_shared = self._obstacle_shared = self._dealt = False

    @staticmethod
    def prepare() -> None:
        """Import what `crossed` needs, before the clock starts: it would hold up every rank."""
        import_module("scipy.sparse.csgraph")

    def in_step(self) -> AbstractContextManager[None]:
        return self._link.aborting()

    def conduct(self, phase: Phase, incumbent: Incumbent, budget: Budget) -> None:
        def work() -> None:
            Workers.conduct(self, phase, incumbent, budget)
            with self._changed:
                self._done = True
                self._leave(GONE)

        self._runs = self._left = 0
        self._done = self._stop_shared = self._dealt = False
        self.tree, self.board = None, Board()
        threading.Thread(target=work, daemon=True).start()
        while not self._round(incumbent, budget, last=False):
            pass
        self._round(incumbent, budget, last=True)

    def _all_here(self) -> None:
        self._changed.notify_all()  # the next round holds the meeting

    def _round(self, incumbent: Incumbent, budget: Budget, last: bool) -> bool:
        """Talk to the other ranks once, and say whether all have finished the phase."""
        with self._changed:
            self._changed.wait_for(lambda: self._done or len(self._offers) == self.threads, TICK)
            waiting = len(self._offers) == self.threads
            score, payload = self._best_offer() if waiting else (math.inf, None)
            done, left, call = self._done, self._left, self._runs if waiting else 0
        (best, cost), bound = incumbent.held(), incumbent.bound
        previous = self._shared_cost
        board = self.board
        assert board is not None
        if not (last or done) and (board.in_use or budget.elapsed() < self._next_plan):
            cost = previous
        going = budget.stopped_by in (None, *PRIVATE_STOPS)
        tree = self.tree
        mine = Survey() if tree is None else tree.survey()
        talk = [cost, -bound, going, call, score, -left, done]
        talk += [mine.floor, -mine.next, mine.spare]
        notes = board.offers()
        outcome = self._link.least([*talk, *(note.score for note in notes)])
        cheapest, highest, all_going, first_call, winner, last_left, all_done = outcome[:7]
        floor, hungriest, spare = outcome[7 : len(talk)]
        board.settle(self._link, notes, outcome[len(talk) :])
        if first_call[0] > -last_left[0]:  # all wait, in a call of `run` that none has left
            self._adjourn(self._link.broadcast("meeting", payload, winner[1]))
        elif -last_left[0] > left:
            self._leave(int(-last_left[0]))
        if not all_going[0] and not self._stop_shared:
            self._share_stop(budget, all_going[1])
        if tree is not None and floor[0] > -math.inf:  # so every rank has a tree
            tree.report(floor[0])
            if spare[0] < math.inf and all_going[0] and not last:
                self._deal(tree, spare, hungriest, cheapest[0])
        # What a rank learns in mid-search depends on timing, which a repeatable run must not.
        if last or not budget.repeatable:
            if (theirs := self._share_plan(incumbent.instance, best, *cheapest)) is not None:
                with budget.catching():
                    _take(incumbent, theirs, cheapest[0], not last and incumbent.cost < previous)
            if self._shared_cost < previous:
                self._next_plan = budget.elapsed() + PLAN_SECONDS * len(incumbent.instance.demand)
            self._share_bound(incumbent, -highest[0], highest[1])
        return bool(all_done[0])

    def _deal(
        self, tree: SharedTree, spare: tuple[float, int], hungriest: tuple[float, int], cost: float
    ) -> None:
        """The rank with the best nodes deals some out, first to the one with the worst."""
        (best, dealer), worst, first = spare, -hungriest[0], hungriest[1]
        if not self._dealt:
            worst = math.inf  # the trees are still whole, and all but the dealer's are given up
        elif worst < math.inf and worst - best <= UNEVEN * (cost - best):
            return
        nodes = tree.give(NODES_PER_RANK * self.ranks, worst) if self.rank == dealer else None
        nodes = self._link.broadcast("nodes", nodes, dealer)
        tree.take(nodes[(self.rank - first) % self.ranks :: self.ranks])
        self._dealt = True

    def _share_stop(self, budget: Budget, owner: int) -> None:
        why: StoppedBy
        why, detail = self._link.broadcast("stop", (budget.stopped_by, budget.detail), owner)
        budget.stop(why, f"{detail} (on rank {owner})" if detail else "")
        self._stop_shared = True

    def _share_plan(
        self, instance: Instance, best: Evaluation | None, cost: float, owner: int
    ) -> Decisions | None:
        """The best plan of all, if it is new and another rank's."""
        if cost >= self._shared_cost:
            return None
        self._shared_cost = cost
        if best is not None and owner == self.rank:
            narrow = best.assignment.astype(np.min_scalar_type(-len(instance.capacity)))
            self._link.broadcast("plan", (narrow, best.shares, best.options, best.inbound), owner)
            return None
        assignment, shares, options, inbound = self._link.broadcast("plan", None, owner)
        return Decisions(shares or Flows.of(assignment.astype(np.int64)), options, inbound)

    def _share_bound(self, incumbent: Incumbent, bound: float, owner: int) -> None:
        if bound < math.inf:
            incumbent.raise_bound(bound)
        elif not self._obstacle_shared:
            obstacle = self._link.broadcast("obstacle", incumbent.obstacle, owner)
            incumbent.prove_infeasible(obstacle)
            self._obstacle_shared = True


def _take(incumbent: Incumbent, theirs: Decisions, cost: float, crossing: bool) -> None:
    """Ranks improve different regions, so keep what is better in our plan than in theirs."""
    ours = incumbent.solution if crossing else None
    if cost < incumbent.cost:
        incumbent.offer(theirs)
    if ours is not None and ours.shares is None and (theirs.flows.share == 1).all():
        form, other = incumbent.form, incumbent.standard.solution(theirs, cost)
        if (both := crossed(form, ours, other)) is not None:
            incumbent.take(form.solution(both))
