"""The jobs for a large instance that opens few sites, where short lists cannot see which.

A sample of the customers shows roughly where the sites belong. Each site then moves to the best
place for all its own customers, and these are assigned anew, until no site moves.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from sscflp.model import HaltedError, Instance, Ints, pair_costs

from ...problem.arrays import CLOSED, FREE, OPEN, Plan
from ...problem.assumptions import Assumption
from ...runtime.budget import Budget
from ...runtime.run import Run
from ..assign.methods import by_filling
from ..assign.subproblem import appraise_roughly
from ..state.shared import SearchState
from ..tree.master import Master
from .region import solved_briefly
from .scheduler import Commit, Job, Source
from .widen import FEW_OPEN

CUSTOMERS, SITES = 80, 25  # in a sample, for each site that is likely to open,
LIKELY_OPEN = 8, 25  # within these limits on their number
ROUNDS = 10  # of the engine, on a sample
PASSES = 8  # of moving the sites
RIVALS = 40  # sites that compete to replace one
SHARE = 5.0  # of the time, against a dive's one; less after each sample that gains nothing


class Sampling(Source):
    assumes = Assumption.PLAIN
    effort = 30.0

    def __init__(self, search: SearchState, run: Run, solve: Callable[[Run], None]) -> None:
        self._search, self._run, self._solve = search, run, solve
        self._misses = 0

    def share(self) -> float:
        return SHARE / (1 + self._misses / 5) if self._search.short_sighted else 0.0

    def job(self) -> Job:
        search, rng = self._search, self._search.own_rng()

        def compute(budget: Budget) -> Commit:
            found = by_sampling(search.master, self._run, self._solve, rng)

            def commit() -> None:
                gained = found.assignment is not None and search.bounds.offer(found.assignment)
                self._misses = 0 if gained else self._misses + 1
                search.rough &= not gained

            return commit

        return compute


def by_sampling(
    whole: Master, run: Run, solve: Callable[[Run], None], rng: np.random.Generator
) -> Plan:
    known, most = run.incumbent.best, whole.instance.max_open or FEW_OPEN
    opening = 2 * len(known.open_sites) if known and most >= FEW_OPEN else most
    sample, sites = _sample(whole, int(np.clip(opening, *LIKELY_OPEN)), rng)
    solved = solved_briefly(sample, None, ROUNDS, run.budget, solve, rng).best
    best = Plan()
    if solved is None:
        return best
    opened = sites[solved.open_sites]
    with suppress(HaltedError):
        for _ in range(PASSES):
            state = whole.only(opened)
            sub = whole.assignment(state)[0]
            appraisal = appraise_roughly(sub, len(state), whole.halt)
            if appraisal.linear >= best.cost:
                break
            found = by_filling(sub, appraisal, rng, whole.halt)
            if found.assignment is None or found.cost >= best.cost:
                break
            best, moved = found, _moved(whole, found.assignment, opened)
            if np.array_equal(moved, opened):
                break
            opened = moved
    return best


def _sample(whole: Master, opening: int, rng: np.random.Generator) -> tuple[Instance, Ints]:
    """Random customers, and sites scaled down to suit: of the lowest rent, and at random."""
    instance, state = whole.instance, whole.problem.state[: len(whole.instance.capacity)]
    customers = rng.permutation(len(instance.demand))[: CUSTOMERS * opening]
    usable = np.flatnonzero(state != CLOSED)
    count = SITES * opening
    chosen = [
        np.flatnonzero(state == OPEN),
        whole.cheapest_cover(whole.demand),
        usable[np.argsort(-instance.capacity[usable])[: min(instance.max_open or 0, count // 6)]],
        usable[np.argsort(whole.rent[usable], kind="stable")[: count // 6]],
        rng.permutation(usable)[: max(count * 2 // 3, instance.min_open)],
    ]
    sites = np.unique(np.concatenate(chosen))
    share = instance.demand[customers].sum() / max(instance.demand.sum(), 1e-300)
    penalty = instance.unserved_penalty
    sample = Instance(
        demand=instance.demand[customers],
        capacity=instance.capacity[sites] * max(share, 1e-300),
        fixed_cost=instance.fixed_cost[sites] * (len(customers) / len(instance.demand)),
        cost=pair_costs(instance).of(customers[:, None], sites[None, :]),
        must_open=[str(k + 1) for k in np.flatnonzero(state[sites] == OPEN)],
        min_open=instance.min_open,
        max_open=instance.max_open,
        unserved_penalty=penalty[customers] if isinstance(penalty, np.ndarray) else penalty,
    )
    return sample, sites


def _moved(whole: Master, plan: Ints, opened: Ints) -> Ints:
    """For each open site, the one nearby that would serve the same customers most cheaply."""
    instance, problem, opened = whole.instance, whole.problem, opened.copy()
    real = np.arange(len(problem.state)) < len(instance.capacity)
    for k, site in enumerate(opened):
        own = np.flatnonzero(plan == site)
        if problem.state[site] != FREE or whole.halt[0]:
            continue
        fit = real & (problem.state == FREE) & (problem.capacity >= problem.demand[own].sum())
        fit[opened] = False
        near = whole.around(site, fit, RIVALS)
        rivals = np.append(site, near[fit[near]])
        serving = sum(
            pair_costs(instance).of(rows[:, None], rivals).sum(0)
            for rows in np.array_split(own, len(own) // 5000 + 1)
        )
        opened[k] = rivals[np.argmin(serving + instance.fixed_cost[rivals])]
    return opened
