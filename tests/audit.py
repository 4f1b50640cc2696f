"""A net under the engine: an audit by known plans, and thresholds that shrink.

The audit follows SCIP's debug solution. It knows plans and their scores, and checks at every ascent
that no bound passes them and no fixing cuts them off, and after every job that some open branch
still holds an optimal one. It also turns down the optimal plans that heuristics find, or on a small
instance there would be nothing left to cut off. It counts the paths that the search takes.
"""

import os
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, fields
from unittest import mock

import numpy as np

from oracles import all_plans
from sscflp.heuristics import CLOSED, FREE, OPEN, Budget, Incumbent, Run, Workers, engine
from sscflp.heuristics.engine.bound.core import CoreAscent
from sscflp.heuristics.engine.jobs import cover, polish, relocate
from sscflp.heuristics.engine.jobs.lift import Bounding, Lifting
from sscflp.heuristics.engine.jobs.prove import Proving, Waiting
from sscflp.heuristics.engine.jobs.resolve import Regions
from sscflp.heuristics.engine.jobs.tile import Tiling
from sscflp.heuristics.engine.leaves.rows import assignment, leaf, rounding
from sscflp.heuristics.engine.master import Master
from sscflp.heuristics.engine.policy.sizes import SIZES
from sscflp.heuristics.engine.ranked_tree import RankedTree
from sscflp.heuristics.engine.state.working import WorkingPlan
from sscflp.model import Objective, assess, formulate

SEEDS = int(os.environ.get("SSCFLP_SEEDS", 400))
FIRST = int(os.environ.get("SSCFLP_FIRST_SEED", 0))
SLACK, HIGHS_SLACK = 1e-9, 1e-6
ROWS_LEAF = [
    (assignment, {"FEW_CHOICES": 0, "MOST_TERMS": 3}),
    (leaf, {"FIRST_WORK": 1}),
    (rounding, {"CROWDED": 1, "OUTSIZED": 1, "REGION": (1, 2), "KERNEL": 1, "MOST_CHOICES": 9}),
    (rounding.Rounding, {"_round": lambda *_: None}),  # so that the proof must find the plan
]


@contextmanager
def shrunk(seed, **fixed):
    """About half of the engine's thresholds fall to a few, so that tiny instances cross them."""
    rng, names = np.random.default_rng(seed), [field.name for field in fields(SIZES)]
    names.remove("overfull_bytes")  # it would end the proofs
    share = rng.choice([0.3, 0.6, 1])
    small = {name: int(rng.integers(1, 4)) for name in names if rng.random() < share} | fixed
    with ExitStack() as stack:
        stack.enter_context(mock.patch.dict(vars(SIZES), small))
        for owner, values in ROWS_LEAF:
            for name in (name for name in values if rng.random() < 0.4):
                stack.enter_context(mock.patch.object(owner, name, values[name]))
        yield small


@dataclass
class Known:
    sets: np.ndarray  # rows of the options that are open
    costs: np.ndarray  # the score of a plan on each
    optima: list = field(default_factory=list)  # every optimal assignment, if all are known
    slack: float = SLACK
    objective: Objective = field(default_factory=Objective)
    plants: np.ndarray | None = None  # rows of those that are open

    @staticmethod
    def by_brute_force(instance):
        """The best plan on every set. It needs a cost matrix, and no rules."""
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
        optimal = ((cost <= best * (1 + SLACK)) & fits).any(1)
        return Known(sets, cost.min(0, initial=np.inf), list(plans[optimal]))

    @staticmethod
    def by_result(result):
        """Its plan must be the only optimal one, and under no rules."""
        is_open = np.isin(np.arange(len(result.instance.capacity)), result.open_sites)
        return Known(is_open[None], np.array([result.cost]), [result.assignment])

    @staticmethod
    def by_twin(twin):
        """One optimal set of the naive program, if it has any."""
        objective, total = Objective(twin.objective, twin.within), twin.instance.demand.sum()
        value, supply = twin.optimum(), twin.instance.supply
        points = np.empty((0, len(twin.cost))) if value is None else twin.point[None]
        scores = np.full(len(points), value, float)
        scores = {"mean-distance": scores * total, "coverage": total - scores}.get(
            twin.objective, scores
        )
        plants = None if supply is None else points[:, twin.row(z=1) > 0] > 0.5
        sets = points[:, twin.row(y=1) > 0] > 0.5
        return Known(sets, scores, [], HIGHS_SLACK, objective, plants)

    @property
    def best(self):
        return float(self.costs.min(initial=np.inf))


class Audit(Incumbent):
    def __init__(self, instance, budget, known, withholding):
        super().__init__(instance, budget, 0.0, (), formulate(instance, known.objective))
        self.known, self.withholding, self.withheld = known, withholding, None
        self.checks, self.proving = Counter(), False
        # The form opens some sites by itself, has stand-ins for others, and one for the unserved.
        form = self.form
        self.sets = known.sets @ (self.standard.site[:, None] == np.arange(len(form.state)))
        self.sets |= form.state == OPEN
        self.sets = np.pad(self.sets, ((0, 0), (0, int(form.outside))), constant_values=True)
        if (network := form.network) is not None:
            self.sets = np.c_[self.sets, known.plants[:, network.plant] | (network.state == OPEN)]

    def take(self, solution):
        if solution.cost >= self.cost:
            return False
        plan = assess(self.instance, self.standard.decisions(solution), self.objective)
        if plan.feasible:
            assert self.holds(self.score(plan), solution.cost), "the form prices a plan too low"
            assert self.holds(self.known.best, self.score(plan)), "a plan beats the optimum"
        if self.withholding and not self.proving and self.is_optimal(solution.cost):
            self.withheld = solution if plan.feasible else self.withheld
            return False
        return super().take(solution)

    def release(self):
        """A leaf under rows offers its best plan only once."""
        self.withholding = False
        if self.withheld is not None:
            self.take(self.withheld)

    def raise_bound(self, bound):
        assert self.holds(bound, self.known.best), "a reported bound passes the optimum"
        super().raise_bound(bound)

    def is_optimal(self, cost):
        return cost <= self.known.best + 1e-6 * (1 + self.known.best)

    def holds(self, bound, least):
        return bound <= least + self.known.slack * (1 + abs(least))

    def within(self, state, counts):
        inside = self.sets[:, state == OPEN].all(1) & ~self.sets[:, state == CLOSED].any(1)
        return inside & np.array([counts.allow(one) for one in self.sets], bool)

    def check_ascent(self, problem, domain, cutoff, ascent):
        """Its claims are about the plans below the cutoff. Says whether it bore on any."""
        inside = self.within(domain.state, domain.counts)
        inside &= self.sets @ problem.capacity >= domain.need
        inside &= ~self.holds(cutoff, self.known.costs)
        for is_open, cost in zip(self.sets[inside], self.known.costs[inside], strict=True):
            assert self.holds(ascent.bound, cost), "a bound passes a plan"
            forced = ascent.forced[2 * np.arange(len(is_open)) + is_open][domain.state == FREE]
            assert self.holds(forced.max(initial=-np.inf), cost), "a forced bound passes a plan"
            wrong = ascent.state == np.where(is_open, CLOSED, OPEN)
            assert not wrong.any(), "a fixing cuts off a plan"
        rows, duals = self.form.rows, ascent.duals
        ends = len(problem.demand) + np.array(
            [0, rows.paired, len(rows.limit), len(domain.rules.limit)]
        )
        _, on_pairs, on_sites, on_plants, on_cuts = np.split(duals.service, ends)
        seen = {
            "ascents": True,
            "fixings": (ascent.state != domain.state).any(),
            "areas": len(domain.counts.least) > 1,
            "cuts": on_cuts.any(),
            "rows on pairs": on_pairs.any(),
            "rows on sites": on_sites.any(),
            "minimum loads": (duals.room < 0).any(),
            "plants": on_plants.any(),
            "nearest sites": self.formulation.rules.nearest is not None,
            "rents": duals.rent.any(),
            "split supply": self.form.split,
        }
        return [name for name in seen if seen[name] and inside.any()]

    def check_tree(self, tree):
        best, proofs = self.known.best, tree._proofs
        if best == np.inf or self.holds(min(tree._bounds.cutoff, proofs.floor), best):
            return
        optimal = self.holds(self.known.costs, best)
        for node in items(tree._nodes):
            if (self.within(node.state, node.counts) & optimal).any():
                assert self.holds(node.bound, best), "a node's bound passes the optimum"
                return
        bounds = []
        for item in items(proofs.frontier):
            if isinstance(item, Waiting):
                holding = self.is_optimal_set(item.leaf.state)
            elif self.known.optima:
                holding = self.holds(min(self.cost_in(item, p) for p in self.known.optima), best)
            else:
                state = np.frombuffer(item.origin, np.int8)
                holding = item.origin not in proofs.solved and self.is_optimal_set(state)
            if holding:
                bounds.append(item.bound)
                self.checks["rows leaves" if isinstance(item, Waiting) else "branches"] += 1
        assert bounds, "no open branch holds an optimal plan"
        highest = max(bounds) if self.known.optima else min(bounds)
        assert self.holds(highest, best), "a branch's bound passes the optimum"

    def is_optimal_set(self, state):
        same = (self.sets == (state == OPEN)).all(1)
        return (same & self.holds(self.known.costs, self.known.best)).any()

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


def hooks(audit):
    """Each wraps a function of the engine, which it gets first."""
    owners, checks = {}, audit.checks

    def ascend(original, master, domain, duals, effort, halt):
        ascent = original(master, domain, duals, effort, halt)
        if master.form is audit.form:
            checks.update(audit.check_ascent(master.problem, domain, effort.cutoff, ascent))
        return ascent

    def on_core(original, master, domain, duals):
        made = original(master, domain, duals)
        owners[made] = master, domain
        return made

    def run_on_core(original, self, starts, effort, halt):
        ascent, (master, domain) = original(self, starts, effort, halt), owners[self]
        if master.form is audit.form:
            seen = audit.check_ascent(master.problem, domain, effort.cutoff, ascent)
            checks.update([*seen, *(f"{name} on cores" for name in seen)])
            checks["cut tables"] += bool(seen) and master.table.beyond.min() < np.inf
        return ascent

    def twins(original, master, site):
        """To skip a twin's sets is only right if another optimal plan is known."""
        return original(master, site) if audit.known.optima else [site]

    def record(original, self, branch, outcome):
        audit.proving, solved = self._search.record is audit, len(self.solved)
        original(self, branch, outcome)
        checks["handovers"] += audit.proving and len(self.solved) > solved
        audit.proving = False

    def prove(original, self, attempt, budget):
        found = original(self, attempt, budget)
        if attempt.master.form is audit.form:
            if self.complete and audit.is_optimal_set(self.state):
                assert audit.holds(self.bound, audit.known.best), "a leaf's bound passes its plan"
            if self.cost < np.inf and audit.is_optimal(self.cost):
                audit.release()
        return found

    def report(original, tree):
        if tree._bounds.record is audit:
            audit.check_tree(tree)
        original(tree)

    def counting(name, when=lambda result, *_: result is not None):
        def count(original, *args):
            result = original(*args)
            checks[name] += bool(when(result, *args))
            return result

        return count

    return [
        (Master, "ascend", ascend),
        (Master, "on_core", on_core),
        (Master, "twins", twins),
        (CoreAscent, "run", run_on_core),
        (Proving, "_record", record),
        (leaf.RowsLeaf, "prove", prove),
        (RankedTree, "report_if_whole", report),
        (Tiling, "job", counting("strips")),
        (Lifting, "_offer", counting("lifted plans", lambda cost, *_: cost < np.inf)),
        (Bounding, "job", counting("lifted bounds")),
        (Regions, "_take", counting("regions")),
        (relocate, "improved", counting("relocations")),
        (
            cover,
            "plan_on",
            counting("squeezed plans", lambda plan, *_: plan and plan.cost < np.inf),
        ),
        (polish, "_reassigned", counting("polishings")),
        (WorkingPlan, "drift", counting("broken rows", lambda _, plan: not plan.feasible)),
    ]


def audited(instance, known, iterations, seed=0, withholding=True, **params):
    """One search, on this thread and without HiGHS. It raises the first complaint or failure."""
    budget = Budget(None, iterations)
    audit, faults = Audit(instance, budget, known, withholding), []

    def wrapping(original, hook):
        return lambda *args: hook(original, *args)

    @contextmanager
    def catching(_):
        with catch(budget):  # which would only note it
            try:
                yield
            except Exception as fault:
                faults.append(fault)
                raise

    catch = Budget.catching
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(Budget, "catching", catching))
        for owner, name, hook in hooks(audit):
            stack.enter_context(
                mock.patch.object(owner, name, wrapping(getattr(owner, name), hook))
            )
        engine.search(Run(instance, audit, budget, Workers(1), seed), engine.EngineParams(**params))
    if faults:
        raise faults[0]
    assert budget.stopped_by != "error", budget.detail
    return audit


def tally(check, seeds):
    """In how many of the audits each check bore on a known plan, and each status came up."""
    seen = Counter()
    for seed in seeds:
        try:
            audit = check(seed)
        except Exception as fault:
            fault.add_note(f"Seed {seed}.")
            raise
        seen.update([*+audit.checks, audit.status])
    return seen
