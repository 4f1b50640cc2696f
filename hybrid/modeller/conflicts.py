"""The conflict among a model's constraints."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sscflp.model import Bools, Floats, Result, Status, listing

from ..conflicts import Inquiry
from ..exact import OutOfTimeError, watch
from ..mip import parts
from ..options import Options
from .analysis import Analysis
from .incumbent import Goals
from .run import ModelRun
from .search import UnboundedError, search
from .translation import NONE

FEW_ROWS = 30  # up to here, each row of a model stands for itself


class RowInquiry(Inquiry):
    smaller_sets = 0  # each test sorts the model's rows anew, which is too dear for guesses

    def __init__(self, result: Result, options: Options, analysis: Analysis) -> None:
        self._reading, self._obstacle = analysis.reading, result.obstacle
        self._groups = list(_groups(analysis))
        super().__init__(result, options, len(self._groups))

    def test(self, kept: Sequence[int]) -> Status:
        return self._least(kept, np.zeros_like(self._reading.program.cost))[0]

    def heading(self, conflict: list[int]) -> str:
        program, names = self._reading.program, [self._groups[k][0] for k in conflict]
        held = program.touching((program.lower == program.upper) & self._reading.used)
        fixed = " with the variables that are fixed" * bool(held[self._rows(conflict)].any())
        what = "this constraint" if len(names) == 1 else "these constraints together"
        return f"{self._obstacle} No solution keeps {what}{fixed}: {listing(names, 12)}.".strip()

    def cure(self, giving: int, others: list[int]) -> str | None:
        program, (name, [row, *more]) = self._reading.program, self._groups[giving]
        least, _, most = self._reading.constraints[row].to_bounded_expression(True)
        for sign, limit, stated in (1, program.row_upper, most), (-1, program.row_lower, least):
            if more or stated is None or math.isinf(limit[row]):
                continue
            status, bound = self._least(others, sign * program.matrix[[row]].toarray()[0])
            if 0 < (excess := bound - sign * limit[row]) < math.inf:
                return (
                    f"The limit of {name} would have to {'rise' if sign > 0 else 'fall'} from "
                    f"{stated:.10g} to {stated + sign * excess:.10g}"
                    f"{' or beyond' * (status != 'optimal')}."
                )
        return None

    def _rows(self, groups: Sequence[int]) -> Bools:
        kept = np.zeros(len(self._reading.constraints), np.bool_)
        kept[[row for k in groups for row in self._groups[k][1]]] = True
        return kept

    def _least(self, groups: Sequence[int], cost: Floats) -> tuple[Status, float]:
        """A bound under just these. The other rows keep their places, but lose their terms."""
        program, kept = self._reading.program, self._rows(groups)
        matrix = program.matrix.multiply(kept[:, None]).tocsr()
        matrix.eliminate_zeros()
        part = program.replace(
            cost=cost,
            offset=0.0,
            matrix=matrix,
            row_lower=np.where(kept, program.row_lower, -np.inf),
            row_upper=np.where(kept, program.row_upper, np.inf),
        )
        budget = self.budget.part(self.options.time_limit)
        with suppress(OutOfTimeError, UnboundedError):
            analysis = Analysis(replace(self._reading, program=part), partial(watch, budget))
            run, started = ModelRun.of(analysis, budget, self.options, Goals()), budget.started
            run.incumbent.raise_bound(part.least_value())
            search(run)
            self.budget.started += budget.started - started  # compilation is off this clock too
            if budget.interrupted:
                self.budget.stop("interrupt")
            return run.incumbent.status, run.incumbent.bound
        return "unknown", -math.inf


def _groups(analysis: Analysis) -> Iterator[tuple[str, list[int]]]:
    """A component's rows go together if they are on single customers, sites, lanes or balances."""
    constraints = analysis.reading.constraints
    role = np.arange(len(constraints))
    if analysis.translation:
        sorting = analysis.translation.sorting
        sides, source = sorting.rows, sorting.simple.source[sorting.rows.source]
        role = np.where(np.isin(role, source[sorting.home == NONE]), role, -1)
        role[source[sorting.on_nearest(sides) & sorting.ranking]] = -3
        if lanes := sorting.lanes:
            role[source[sides.total(lanes.is_lane[sides.matrix.indices]) == 1]] = -4
            role[sorting.simple.source[lanes.sources]] = -5
        role[sorting.choices.row] = -2
    elif len(role) > FEW_ROWS:
        role[:] = -1
    grouped = defaultdict(list)
    families = [id(parts.family(constraint)) for constraint in constraints]
    for row, key in enumerate(zip(families, role.tolist(), strict=True)):
        grouped[key].append(row)
    sizes = Counter(families)
    for (family, _), rows in sorted(grouped.items(), key=lambda item: item[0][1]):
        first = constraints[rows[0]]
        if len(rows) > 1 and len(rows) == sizes[family]:
            yield parts.family(first).name, rows
        else:
            yield first.name + f" and {len(rows) - 1:,} like it" * (len(rows) > 1), rows
