"""Find a conflict among numbered requirements, be they an instance's rules or a model's rows.

Halving finds a conflict of which none can be spared (Junker's QuickXplain, 2004). A few smaller
sets are tried after it, as there may be several conflicts.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, islice

from sscflp.heuristics import Budget
from sscflp.model import Result, Status

from ..options import Options
from ..signals import stopping_on_signals

LONGEST = 30.0  # seconds for the whole explanation, within the time limit
TEST_SHARE = 0.15  # of them, for one test
MOST_CURES = 3  # requirements of which it is said how far they must give


class Inquiry(ABC):
    """Explains a result that is proved infeasible, in what is left of its time limit."""

    smaller_sets = 30  # tried in search of a smaller conflict

    def __init__(self, result: Result, options: Options, count: int) -> None:
        left = math.inf if options.time_limit is None else options.time_limit - result.seconds
        self.budget = Budget(max(0.0, min(left, LONGEST)))
        seconds = TEST_SHARE * self.budget.seconds
        self.options = Options(time_limit=seconds, seed=options.seed, threads=options.threads)
        self._result, self._all = result, list(range(count))
        self._known: dict[frozenset[int], Status] = {frozenset(self._all): "infeasible"}

    @abstractmethod
    def test(self, kept: Sequence[int]) -> Status:
        """Look for any plan that keeps just these."""

    @abstractmethod
    def heading(self, conflict: list[int]) -> str:
        """The sentence that names them."""

    @abstractmethod
    def cure(self, giving: int, others: list[int]) -> str | None:
        """How far one must give if the others stay, where that can be said."""

    def explained(self) -> Result:
        """The result, with the conflict as its reason if one is found."""
        result, budget, reason = self._result, self.budget, None
        with stopping_on_signals(budget), budget.catching():
            reason = self._reason()
        return replace(
            result,
            reason=reason or result.reason,
            seconds=result.seconds + budget.elapsed(),
            stopped_by="interrupt" if budget.interrupted else result.stopped_by,
        )

    def _reason(self) -> str | None:
        if self._conflict([]):
            return None
        found = self._needed([], self._all)
        smaller = (s for size in range(1, len(found)) for s in combinations(self._all, size))
        found = list(next(filter(self._conflict, islice(smaller, self.smaller_sets)), found))
        text = [self.heading(found)]
        if "unknown" in self._known.values():
            text.append("Fewer of them may conflict too: time was short.")
        cures = (self.cure(k, [one for one in found if one != k]) for k in reversed(found))
        said = list(islice(filter(None, islice(cures, 2 * MOST_CURES)), MOST_CURES))
        return " ".join(text + (said or ["Loosen or drop one."]))

    def _needed(self, kept: list[int], doubtful: list[int]) -> list[int]:
        """The doubtful ones that the conflict needs."""
        if len(doubtful) == 1:
            return doubtful
        first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
        if self._conflict(kept + first):
            return self._needed(kept, first)
        later = self._needed(kept + first, second)
        return later if self._conflict(kept + later) else self._needed(kept + later, first) + later

    def _conflict(self, kept: Sequence[int]) -> bool:
        """Whether it is proved that no plan keeps these."""
        key, known = frozenset(kept), self._known
        if any(key <= more and known[more] in ("feasible", "optimal") for more in known):
            return False
        if key not in known:
            known[key] = "unknown" if self.budget.stopped() else self.test(sorted(kept))
        return known[key] == "infeasible"
