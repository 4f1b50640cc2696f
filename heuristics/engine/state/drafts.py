"""A new set of sites gets a quick filling, which must be polished before it can be judged."""

import math
from dataclasses import dataclass

from sscflp.model import Ints

from ...problem.arrays import States
from ...problem.packing import unpack
from ...runtime.budget import Budget
from ...runtime.incumbent import Incumbent
from ..policy.sizes import SIZES
from .pool import Candidate

POLISHED = 0.8  # a polished plan ends about this many packing costs above its set's bound,
MARGIN = 0.7  # and seldom closer than this
PASSES = 12  # of polishing over all its sites, after which a draft is dropped


@dataclass
class Draft:
    state: States
    holder: Incumbent  # of its best plan
    expected: float  # that plan's cost, once it is polished
    passes: float = 0.0


class Drafts:
    """Keeps the one draft that promises most."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._draft: Draft | None = None
        self.packing = math.nan  # of the last set, if that suited a filling

    @property
    def in_use(self) -> bool:
        best = self._incumbent.best
        if best is None or math.isnan(self.packing):
            return False
        return SIZES.draft_sites <= len(best.open_sites) <= len(best.assignment) / SIZES.fillable

    @property
    def leader(self) -> Draft | None:
        """The draft, while it is expected to beat the best plan."""
        draft = self._draft
        live = draft and draft.passes < PASSES and draft.expected < self._incumbent.cost
        return draft if live else None

    @property
    def cutoff(self) -> float:
        """The bound from which a set is unlikely to give the next draft."""
        if not self.in_use:
            return math.inf
        return self._to_beat - MARGIN * self.packing

    @property
    def _to_beat(self) -> float:
        leader = self.leader
        return leader.expected if leader else self._incumbent.cost

    def consider(self, candidate: Candidate, filling: Ints) -> None:
        appraisal, incumbent = candidate.appraisal, self._incumbent
        self.packing = appraisal.packing
        expected = appraisal.bound + POLISHED * appraisal.packing
        if self.in_use and expected < self._to_beat:
            holder = Incumbent(incumbent.instance, Budget(None), 0.0)
            if holder.offer(unpack(incumbent.instance, filling)):
                self._draft = Draft(candidate.state, holder, expected)
