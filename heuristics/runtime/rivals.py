"""Ranks that each search on their own, as under business rules. They share plans and bounds."""

import math

from sscflp.model import Decisions

from .budget import Budget
from .incumbent import Incumbent
from .ranks import PRIVATE_STOPS, Ranks
from .workers import TICK


class Rivals(Ranks):
    """A plan travels with its sizes and shares, and is judged by its score."""

    def _round(self, incumbent: Incumbent, budget: Budget, last: bool) -> bool:
        with self._changed:
            done = self._changed.wait_for(lambda: self._done, TICK)
        best, going = incumbent.best, budget.stopped_by in (None, *PRIVATE_STOPS)
        talk = [math.inf if best is None else incumbent.cost, -incumbent.bound, going, done]
        (score, owner), highest, all_going, all_done = self._link.least(talk)
        if not all_going[0] and not self._stop_shared:
            self._share_stop(budget, all_going[1])
        # What a rank learns in mid-search depends on timing, which a repeatable run must not.
        if last or not budget.repeatable:
            if score < self._shared_cost:
                self._shared_cost, best, mine = score, incumbent.best, None
                if best is not None and best.options is not None:
                    mine = Decisions(best.flows, best.options)
                theirs = self._link.broadcast("plan", mine, owner)
                with budget.catching():
                    incumbent.offer(theirs)
            self._share_bound(incumbent, -highest[0], highest[1])
        return bool(all_done[0])
