"""A net under the engine: an audit by known plans, and thresholds that shrink.

The audit follows SCIP's debug solution. It knows plans and their costs, and checks at every ascent
that no bound passes them and no fixing cuts them off, and after every job that some open branch
still holds an optimal one. It also turns down the optimal plans that heuristics find, or on a small
instance there would be nothing left to cut off.
"""

from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from unittest import mock

import numpy as np

import sscflp
from oracles import all_plans
from sscflp.heuristics import CLOSED, FREE, OPEN, Budget, Incumbent, Run, Workers, engine
from sscflp.heuristics.engine.bound.core import CoreAscent
from sscflp.heuristics.engine.jobs.branch import PairBranching
from sscflp.heuristics.engine.jobs.tile import Tiling
from sscflp.heuristics.engine.policy.sizes import SIZES
from sscflp.heuristics.engine.ranked_tree import RankedTree
from sscflp.heuristics.engine.tree.master import Master

SLACK = 1e-9


@contextmanager
def shrunk(seed):
    """About half of the engine's thresholds fall to a few, so that tiny instances cross them."""
    rng, names = np.random.default_rng(seed), [field.name for field in fields(SIZES)]
    names.remove("overfull_bytes")  # it would end the proofs
    share = rng.choice([0.3, 0.6, 1])
    small = {name: int(rng.integers(1, 4)) for name in names if rng.random() < share}
    with mock.patch.dict(vars(SIZES), small):
        yield small


@dataclass
class Known:
    sets: np.ndarray  # rows of open sites
    costs: np.ndarray  # of a plan on each
    optima: list  # each optimal plan's open sites and assignment

    @staticmethod
    def by_brute_force(instance):
        """The best plan on every set. It needs a cost matrix."""
        m, ids = len(instance.capacity), np.array(instance.site_ids)
        free = {"fixed_cost": 0, "must_open": (), "must_close": (), "min_open": 0, "max_open": None}
        plans, serving = all_plans(instance.replace(**free))
        plans, serving = plans[serving < np.inf], serving[serving < np.inf]
        used = (plans[:, :, None] == np.arange(m)).any(1)
        sets = (np.arange(2**m)[:, None] >> np.arange(m) & 1) > 0
        most = m if instance.max_open is None else instance.max_open
        obeys = (instance.min_open <= sets.sum(1)) & (sets.sum(1) <= most)
        obeys &= sets[:, np.isin(ids, instance.must_open)].all(1)
        sets = sets[obeys & ~sets[:, np.isin(ids, instance.must_close)].any(1)]
        fits = ~(used @ ~sets.T)
        cost = np.where(fits, serving[:, None] + sets @ instance.fixed_cost, np.inf)
        best = cost.min(initial=np.inf)
        optimal = np.argwhere((cost <= best * (1 + SLACK)) & fits)
        return Known(sets, cost.min(0, initial=np.inf), [(sets[s], plans[p]) for p, s in optimal])

    @staticmethod
    def by_result(result):
        """Its plan must be the only optimal one."""
        is_open = np.isin(np.arange(len(result.instance.capacity)), result.open_sites)
        return Known(is_open[None], np.array([result.cost]), [(is_open, result.assignment)])

    @property
    def best(self):
        return float(self.costs.min(initial=np.inf))


class Audit(Incumbent):
    def __init__(self, instance, budget, known, withholding):
        super().__init__(instance, budget, 0.0)
        self.known, self.withholding = known, withholding
        self.checks = Counter()
        self.sets, self.proving = known.sets, False
        if instance.unserved_penalty is not None:  # the engine has a site for that
            self.sets = np.c_[known.sets, np.ones(len(known.sets), bool)]

    def offer(self, plan):
        cost = sscflp.evaluate(self.instance, plan).cost
        withheld = self.withholding and not self.proving and cost <= self.known.best * (1 + 1e-6)
        return not withheld and super().offer(plan)

    def raise_bound(self, bound):
        assert self.holds(bound, self.known.best), "a reported bound passes the optimum"
        super().raise_bound(bound)

    @staticmethod
    def holds(bound, least):
        return bound <= least + SLACK * (1 + abs(least))

    def within(self, state, counts):
        inside = self.sets[:, state == OPEN].all(1) & ~self.sets[:, state == CLOSED].any(1)
        return inside & np.array([counts.allow(one) for one in self.sets], bool)

    def check_ascent(self, problem, domain, cutoff, ascent):
        """Its claims are about the plans below the cutoff."""
        inside = self.within(domain.state, domain.counts)
        inside &= self.sets @ problem.capacity >= domain.need
        inside &= ~self.holds(cutoff, self.known.costs)
        for is_open, cost in zip(self.sets[inside], self.known.costs[inside], strict=True):
            assert self.holds(ascent.bound, cost), "a bound passes a plan"
            forced = ascent.forced[2 * np.arange(len(is_open)) + is_open][domain.state == FREE]
            assert self.holds(forced.max(initial=-np.inf), cost), "a forced bound passes a plan"
            wrong = ascent.state == np.where(is_open, CLOSED, OPEN)
            assert not wrong.any(), "a fixing cuts off a plan"
        self.checks["ascents"] += inside.any()
        self.checks["fixings"] += inside.any() and (ascent.state != domain.state).any()
        self.checks["cuts"] += inside.any() and ascent.duals.service[len(problem.demand) :].any()
        self.checks["areas"] += inside.any() and len(domain.counts.least) > 1

    def check_tree(self, tree):
        best = self.known.best
        if (
            self.holds(tree._bounds.cutoff, best)
            or self.holds(tree._pairs.floor, best)
            or best == np.inf
        ):
            return
        optimal = self.holds(self.known.costs, best)
        for node in items(tree._nodes):
            if (self.within(node.state, node.counts) & optimal).any():
                assert self.holds(node.bound, best), "a node's bound passes the optimum"
                return
        for branch in items(tree._pairs.frontier):
            if any(self.holds(self.cost_in(branch, plan), best) for _, plan in self.known.optima):
                assert self.holds(branch.bound, best), "a branch's bound passes the optimum"
                self.checks["branches"] += 1
                return
        raise AssertionError("no open branch holds an optimal plan")

    def cost_in(self, branch, plan):
        """What the branch charges for the plan; inf if it does not have it."""
        sub, plan = branch.sub, np.where(plan < 0, len(self.instance.capacity), plan)
        used = sub.sites[sub.problem.site] == plan[sub.customers][sub.owner]
        decided = np.setdiff1d(np.arange(len(plan)), sub.customers)
        has = used.sum() == len(sub.customers) and (sub.plan == plan)[decided].all()
        if branch.decision is not None:
            has &= used[branch.decision[0]] == branch.decision[1]
        return sub.cost + sub.problem.cost[used].sum() if has else np.inf


def items(frontier):
    return [entry[-1] for entry in frontier._heap] + frontier._stack + frontier._out


def audited(instance, known, iterations, seed=0, withholding=True, **params):
    """One search, on this thread. It raises the audit's first complaint."""
    budget = Budget(None, iterations)
    audit, faults, owners = Audit(instance, budget, known, withholding), [], {}

    def ascend(original, master, domain, duals, effort, halt):
        ascent = original(master, domain, duals, effort, halt)
        if master.instance is instance:
            audit.check_ascent(master.problem, domain, effort.cutoff, ascent)
        return ascent

    def on_core(original, master, domain, duals):
        made = original(master, domain, duals)
        owners[made] = master, domain
        return made

    def run_on_core(original, self, starts, effort, halt):
        ascent, (master, domain) = original(self, starts, effort, halt), owners[self]
        if master.instance is instance:
            audit.check_ascent(master.problem, domain, effort.cutoff, ascent)
            audit.checks["cores"] += 1
        return ascent

    def record(original, self, branch, outcome):
        audit.proving = self._search.bounds.incumbent is audit
        original(self, branch, outcome)
        audit.proving = False

    def note_strip(original, self, gained):
        audit.checks["strips"] += 1
        original(self, gained)

    def report(original, tree):
        if tree._bounds.incumbent is audit:
            audit.check_tree(tree)
        original(tree)

    def wrapping(original, hook):
        def wrapper(*args):
            try:
                return hook(original, *args)
            except AssertionError as fault:  # the search would only note a failure
                faults.append(fault)
                raise

        return wrapper

    with ExitStack() as stack:
        for owner, name, hook in [
            (Master, "ascend", ascend),
            (Master, "on_core", on_core),
            (CoreAscent, "run", run_on_core),
            (PairBranching, "_record", record),
            (Tiling, "_note", note_strip),
            (RankedTree, "report_if_whole", report),
        ]:
            stack.enter_context(
                mock.patch.object(owner, name, wrapping(getattr(owner, name), hook))
            )
        engine.search(Run(instance, audit, budget, Workers(1), seed), engine.EngineParams(**params))
    if faults:
        raise faults[0]
    assert budget.stopped_by != "error", budget.detail
    return audit
