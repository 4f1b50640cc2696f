"""Solve an assignment problem exactly: fix pairs, sweep without cutting, or else branch."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints, Words

from ..bound.ascent import Effort
from ..bound.penalties import pair_penalties
from .beam import MOST_SITES, affordable, sweep
from .route import plan_route
from .scoring import bound_scores
from .subproblem import Subproblem

AFTER_DECISION = Effort(stretches=8, length=20, step=0.01, patience=0.015, lift=100.0)
RETRY = 0.55  # after an overflow, sweep again when the gap is down to this share
DOUBT = 0.15  # a penalty of this share of the gap makes a pair e times less likely


@dataclass(frozen=True)
class Branch:
    """A part of one set's assignments."""

    bound: float
    left: Subproblem
    multipliers: Floats
    reach: float  # a sweep first looks for plans within this much of the bound
    failed: float = math.inf  # the distance to the cutoff at which a sweep overflowed
    decision: tuple[int, bool] | None = None  # a pair of `left`, and whether it is used


class Outcome(NamedTuple):
    """Every plan below the cutoff is in a branch, or costs at least as much as `plan`."""

    branches: list[Branch]
    cost: float = math.inf
    plan: Ints | None = None


class Fixed(NamedTuple):
    left: Subproblem
    bound: float
    reduced: Floats
    profit: Floats
    chance: Floats


def settle(branch: Branch, cutoff: float, width: int, rng: Words, halt: Ints) -> Outcome:
    """Do one piece of work on a branch."""
    if branch.decision is not None:
        branch = _decide(branch, *branch.decision, cutoff, halt)
    if branch.bound >= cutoff:
        return Outcome([])
    fixed = _fix_pairs(branch.left, branch.multipliers, cutoff)
    if fixed.bound >= cutoff:
        return Outcome([])
    if fixed.left.decided:
        return Outcome([], fixed.left.cost, fixed.left.plan)
    branch = replace(branch, left=fixed.left, bound=max(branch.bound, fixed.bound))
    near = 0 < 3 * branch.reach < cutoff - branch.bound
    target = branch.bound + branch.reach if near else cutoff
    if target - fixed.bound < RETRY * branch.failed:
        narrowed = _fix_pairs(fixed.left, branch.multipliers, target) if near else fixed
        found = _cheapest_below(narrowed, target, width, rng, halt)
        if found is None:
            branch = replace(branch, failed=target - fixed.bound)
        elif found.plan is not None or not near:
            return found
        else:
            return Outcome([replace(branch, bound=target, reach=2 * branch.reach)])
    pair = _most_doubtful(fixed)
    return Outcome([replace(branch, decision=(pair, used)) for used in (True, False)])


def _decide(branch: Branch, pair: int, used: bool, cutoff: float, halt: Ints) -> Branch:
    owner = branch.left.owner
    allowed = owner != owner[pair] if used else np.ones(len(owner), np.bool_)
    allowed[pair] = used
    left = branch.left.keeping(allowed)
    bound, multipliers = left.climb(branch.multipliers, cutoff, AFTER_DECISION, halt)
    return Branch(max(bound, branch.bound), left, multipliers, branch.reach, branch.failed)


def _fix_pairs(left: Subproblem, multipliers: Floats, cutoff: float) -> Fixed:
    """Drop the pairs that lead to the cutoff, until few more do."""
    while not left.decided:
        problem = left.problem
        fallback = left.least(np.where(left.roomy[problem.site], problem.cost, np.inf))
        u = np.minimum(multipliers[left.customers], fallback)
        bound, profit, penalty = pair_penalties(problem, left.columns, u)
        gap = cutoff - left.cost - bound
        allowed = penalty < gap
        if gap <= 0 or np.count_nonzero(allowed) > 0.95 * len(allowed):
            scale = max(1e-300, DOUBT * min(gap, penalty.max()))
            doubt = np.minimum(penalty - left.least(penalty)[left.owner], 30 * scale)
            chance = left.shares(np.exp(-doubt / scale))
            return Fixed(left, left.cost + bound, problem.cost - u[left.owner], profit, chance)
        left = left.keeping(allowed)
    return Fixed(left, left.cost, *np.empty((3, 0)))


def _cheapest_below(
    fixed: Fixed, target: float, width: int, rng: Words, halt: Ints
) -> Outcome | None:
    """None if the sweep overflows."""
    left = fixed.left
    if fixed.bound >= target:
        return Outcome([])
    if left.decided:
        return Outcome([], left.cost, left.plan)
    if len(left.sites) > MOST_SITES:
        return None
    route = plan_route(left.problem, left.columns, fixed.chance, min(len(left.sites), 20), rng)
    scores = bound_scores(route, fixed.reduced, fixed.profit, target - fixed.bound)
    whole, found, pairs = sweep(left.problem, route, scores, affordable(route, width), halt)
    if not whole:
        return None
    return Outcome([], *left.completed(pairs)) if found else Outcome([])


def _most_doubtful(fixed: Fixed) -> int:
    """A likely pair of a large customer that has other likely pairs."""
    left, chance = fixed.left, fixed.chance
    doubt = 1.001 - np.add.reduceat(chance**2, left.problem.start[:-1])
    return int(np.argmax((doubt * left.problem.demand)[left.owner] * (1 + 0.01 * chance)))
