"""The jobs that raise the bound: nodes of the tree over sites, and branches of a set's proof."""

import math
from collections import Counter
from dataclasses import replace

from sscflp.model import Ints

from ...compile.rng import stream
from ...problem.arrays import FREE, OPEN
from ...problem.assumptions import Assumption
from ...runtime.budget import Budget
from ..assign.proof import Branch, Outcome, settle
from ..assign.subproblem import appraise
from ..bound.ascent import Ascent, Effort
from ..bound.cuts import Cuts
from ..policy import shares
from ..policy.sizes import SIZES
from ..state.pool import Candidate
from ..state.shared import SearchState
from ..tree.areas import Area, fractional_area
from ..tree.branching import AREA, ROOT, Brancher, Node
from ..tree.frontier import Frontier
from ..tree.master import Master
from .scheduler import Commit, Job, Source

AT_ROOT = Effort(stretches=30, length=20, step=0.02, patience=0.005, lift=30.0)
AT_NODE = Effort(stretches=6, length=20, step=0.02, patience=0.4, lift=40.0)
AT_AREA = Effort(stretches=12, length=20, step=0.02, patience=0.04, lift=20.0, newest=0.01)


class PairBranching(Source):
    # Nobody passes a site with room, and states merge by their customers alone.
    assumes = Assumption.PLAIN
    effort = 2.0

    def __init__(self, search: SearchState) -> None:
        self._search = search
        self.frontier: Frontier[Branch] = Frontier(100 * len(search.duals.service))
        self.floor = math.inf  # the least bound of the branches that cannot be worked on
        self.sites_bound = math.inf  # that of the tree over sites
        self.jobs: Counter[bytes] = Counter()  # on each set
        self.stubborn = b""  # the last set whose proof has taken many
        self.solved: set[bytes] = set()  # by other means: they have no plan below the cutoff

    def review(self) -> None:
        self.frontier.prune(self._search.bounds.cutoff)

    def share(self) -> float:
        if not self.frontier or self.frontier.overfull:  # such a proof is out of reach
            return 0.0
        return _bound_share(self._search) * (
            1.0 if self.frontier.bound <= self.sites_bound else 0.05
        )

    def job(self) -> Job:
        search, branch = self._search, self.frontier.take()
        if branch.origin in self.solved:
            return lambda _: lambda: self.frontier.done(branch)
        self.jobs[branch.origin] += 1
        cutoff, rng = search.bounds.cutoff, stream(search.rng)

        def compute(budget: Budget) -> Commit:
            outcome = settle(branch, cutoff, search.params.proof_width, rng, budget.halt)
            return lambda: self._record(branch, outcome)

        return compute

    def _record(self, branch: Branch, outcome: Outcome) -> None:
        self._search.offer(outcome.plan)
        if outcome.cost < self._search.bounds.cutoff:  # the plan fitted only by rounding
            self.floor = min(self.floor, outcome.cost)
        for child in outcome.branches:  # two of them share their problem
            size = 1000 + 30 * (len(child.sub.problem.site) + len(child.sub.plan))
            self.frontier.node_bytes += (size - self.frontier.node_bytes) // 8
            self.frontier.push(child)
        self.frontier.done(branch)
        if self.jobs[branch.origin] >= SIZES.stubborn_jobs and outcome.branches:
            self.stubborn = branch.origin


class SiteBranching(Source):
    assumes = Assumption.PLAIN  # a leaf goes to `PairBranching`
    effort = 1.0

    def __init__(self, search: SearchState, pairs: PairBranching) -> None:
        self._search, self._pairs = search, pairs
        self._brancher = Brancher(search.master.problem.capacity)
        self.frontier: Frontier[Node] = Frontier(
            4 * len(search.duals.service) + 9 * len(search.state) + 500
        )
        counts = search.master.problem.counts
        self.frontier.push(Node(search.root_bound, search.state, counts, search.cuts, search.duals))

    def review(self) -> None:
        self.frontier.prune(self._search.bounds.cutoff)
        self._pairs.sites_bound = self.frontier.bound

    def share(self) -> float:
        ready = self.frontier and self._search.rooted
        return _bound_share(self._search) if ready else 0.0

    def job(self) -> Job:
        search, node = self._search, self.frontier.take()
        master, cutoff = search.master, search.bounds.cutoff
        if FREE not in node.state:
            return lambda budget: self._open_set(node, cutoff, budget.halt)
        own, effort = node, AT_AREA if node.site == AREA else AT_NODE
        if node.site == ROOT:
            own = replace(node, state=search.state, cuts=search.cuts, duals=search.duals)
            stretches = math.ceil(AT_ROOT.stretches * min(1.0, search.params.bound_effort))
            effort = AT_NODE if master.by_rounds else AT_ROOT._replace(stretches=stretches)
        effort = effort._replace(cutoff=cutoff, splitting=search.splitting)

        def compute(budget: Budget) -> Commit:
            domain = master.domain(own.state, own.counts, own.cuts)
            ascent = master.ascend(domain, own.duals, effort, budget.halt)
            area = None
            if ascent.bound < cutoff and _interchangeable(master, ascent):
                area = fractional_area(master.geography.sites, node.counts, ascent.usage)
            return lambda: self._record(node, own.cuts, ascent, area, cutoff)

        return compute

    def _record(
        self, node: Node, cuts: Cuts, ascent: Ascent, area: Area | None, cutoff: float
    ) -> None:
        search = self._search
        bound = max(node.bound, ascent.bound, search.root_bound)
        if math.isfinite(min(bound, cutoff) - node.parent_bound):
            self._brancher.learn(node, min(bound, cutoff))
        if bound < cutoff:
            if node.site == ROOT:
                search.note_root(ascent._replace(bound=bound), settled=True)
            children = [Node(bound, ascent.state, node.counts, cuts, ascent.duals)]
            if FREE in ascent.state:
                raised = replace(node, bound=bound, cuts=cuts)
                children = self._brancher.split(search.master, raised, ascent, area)
            for child in children if self.frontier.holds(node) else ():  # see `RankedTree.take`
                self.frontier.push(child)
        self.frontier.done(node)

    def _open_set(self, node: Node, cutoff: float, halt: Ints) -> Commit:
        """A leaf: hand its assignment problem to the proof and to the search."""
        search = self._search
        sub, complete = search.master.assignment(node.state)
        appraisal = appraise(sub, len(node.state), cutoff, halt)
        bound = max(node.bound, appraisal.bound) if complete else node.bound
        if not node.counts.allow(node.state == OPEN):
            bound = math.inf

        def commit() -> None:
            if bound < cutoff:
                search.pool.add(Candidate(node.state, appraisal), cutoff)
                if complete:
                    reach = max(appraisal.packing, search.bounds.unit, 1e-5 * abs(bound))
                    self._pairs.frontier.push(
                        Branch(bound, sub, appraisal.multipliers, reach, node.state.tobytes())
                    )
                else:
                    self._pairs.floor = min(self._pairs.floor, bound)
            self.frontier.done(node)

        return commit


def _interchangeable(master: Master, ascent: Ascent) -> bool:
    """Whether so many sites are free for each that opens that closing one would change little."""
    if not (master.by_rounds or master.scarce):  # fixed costs tell the sites apart
        return False
    free = ascent.state == FREE
    return bool(free.sum() > SIZES.rivals * (ascent.usage[free].sum() + SIZES.few_free))


def _bound_share(search: SearchState) -> float:
    patience = max(shares.LEAST_PATIENCE, 1 / (1 + search.jobs / shares.LONG_SEARCH))
    share = shares.BOUND + shares.BOUND_CLOSING * search.closed_share**2
    best = search.bounds.incumbent.best
    if best and len(best.open_sites) > SIZES.many_sites:
        share *= shares.BOUND_WIDE
    return search.params.bound_effort * patience * share
