"""When a model has no solution: constraints that conflict, and how far one of them must give."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sscflp.heuristics import Budget
from sscflp.model import Floats, Ints, listing

from ..exact import OutOfTimeError, watch
from ..mip import parts
from ..options import Options
from . import stages
from .analysis import Analysis
from .job import Job
from .ledger import Goals, Ledger
from .translation import NONE

LONGEST = 30.0  # seconds for the whole explanation, within the time limit
TEST_SHARE = 0.15  # of them, for one test
FEW_ROWS = 30  # up to here, each row of a model stands for itself
MOST_MEASURED = 3  # rows of which it is said how far they must give


class _Group(NamedTuple):
    name: str
    rows: Ints


def conflict(analysis: Analysis, budget: Budget, options: Options) -> str | None:
    """Constraints that cannot hold together, of which none can be spared; None if none is found."""
    inquiry = _Inquiry(analysis, budget, options)
    if not inquiry.groups or inquiry.impossible([]):
        return None
    found = inquiry.needed([], list(range(len(inquiry.groups))))
    if not inquiry.sure and len(found) == len(inquiry.groups):
        return None
    program, names = analysis.program, [inquiry.groups[k].name for k in found]
    held = program.touching((program.lower == program.upper) & analysis.reading.used)
    fixed = " with the variables that are fixed" * bool(held[inquiry.rows(found)].any())
    what = "this constraint" if len(found) == 1 else "these constraints together"
    text = [f"No solution keeps {what}{fixed}: {listing(names, 12)}."]
    text += ["Fewer of them may conflict too: time was short."] * (not inquiry.sure)
    single = [k for k in found[::-1] if len(inquiry.groups[k].rows) == 1][:MOST_MEASURED]
    return " ".join(text + [cure for k in single if (cure := inquiry.cure(k, found))])


class _Inquiry:
    def __init__(self, analysis: Analysis, budget: Budget, options: Options) -> None:
        self._analysis, self._budget = analysis, budget
        self._options = Options(seed=options.seed, threads=options.threads)
        self.groups, self.sure = _groups(analysis), True

    def rows(self, groups: Sequence[int]) -> Ints:
        return np.concatenate([np.empty(0, np.int64), *(self.groups[k].rows for k in groups)])

    def needed(self, kept: list[int], doubtful: list[int]) -> list[int]:
        """The doubtful ones that the conflict needs, by halving (Junker's QuickXplain)."""
        if len(doubtful) == 1:
            return doubtful
        first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
        if self.impossible(kept + first):
            return self.needed(kept, first)
        later = self.needed(kept + first, second)
        return later if self.impossible(kept + later) else self.needed(kept + later, first) + later

    def impossible(self, groups: list[int]) -> bool:
        ledger = self._test(groups, None)
        self.sure &= ledger is not None and ledger.status != "unknown"
        return ledger is not None and ledger.status == "infeasible"

    def cure(self, group: int, found: list[int]) -> str | None:
        """A proved limit on what the row can reach while the rest of the conflict holds."""
        program, [row] = self._analysis.program, self.groups[group].rows
        constraint, weights = self._analysis.reading.constraints[row], program.matrix[[row]]
        least, _, most = constraint.to_bounded_expression(True)
        for sign, limit, stated in (1, program.row_upper, most), (-1, program.row_lower, least):
            if stated is None or math.isinf(limit[row]):
                continue
            ledger = self._test([k for k in found if k != group], sign * weights.toarray()[0])
            if ledger and 0 < (excess := ledger.bound - sign * limit[row]) < math.inf:
                way = "rise" if sign > 0 else "fall"
                return (
                    f"The limit of {constraint.name} would have to {way} from {stated:.10g} to "
                    f"{stated + sign * excess:.10g}{' or beyond' * (ledger.status != 'optimal')}."
                )
        return None

    def _test(self, groups: list[int], cost: Floats | None) -> Ledger | None:
        """The other rows keep their places, but lose their terms and limits."""
        if self._budget.stopped():
            return None
        program = self._analysis.program
        kept = np.zeros(len(program.row_lower), np.bool_)
        kept[self.rows(groups)] = True
        matrix = program.matrix.multiply(kept[:, None]).tocsr()
        matrix.eliminate_zeros()
        part = program.replace(
            cost=np.zeros_like(program.cost) if cost is None else cost,
            offset=0.0,
            matrix=matrix,
            row_lower=np.where(kept, program.row_lower, -np.inf),
            row_upper=np.where(kept, program.row_upper, np.inf),
        )
        budget = self._budget.part(TEST_SHARE * self._budget.seconds)
        ledger = None
        with suppress(OutOfTimeError, stages.UnboundedError):
            analysis = Analysis(
                replace(self._analysis.reading, program=part), partial(watch, budget)
            )
            ledger = Ledger(analysis, budget, 0.0, [], Goals())
            if analysis.contradictory:
                ledger.prove_infeasible()
            ledger.raise_bound(part.least_value())
            job = Job(analysis, ledger, budget, self._options, {})
            with self._budget.paused(), budget.paused():
                job.prepare()
            stages.run(job)
        if budget.interrupted:
            self._budget.stop("interrupt")
        return ledger


def _groups(analysis: Analysis) -> list[_Group]:
    """A component's rows on single customers go together, and so do those on single sites."""
    constraints = analysis.reading.constraints
    role = np.arange(len(constraints))
    if analysis.translation:
        sorting = analysis.translation.sorting
        source = sorting.simple.source[sorting.rows.source]
        role = np.where(np.isin(role, source[sorting.home == NONE]), role, -1)
        role[sorting.choices.row] = -2
    elif len(role) > FEW_ROWS:
        role[:] = -1
    grouped = defaultdict(list)
    families = [id(parts.family(constraint)) for constraint in constraints]
    for row, key in enumerate(zip(families, role.tolist(), strict=True)):
        grouped[key].append(row)
    sizes, groups = Counter(families), []
    for (family, _), rows in sorted(grouped.items(), key=lambda item: item[0][1]):
        first = constraints[rows[0]]
        if len(rows) == 1:
            name = first.name
        elif len(rows) == sizes[family]:
            name = parts.family(first).name
        else:
            name = f"{first.name} and {len(rows) - 1:,} like it"
        groups.append(_Group(name, np.array(rows)))
    return groups
