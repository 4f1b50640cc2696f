"""The first steps: a plan that is sure to come, and the first multipliers."""

from contextlib import suppress

import numpy as np

from sscflp.model import HaltedError, Ints

from ..problem.arrays import FREE, OPEN
from ..problem.assumptions import Assumption, holding
from ..problem.geography import middles
from ..runtime.run import Run
from .assign.greedy import first_fit
from .bound.ascent import Effort
from .bound.guesses import at_limit, duals_from_plan
from .policy.params import EngineParams
from .state.cutoff import Bounds
from .state.shared import SearchState
from .tree.master import Master

AT_FIRST = Effort(stretches=4, length=20, step=0.05, patience=0.02, lift=10.0)
ROOMINESS = 1.15  # of the sites that are drawn for a first plan, against the demand


def open_search(run: Run, params: EngineParams) -> SearchState:
    if Assumption.PLAIN_RELAXES not in holding(run.instance):
        raise NotImplementedError("The engine's bound does not hold under sizes or split supply.")
    rng = np.random.default_rng([run.seed, run.workers.rank])
    master = Master.of(run.instance, run.budget.halt, run.workers.threads)
    bounds = Bounds(master, run.incumbent)
    search = SearchState(master, bounds, params, rng, master.problem.state, master.first_duals())
    if master.scarce or master.by_rounds or search.large:
        offer_greedy_plan(search)
    if not master.by_rounds:  # or else this would hold up the other threads
        plan = run.incumbent.best
        if plan is not None and master.scarce and at_limit(run.instance, plan):
            guess = duals_from_plan(run.instance, plan, master.weight)
            search.duals = search.duals._replace(service=guess)
        effort = AT_FIRST._replace(splitting=master.crowded, cutoff=bounds.cutoff)
        root = master.ascend(master.domain(search.state), search.duals, effort, master.halt)
        search.note_root(root)
        search.rooted = True
    return search


def offer_greedy_plan(search: SearchState) -> None:
    """Unless there is a plan: first fit, from sites near the demand, the largest sites, or none."""
    master, bounds = search.master, search.bounds
    if bounds.incumbent.best is not None:
        return
    problem, real = master.problem, len(master.instance.capacity)
    if master.instance.unserved_penalty is not None:  # it may pay to serve nobody
        bounds.offer(np.full(len(problem.demand), real))
    free = np.flatnonzero(problem.state == FREE)
    allowed = int(problem.counts.most[-1] - np.count_nonzero(problem.state == OPEN))
    largest = free[np.argsort(-problem.capacity[free], kind="stable")]
    order = np.argsort(-problem.demand, kind="stable")
    for opened in (_near_demand(master, allowed)[:allowed], largest[:allowed], free[:0]):
        state = problem.state.copy()
        state[opened] = OPEN
        with suppress(HaltedError):
            if len(plan := first_fit(problem, master.table, state, order, master.halt)):
                bounds.offer(plan)
        if bounds.incumbent.best is not None and len(opened):
            return


def _near_demand(master: Master, allowed: int) -> Ints:
    """Enough free sites, each the one of least rent and cost for some customer.

    Those lie in the middle of cells of equal demand; any further ones are drawn by demand.
    """
    problem, rng = master.problem, np.random.default_rng(0)
    real = np.arange(len(problem.state)) < len(master.instance.capacity)
    taken = problem.state != FREE
    need = ROOMINESS * master.demand - problem.capacity[(problem.state == OPEN) & real].sum()
    count = problem.counts.least[-1] - np.count_nonzero(problem.state == OPEN)
    if not problem.fixed_cost.any() and problem.counts.most[-1] < len(taken):
        count = problem.counts.most[-1]
    drawn: list[int] = []
    weight, spread = np.asarray(problem.demand + 1e-9, np.float64), np.empty(0, np.int64)
    if not taken.all() and (need > 0 or count > 0):
        usual = max(1.0, problem.capacity[~taken].mean())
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
            taken[site], need = True, need - problem.capacity[site]
        elif taken.all():
            break
    rest = np.flatnonzero(~taken)
    rest = rest[np.argsort(master.rent[rest], kind="stable")]
    more = np.searchsorted(np.cumsum(problem.capacity[rest]), need) + 1 if need > 0 else 0
    return np.append(np.array(drawn, np.int64), rest[: max(more, count - len(drawn))])
