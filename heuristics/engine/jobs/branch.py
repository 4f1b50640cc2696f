"""The jobs that raise the bound by branching on sites, down to single sets."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sscflp.model import Ints

from ...problem.arrays import FREE, OPEN
from ...runtime.budget import Budget
from ..bound.ascent import Ascent, Effort
from ..bound.cuts import Cuts
from ..bound.rules import propagate
from ..leaves.plain.leaf import PlainLeaf, subproblem
from ..leaves.plain.proof import Branch
from ..leaves.plain.subproblem import appraise
from ..master import Master
from ..nearest.surroundings import Surroundings, surroundings
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from ..tree.areas import Area, fractional_area
from ..tree.branching import AREA, ROOT, Brancher, Node
from ..tree.frontier import Frontier
from .prove import Proving
from .scheduler import Commit, Job, Source

AT_ROOT = Effort(stretches=30, length=20, step=0.02, patience=0.012, lift=30.0)
AT_NODE = Effort(stretches=6, length=20, step=0.02, patience=0.4, lift=40.0)
AT_AREA = Effort(stretches=12, length=20, step=0.02, patience=0.04, lift=20.0, newest=0.01)


class Branching(Source):
    effort = 1.0

    def __init__(self, search: SearchState, proofs: Proving) -> None:
        self._search, self._proofs = search, proofs
        self._brancher = Brancher(search.master.problem.capacity, search.master.plants)
        self._branched = False
        self.frontier: Frontier[Node] = Frontier(
            4 * len(search.duals.service) + 9 * len(search.state) + 500
        )
        counts = search.master.problem.counts
        self.frontier.push(Node(search.root_bound, search.state, counts, search.cuts, search.duals))

    def review(self) -> None:
        self.frontier.prune(self._search.bounds.cutoff)
        self._proofs.sites_bound = self.frontier.bound

    def share(self) -> float:
        ready = self.frontier and self._search.rooted
        return self._search.bound_share if ready else 0.0

    def job(self) -> Job:
        search, node = self._search, self.frontier.take()
        master, cutoff = search.master, search.bounds.cutoff
        if FREE not in node.state:
            return self._leaf(node, cutoff)
        own, effort = node, AT_AREA if node.site == AREA else AT_NODE
        if node.site == ROOT:
            own = replace(node, state=search.state, cuts=search.cuts, duals=search.duals)
            stretches = math.ceil(AT_ROOT.stretches * min(1.0, search.params.bound_effort))
            effort = AT_NODE if master.by_rounds else AT_ROOT._replace(stretches=stretches)
        effort = effort._replace(cutoff=cutoff, splitting=search.splitting or master.form.split)

        def compute(budget: Budget) -> Commit:
            domain = master.domain(own.state, own.counts, own.cuts)
            ascent = master.ascend(domain, own.duals, effort, budget.halt)
            area, around = None, {}
            if ascent.bound < cutoff and master.form.nearest is not None and master.complete:
                around = surroundings(master.geography, node.counts, ascent.state, ascent.usage)
            elif ascent.bound < cutoff and _interchangeable(master, ascent):
                area = fractional_area(master.geography.sites, node.counts, ascent.usage)
            return lambda: self._record(node, own.cuts, ascent, area, around, cutoff)

        return compute

    def _record(
        self,
        node: Node,
        cuts: Cuts,
        ascent: Ascent,
        area: Area | None,
        around: Mapping[int, Surroundings],
        cutoff: float,
    ) -> None:
        search, self._branched = self._search, True
        bound = max(node.bound, ascent.bound, search.root_bound)
        if math.isfinite(min(bound, cutoff) - node.parent_bound):
            self._brancher.learn(node, min(bound, cutoff))
        if bound < cutoff:
            if node.site == ROOT:
                search.note_root(ascent._replace(bound=bound), settled=True)
            children = [Node(bound, ascent.state, node.counts, cuts, ascent.duals)]
            if FREE in ascent.state:
                raised = replace(node, bound=bound, cuts=cuts)
                children = self._brancher.split(search.master, raised, ascent, area, around)
            for child in children if self.frontier.holds(node) else ():  # see `RankedTree.take`
                self.frontier.push(child)
        self.frontier.done(node)

    def _leaf(self, node: Node, cutoff: float) -> Job:
        """Hand a set's assignment problem to the proof and to the search."""
        search, master = self._search, self._search.master
        if not (node.counts.allow(node.state == OPEN) and propagate(master.rules, node.state)):
            return lambda _: lambda: self.frontier.done(node)
        duals = node.duals if self._branched else search.duals
        if not master.needs_rows(duals, node.state):
            return lambda budget: self._open_set(node, cutoff, budget.halt)
        leaf = search.rows_leaf(node.state, node.bound, duals)
        attempt, own = search.attempt(), replace(leaf)

        def compute(budget: Budget) -> Commit:
            if own.bound < cutoff:
                own.relax(attempt, budget)

            def commit() -> None:
                leaf.absorb(own)
                if node.site == ROOT and own.prices is not None:  # the only set has exact prices
                    rows = master.form.rows
                    price = own.prices[: rows.paired]
                    search.working.guide(np.pad(price, (0, len(rows.limit) - rows.paired)))
                self._proofs.add(leaf, max(node.bound, search.root_bound))
                self.frontier.done(node)

            return commit

        return compute

    def _open_set(self, node: Node, cutoff: float, halt: Ints) -> Commit:
        search = self._search
        sub, complete = subproblem(search.master, node.state)
        appraisal = appraise(sub, len(node.state), cutoff, halt)
        bound = max(node.bound, appraisal.bound) if complete else node.bound

        def commit() -> None:
            if bound < cutoff:
                search.pool.add(PlainLeaf(node.state, appraisal.bound, appraisal), cutoff)
                if complete:
                    reach = max(appraisal.packing, search.bounds.unit, 1e-5 * abs(bound))
                    self._proofs.frontier.push(
                        Branch(bound, sub, appraisal.multipliers, reach, node.state.tobytes())
                    )
                else:
                    self._proofs.floor = min(self._proofs.floor, bound)
            self.frontier.done(node)

        return commit


def _interchangeable(master: Master, ascent: Ascent) -> bool:
    """Whether so many sites are free for each that opens that closing one would change little."""
    if not (master.by_rounds or master.scarce):  # fixed costs tell the sites apart
        return False
    if (abs(ascent.usage[master.plants] - 0.5) < 0.4).any():  # the plants come first
        return False
    free = ascent.state == FREE
    return bool(free.sum() > SIZES.rivals * (ascent.usage[free].sum() + SIZES.few_free))
