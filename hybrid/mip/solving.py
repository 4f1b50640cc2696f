"""Solve a `Program` with HiGHS, and pass on only what holds for the program's own numbers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import highspy
import numpy as np

from sscflp.heuristics import Budget
from sscflp.model import Floats

from . import conditioning
from .conditioning import CoverCut
from .highs import Claim, Ending, new_highs, run_highs
from .linear import LOOSE, Program

BLUR = 1e-5  # HiGHS may overlook a solution that is better by less than this, in scaled costs,
CANCELLATION = 1e-14  # or than this share of the largest cost, which its presolve adds to others

_TOLERANCES = ("mip_feasibility_tolerance", "dual_feasibility_tolerance", "kkt_tolerance")
_TOO_WIDE = (
    "a row holds a coefficient too small for HiGHS beside its others: "
    "rescale that variable, or give it bounds"
)


class Keeper(Protocol):
    """Whoever holds the best solution and bound."""

    def start(self) -> Floats | None:
        """The best solution so far."""

    def offer(self, point: Floats, /) -> object: ...

    def raise_bound(self, bound: float, /) -> None:
        """No solution is cheaper than both `bound` and every one offered."""


@dataclass
class Relay:
    """A keeper that holds nothing, and passes on what it hears."""

    offer: Callable[[Floats], object]
    raise_bound: Callable[[float], None] = lambda _: None
    start: Callable[[], Floats | None] = lambda: None


def restricted(keeper: Keeper) -> Relay:
    """The keeper for a part of a program, whose bound says nothing about the whole."""
    return Relay(keeper.offer, start=keeper.start)


@dataclass(frozen=True)
class MipSettings:
    seed: int = 0
    threads: int = 1
    highs_options: Mapping[str, Any] = field(default_factory=dict)
    cutoff: float = math.inf  # only cheaper solutions count, so "infeasible" means none of those


def solve_program(
    program: Program, keeper: Keeper, budget: Budget, settings: MipSettings
) -> tuple[Ending, str]:
    """Run HiGHS, again after each solution that only its tolerances allow. Says how it ended."""
    cuts: list[CoverCut] = []
    keeper.raise_bound(program.least_value())
    while not budget.stopped():
        attempt = _Attempt(program, cuts, keeper, budget, settings)
        claim = attempt.run()
        if claim.ending != "optimal" or claim.values is None:
            return claim.ending, claim.detail
        point = attempt.expanded(claim.values)
        if not program.allows(point):
            if not (more := _cuts_against(point, program, keeper, budget, settings)):
                loose = "HiGHS's solution keeps the rows only within its tolerances"
                return "failed", _TOO_WIDE if claim.detail == _TOO_WIDE else loose
            cuts += more
        elif attempt.is_sharp(point):
            return "optimal", claim.detail
    return "stopped", ""


def _cuts_against(
    point: Floats, program: Program, keeper: Keeper, budget: Budget, settings: MipSettings
) -> list[CoverCut]:
    """Cover cuts or, as the last resort, one that removes just this choice of the binaries."""
    if cuts := conditioning.cover_cuts(program, point):
        return cuts
    free = program.lower < program.upper
    binary = free & program.binary
    if (free & program.integer & ~binary).any() or not binary.any():
        return []
    if (free & ~binary).any():  # that choice's best solution must be offered before it goes
        ending, _ = solve_program(
            program.fixing(binary, point), restricted(keeper), budget, settings
        )
        if ending not in ("optimal", "infeasible"):
            return []
    return [CoverCut(np.flatnonzero(binary), 2 * point[binary] - 1, float(point[binary].sum() - 1))]


def row_prices(program: Program, budget: Budget) -> Floats:
    """What a unit more of each row's limit saves in the linear relaxation; zeros if not found."""
    highs = loaded_highs(program.replace(integer=np.zeros_like(program.integer)), MipSettings())
    if run_highs(highs, budget).ending != "optimal":
        return np.zeros(len(program.row_lower))
    return -np.array(highs.getSolution().row_dual)


def loaded_highs(program: Program, settings: MipSettings) -> Any:
    """A HiGHS that holds the program as it is, without its constant."""
    highs = new_highs(settings.threads, settings.seed)  # at a wider gap, the keeper stops it
    for name, value in settings.highs_options.items():
        highs.setOptionValue(name, value)
    matrix = program.matrix
    highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        program.integer.astype(np.int32),
    )
    return highs


class _Attempt:
    """One run of HiGHS, on the columns that are not fixed, with costs scaled to suit the start."""

    def __init__(
        self,
        program: Program,
        cuts: list[CoverCut],
        keeper: Keeper,
        budget: Budget,
        settings: MipSettings,
    ) -> None:
        self.keeper, self.budget, self.settings = keeper, budget, settings
        start = keeper.start()
        self.start = start if self._is_start(start, program) else None
        if self.start is not None:
            program = conditioning.without_dearer(program, self.start)
        self.program, self.free = program, program.lower < program.upper
        self.cut, self.uncut = conditioning.with_cuts(program, cuts), not cuts
        inner = conditioning.reduced(self.cut)
        self.unit = conditioning.units(inner)
        self.inner = conditioning.in_units(inner, self.unit)
        costs = np.abs(self.inner.cost)
        size = largest = float(costs.max(initial=0))
        if self.start is not None:
            size = self._size(self.start) or float(costs[costs > 0].min(initial=largest))
        self.scale = conditioning.cost_scale(self.inner, size)
        tolerances = [settings.highs_options.get(name, 0) for name in _TOLERANCES]
        self.blur = (
            max(BLUR, 10 * max(map(float, tolerances))) / self.scale + CANCELLATION * largest
        )
        self.whole = conditioning.is_whole(self.inner) and self.blur < 0.25

    def run(self) -> Claim:
        program = self.cut
        corner = np.where(self.free, 0.0, program.lower)
        broken = program.broken_rows(corner)
        if (program.lower > program.upper).any() or not program.touching(self.free)[broken].all():
            claim = Claim("infeasible", None, math.inf)
        elif not self.free.any():
            claim = Claim("optimal", np.empty(0), 0.0)
            self.keeper.offer(corner)
            self._raise_bound(0.0)
        else:
            claim = self._run_highs()
        if claim.ending == "optimal" and claim.values is not None:
            point = self.expanded(claim.values)
            # HiGHS may call a solution optimal that is merely the best it met above the cutoff.
            if program.value(point) >= self.settings.cutoff and program.allows(point):
                claim = Claim("infeasible", None, math.inf)
        if claim.ending == "infeasible":
            if self.start is not None and self.uncut:
                return Claim("failed", None, -math.inf, "HiGHS overlooked a known solution")
            self.keeper.raise_bound(self.settings.cutoff)
        elif claim.ending == "optimal" and claim.values is not None:
            self._conclude(self.expanded(claim.values), claim.bound)
        return claim

    def expanded(self, values: Floats) -> Floats:
        point = self.program.lower.copy()
        point[self.free] = values * self.unit
        return self.program.rounded(point)

    def is_sharp(self, point: Floats) -> bool:
        """Whether the costs were scaled finely enough for a solution of this size."""
        if self.start is not None and self.program.value(point) >= self.program.value(self.start):
            return True
        return self.whole or self.blur <= 1e-10 * self._size(point) or not self._can_restart()

    def _can_restart(self) -> bool:
        return self._is_start(self.keeper.start(), self.program)

    def _is_start(self, point: Floats | None, program: Program) -> bool:
        cutoff = self.settings.cutoff
        return point is not None and program.value(point) < cutoff and program.allows(point)

    def _size(self, point: Floats) -> float:
        return float(np.abs(self.inner.cost * point[self.free] / self.unit).sum())

    def _run_highs(self) -> Claim:
        gridded = conditioning.on_grid(self.inner)
        relaxed = conditioning.without_tiny(gridded)
        claim = run_highs(self._highs(relaxed), self.budget, self._offer, self._raise_bound)
        if relaxed is gridded:
            return claim
        if claim.ending == "unbounded":  # perhaps only without those terms
            return Claim("failed", None, -math.inf, _TOO_WIDE)
        return claim._replace(detail=_TOO_WIDE) if claim.ending == "optimal" else claim

    def _highs(self, relaxed: Program) -> Any:
        highs = loaded_highs(relaxed.replace(cost=relaxed.cost * self.scale), self.settings)
        if self.settings.cutoff < math.inf and relaxed.integer.any():
            cutoff = self.settings.cutoff - self.inner.offset + self.blur
            highs.setOptionValue("objective_bound", cutoff * self.scale)
        if self.start is not None and relaxed.integer.any():
            solution = highspy.HighsSolution()
            solution.col_value = self.start[self.free] / self.unit
            highs.setSolution(solution)
        return highs

    def _offer(self, values: Floats) -> None:
        if self.program.allows(point := self.expanded(values)):
            self.keeper.offer(point)
        elif self.inner.integer.any() and not self.inner.integer.all():
            # Rounding the integers may ask the continuous variables to follow.
            rounded = self.program.fixing(self.program.integer, point)
            solve_program(rounded, restricted(self.keeper), self.budget, self.settings)

    def _raise_bound(self, bound: float) -> None:
        bound = bound / self.scale - self.blur
        if self.whole:
            bound = math.ceil(bound - 1e-12 * abs(bound))
        self.keeper.raise_bound(min(bound + self.inner.offset, self.settings.cutoff))

    def _conclude(self, point: Floats, bound: float) -> None:
        """With continuous variables, a proof holds to a solver's usual tolerance and no further."""
        value = self.program.value(point)
        missing = value - self.inner.offset - bound / self.scale
        tolerance = 5e-10 if self.inner.integer.all() else LOOSE / 10
        size = self._size(point)
        close = missing + self.blur * (size > 0) <= tolerance * size
        if close and self.program.allows(point) and (size > 0 or self.start is not None):
            self.keeper.raise_bound(value)
