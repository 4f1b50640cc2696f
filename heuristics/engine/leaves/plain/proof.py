"""Solve an assignment problem exactly: fix pairs, sweep without cutting, or else branch."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints, Words

from ...bound.ascent import Effort
from ...bound.penalties import pair_penalties
from ...policy.sizes import SIZES
from .beam import affordable, sweep
from .route import plan_route
from .scoring import bound_scores
from .subproblem import Subproblem

AFTER_DECISION = Effort(stretches=8, length=20, step=0.01, patience=0.04, lift=100.0)
RETRY = 0.4  # after an overflow, sweep again when the gap is down to this share
DOUBT = 0.15  # a penalty of this share of the gap makes a pair e times less likely


@dataclass(frozen=True)
class Branch:
    """A part of one set's assignments."""

    bound: float
    sub: Subproblem
    multipliers: Floats
    reach: float  # a sweep first looks for plans within this much of the bound
    origin: bytes = b""  # the set
    failed: float = math.inf  # the distance to the cutoff at which a sweep overflowed
    decision: tuple[int, bool] | None = None  # a pair of `sub`, and whether it is used


class Settled(NamedTuple):
    """Every plan below the cutoff is in a branch, or costs at least as much as `plan`."""

    branches: list[Branch]
    cost: float = math.inf
    plan: Ints | None = None


class Fixed(NamedTuple):
    sub: Subproblem
    bound: float
    reduced: Floats
    profit: Floats
    chance: Floats


def settle(branch: Branch, cutoff: float, width: int, rng: Words, halt: Ints) -> Settled:
    """Do one piece of work on a branch."""
    if branch.decision is not None:
        branch = _decide(branch, *branch.decision, cutoff, halt)
    if branch.bound >= cutoff:
        return Settled([])
    fixed = _fix_pairs(branch.sub, branch.multipliers, cutoff)
    if fixed.bound >= cutoff:
        return Settled([])
    if fixed.sub.decided:
        return Settled([], fixed.sub.cost, fixed.sub.plan)
    branch = replace(branch, sub=fixed.sub, bound=max(branch.bound, fixed.bound))
    near = 0 < 3 * branch.reach < cutoff - branch.bound
    target = branch.bound + branch.reach if near else cutoff
    if target - fixed.bound < RETRY * branch.failed:
        narrowed = _fix_pairs(fixed.sub, branch.multipliers, target) if near else fixed
        found = _cheapest_below(narrowed, target, width, rng, halt)
        if found is None:
            branch = replace(branch, failed=target - fixed.bound)
        elif found.plan is not None or not near:
            return found
        else:
            return Settled([replace(branch, bound=target, reach=2 * branch.reach)])
    pair = _most_doubtful(fixed)
    return Settled([replace(branch, decision=(pair, used)) for used in (True, False)])


def _decide(branch: Branch, pair: int, used: bool, cutoff: float, halt: Ints) -> Branch:
    owner = branch.sub.owner
    allowed = owner != owner[pair] if used else np.ones(len(owner), np.bool_)
    allowed[pair] = used
    sub = branch.sub.keeping(allowed)
    bound, multipliers = sub.climb(branch.multipliers, cutoff, AFTER_DECISION, halt)
    bound = max(bound, branch.bound)
    return replace(branch, bound=bound, sub=sub, multipliers=multipliers, decision=None)


def _fix_pairs(sub: Subproblem, multipliers: Floats, cutoff: float) -> Fixed:
    """Drop the pairs that lead to the cutoff, until few more do."""
    while not sub.decided:
        problem = sub.problem
        fallback = sub.least(np.where(sub.roomy[problem.site], problem.cost, np.inf))
        u = np.minimum(multipliers[sub.customers], fallback)
        bound, profit, penalty = pair_penalties(problem, sub.columns, sub.domain, u)
        gap = cutoff - sub.cost - bound
        allowed = penalty < gap
        if gap <= 0 or np.count_nonzero(allowed) > 0.95 * len(allowed):
            scale = max(1e-300, DOUBT * min(gap, penalty.max()))
            doubt = np.minimum(penalty - sub.least(penalty)[sub.owner], 30 * scale)
            chance = sub.shares(np.exp(-doubt / scale))
            return Fixed(sub, sub.cost + bound, problem.cost - u[sub.owner], profit, chance)
        sub = sub.keeping(allowed)
    return Fixed(sub, sub.cost, *np.empty((3, 0)))


def _cheapest_below(
    fixed: Fixed, target: float, width: int, rng: Words, halt: Ints
) -> Settled | None:
    """None if the sweep overflows."""
    sub = fixed.sub
    if fixed.bound >= target:
        return Settled([])
    if sub.decided:
        return Settled([], sub.cost, sub.plan)
    if len(sub.sites) > SIZES.swept_sites:
        return None
    route = plan_route(sub.problem, sub.columns, fixed.chance, min(len(sub.sites), 20), rng)
    scores = bound_scores(route, fixed.reduced, fixed.profit, target - fixed.bound)
    whole, found, pairs = sweep(sub.problem, route, scores, affordable(route, width), halt)
    if not whole:
        return None
    return Settled([], *sub.completed(pairs)) if found else Settled([])


def _most_doubtful(fixed: Fixed) -> int:
    """A likely pair of a large customer that has other likely pairs."""
    sub, chance = fixed.sub, fixed.chance
    doubt = 1.001 - np.add.reduceat(chance**2, sub.problem.start[:-1])
    return int(np.argmax((doubt * sub.problem.demand)[sub.owner] * (1 + 0.01 * chance)))
