"""The first steps: a plan that is sure to come, and the first multipliers."""

import math
from contextlib import suppress

import numpy as np

from sscflp.model import UNSERVED, HaltedError, Ints

from ..problem.arrays import FREE, OPEN, Duals
from ..problem.form import Solution
from ..problem.geography import middles
from ..problem.packing import unpack
from ..problem.plant_choice import with_best_plants
from ..runtime.budget import Budget
from ..runtime.record import Record
from .bound.ascent import Effort
from .bound.guesses import at_limit, duals_from_plan
from .bound.rules import open_in_turn, propagate
from .bound.separation import assembled
from .coarse.ladder import Guess
from .jobs.region import mended
from .leaves.plain.greedy import first_fit
from .leaves.plain.leaf import subproblem
from .leaves.plain.subproblem import prices
from .master import Master
from .policy.params import EngineParams
from .state.cutoff import Bounds
from .state.shared import SearchState

AT_FIRST = Effort(stretches=4, length=20, step=0.05, patience=0.02, lift=10.0)
ROOMINESS = 1.15  # of the sites that are drawn for a first plan, against the demand


def open_search(
    record: Record,
    budget: Budget,
    rng: np.random.Generator,
    params: EngineParams,
    threads: int = 1,
    guess: Guess | None = None,
    start: Solution | None = None,
) -> SearchState:
    """The `start` is unpriced, and may break rules on the whole plan."""
    master = Master.of(form := record.form, budget.halt, threads)
    bounds, duals = Bounds(master, record), guess.duals if guess else _first_duals(master)
    search = SearchState(master, bounds, params, rng, master.problem.state, duals)
    if guess is not None:
        search.cuts = assembled(guess.cuts, master.problem, len(master.rules.limit))
    search.binding = form.split
    if start is not None and search.working.paste(start):
        search.working.guide(duals.service[len(form.demand) :][: len(form.rows.limit)])
    elif master.scarce or master.by_rounds or search.large:
        offer_greedy_plan(search, budget)
    if not master.by_rounds:  # or else this would hold up the other threads
        plan = search.working.plan
        if plan is not None and not guess and master.scarce and at_limit(form, plan):
            search.duals.service[:] = master.multipliers(duals_from_plan(form, plan, master.weight))
        effort = AT_FIRST._replace(splitting=master.crowded or form.split, cutoff=bounds.cutoff)
        root = master.ascend(
            master.domain(search.state, None, search.cuts), search.duals, effort, master.halt
        )
        search.note_root(root)
        search.rooted = True
    return search


def _first_duals(master: Master) -> Duals:
    """With all sites given, the transport problem has prices that an ascent is slow to find."""
    state = master.problem.state
    if FREE in state or not master.by_rounds or (sub := subproblem(master, state)[0]).decided:
        return master.first_duals()
    return master.first_duals(prices(sub, len(state), master.halt))


def offer_greedy_plan(search: SearchState, budget: Budget) -> None:
    """Unless there is a plan: first fit, from sites near the demand, the largest sites, or none."""
    master, working = search.master, search.working
    if search.record.cost < math.inf or master.form.nearest is not None:
        return
    problem, form = master.problem, master.form
    if form.optional:  # it may pay to serve nobody
        working.offer(np.full(len(problem.demand), UNSERVED))
    own = slice(master.plants.start)
    free = np.flatnonzero(problem.state[own] == FREE)
    allowed = int(problem.counts.most[-1] - np.count_nonzero(problem.state[own] == OPEN))
    largest = free[np.argsort(-problem.capacity[free], kind="stable")]
    order = np.argsort(-problem.demand, kind="stable")
    for opened in (_near_demand(master, allowed)[:allowed], largest[:allowed], free[:0]):
        state = problem.state.copy()
        open_in_turn(master.rules, state, opened)
        with suppress(HaltedError):
            propagate(master.rules, state)
            if len(plan := first_fit(problem, master.table, state[own], order, master.halt)):
                plan = unpack(form, plan)
                used = np.union1d(plan[plan >= 0], np.flatnonzero(form.state == OPEN))
                sites = np.union1d(used, np.flatnonzero(state[: len(form.state)] == OPEN))
                found = Solution(math.inf, plan, sites if form.min_open > len(used) else used)
                if not form.one_capacity:
                    found = mended(master, working.hard, found, np.random.default_rng(0), budget)
                working.paste(with_best_plants(form, found))
        if working.plan is not None and len(opened):
            return


def _near_demand(master: Master, allowed: int) -> Ints:
    """Enough free sites, each the one of least rent and cost for some customer.

    Those lie in the middle of cells of equal demand; any further ones are drawn by demand.
    """
    problem, rng = master.problem, np.random.default_rng(0)
    real = np.arange(len(problem.state)) < len(master.form.state)
    taken = problem.state != FREE
    taken[master.plants] = True
    form, capacity = master.form, problem.capacity.astype(np.float64)
    if form.use.size:  # for customers of the usual kind, a further load may fill a site first
        filling = (form.room / (form.use.sum(0) + 1e-100)).min(1) * master.demand
        capacity[real] = np.minimum(capacity[real], filling)
    need = ROOMINESS * master.demand - capacity[(problem.state == OPEN) & real].sum()
    count = problem.counts.least[-1] - np.count_nonzero(
        problem.state[: master.plants.start] == OPEN
    )
    if not problem.fixed_cost.any() and problem.counts.most[-1] < master.plants.start:
        count = problem.counts.most[-1]
    drawn: list[int] = []
    weight, spread = np.asarray(problem.demand + 1e-9, np.float64), np.empty(0, np.int64)
    if not taken.all() and (need > 0 or count > 0):
        usual = max(1.0, capacity[~taken].mean())
        count = min(max(count, int(need / usual)), allowed, np.count_nonzero(~taken))
        spread = middles(master.geography.customers, weight, int(count))
    for i in np.r_[spread, np.argsort(rng.exponential(size=len(weight)) / weight)]:
        if need <= 0 and len(drawn) >= count:
            break
        own = slice(problem.start[i], problem.start[i + 1])
        sites = problem.site[own]
        full = np.where(
            taken[sites],
            np.inf,
            problem.cost[own] + problem.demand[i] * np.minimum(1e100, master.rent[sites]),
        )
        if len(sites) and full.min() < np.inf:
            drawn.append(site := sites[full.argmin()])
            taken[real] = taken[real] | (form.place == form.place[site])
            need = need - capacity[site]
        elif taken.all():
            break
    rest = np.flatnonzero(~taken)
    rest = rest[np.argsort(master.rent[rest], kind="stable")]
    more = np.searchsorted(np.cumsum(capacity[rest]), need) + 1 if need > 0 else 0
    return np.append(np.array(drawn, np.int64), rest[: max(more, count - len(drawn))])
