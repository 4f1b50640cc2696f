"""A new set of sites gets a quick filling, which must be polished before it can be judged."""

import math
from dataclasses import dataclass

from ...problem.arrays import States
from ...problem.form import Solution
from ...runtime.budget import Budget
from ...runtime.record import Record
from ..leaves.plain.leaf import PlainLeaf
from ..policy.sizes import SIZES
from .working import WorkingPlan

POLISHED = 0.8  # a polished plan ends about this many packing costs above its set's bound,
MARGIN = 0.7  # and seldom closer than this
PASSES = 12  # of polishing over all its sites, after which a draft is dropped


@dataclass
class Draft:
    state: States
    holder: WorkingPlan  # of its best plan
    expected: float  # that plan's cost, once it is polished
    passes: float = 0.0


class Drafts:
    """Keeps the one draft that promises most."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._draft: Draft | None = None
        self.packing = math.nan  # of the last set, if that suited a filling

    @property
    def in_use(self) -> bool:
        best = self._record.solution
        if best is None or math.isnan(self.packing):
            return False
        return SIZES.draft_sites <= len(best.open_sites) <= len(best.assignment) / SIZES.fillable

    @property
    def leader(self) -> Draft | None:
        """The draft, while it is expected to beat the best plan."""
        draft = self._draft
        live = draft and draft.passes < PASSES and draft.expected < self._record.cost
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
        return leader.expected if leader else self._record.cost

    def consider(self, leaf: PlainLeaf, filling: Solution) -> None:
        self.packing = leaf.appraisal.packing
        expected = leaf.appraisal.bound + POLISHED * self.packing
        if self.in_use and expected < self._to_beat:
            holder = WorkingPlan(Record(self._record.form, Budget(None)))
            if holder.paste(filling) and holder.feasible:
                self._draft = Draft(leaf.state, holder, expected)
