"""Branch and bound on which sites open and how."""

import heapq
import itertools
import math
import threading
from typing import NamedTuple

import numpy as np

from sscflp.heuristics import ruled
from sscflp.model import Floats, Ints

from . import pricing
from .branching import Branch, Experience
from .job import Job
from .leaf import Leaf
from .scopes import Scopes
from .table import Table

PROBES = 4  # divisions at one node
MOST_BYTES = 5e8  # for the open nodes' prices; beyond, a node takes the root's


class Node(NamedTuple):
    bound: float
    number: int
    scope: ruled.Scope
    prices: ruled.Prices
    branch: Branch | None = None


class Tree:
    """All its bounds are about the plans below the cutoff only. Any thread may work on it."""

    def __init__(self, job: Job, table: Table) -> None:
        self.job, self.table, self.scopes = job, table, Scopes(table)
        self._pricing, self._experience = (
            pricing.Pricing(table, job.budget),
            Experience(self.scopes),
        )
        self.prices = self._pricing.first_prices()  # the root's
        self.nodes: list[Node] = []
        self.leaves: list[Leaf] = []  # those that may yet hold a better plan
        self.best_leaf: Leaf | None = None  # of the others, the one with the best plan
        self.lock = threading.Lock()  # for those, and the next three
        self._known: dict[bytes, Leaf] = {}
        self._working: dict[int, float] = {}  # the bounds of the nodes under way
        self._floor = math.inf  # of the leaves that were given up
        self._numbers, self._counted = (
            itertools.count(),
            table.first_on_count < table.first_on_areas,
        )
        self._root = None if table.stranded else self.scopes.whole()
        self.forced: Floats | None = None  # the root's, once it is bounded
        if self._root is not None:
            self.add(self._root, self.prices, 0.0)

    @property
    def cutoff(self) -> float:
        return min(self.job.ledger.cutoff, self.job.ledger.enough, self.table.ceiling)

    def report(self) -> None:
        with self.lock:
            cutoff, alive = self.cutoff, []
            for leaf in self.leaves:
                if leaf.bound < cutoff and not leaf.spent:
                    alive.append(leaf)
                else:
                    self._floor = min(self._floor, leaf.bound if leaf.bound < cutoff else math.inf)
                    leaf.frontier = None
                    if leaf.score < (self.best_leaf.score if self.best_leaf else math.inf):
                        self.best_leaf = leaf
            self.leaves = alive
            waiting = [leaf.bound for leaf in alive] + [node.bound for node in self.nodes[:1]]
            bound = min(cutoff, self._floor, *self._working.values(), *waiting)
        if self.table.complete:
            self.job.ledger.raise_bound(math.inf if bound >= self.table.ceiling else bound)

    def root(self) -> ruled.Scope | None:
        """All that may hold a plan below the cutoff."""
        if self._root is None or self.forced is None:
            return self._root
        return self.narrowed(self._root, self.forced)

    def take(self) -> Node | None:
        """The best node, which must then go to `branch`."""
        with self.lock:
            if not self.nodes or self.nodes[0].bound >= self.cutoff:
                self.nodes.clear()
                return None
            node = heapq.heappop(self.nodes)
            self._working[node.number] = node.bound
            return node

    def branch(self, node: Node) -> None:
        """Bound the node, and divide it."""
        self._divide(node)
        with self.lock:
            del self._working[node.number]

    def _divide(self, node: Node) -> None:
        if node.scope is self._root:
            return self._bound_root(node)
        ascent = self.ascend(node.scope, node.prices, pricing.NODE)
        bound, prices = max(node.bound, ascent.bound), ascent.prices
        if node.branch is not None:
            self._experience.note(node.branch, min(bound, self.cutoff) - node.bound)
        if bound >= self.cutoff or (scope := self.narrowed(node.scope, ascent.forced)) is None:
            return None
        if not self.scopes.undecided(scope).any():
            return self.add(scope, prices, bound)
        openness = ascent.openness * scope.usable
        if np.minimum(openness, 1 - openness).max() < 0.15:  # do not wait for the tree to get there
            self.suggest(np.flatnonzero(openness > 0.5), prices)
        if len(self.nodes) * (prices.point.nbytes + prices.margin.nbytes) > MOST_BYTES:
            prices = self.prices
        for half in self._best_halves(Node(bound, 0, scope, prices), openness):
            self.add(half.scope, half.prices, half.bound, half.branch)
        return None

    def _best_halves(self, node: Node, openness: Floats) -> list[Node]:
        """Reliability branching: a division that has no record yet is probed."""
        best: list[Node] = []
        most = -1.0
        for halves, untried in itertools.islice(
            self._experience.divisions(node.scope, openness), PROBES
        ):
            parts = [
                node._replace(scope=half, branch=branch)
                for half, branch in halves
                if half is not None
            ]
            if not untried:
                return best if most >= 0 else parts
            parts, gap = [self._probed(part) for part in parts], max(0.0, self.cutoff - node.bound)
            if len(parts := [part for part in parts if part.bound < self.cutoff]) < 2:
                return parts
            if (
                gain := math.prod(
                    part.bound - node.bound + 0.01 * min(gap, 0.02 * abs(node.bound) + 1e-100)
                    for part in parts
                )
            ) > most:
                best, most = parts, gain
        return best

    def _probed(self, node: Node) -> Node:
        assert node.branch is not None
        ascent = self.ascend(node.scope, node.prices, pricing.NODE)
        self._experience.note(node.branch, min(ascent.bound, self.cutoff) - node.bound)
        return Node(max(node.bound, ascent.bound), 0, node.scope, ascent.prices)

    def _bound_root(self, node: Node) -> None:
        """First roughly, for the dives. Then in earnest, once they may have set a cutoff."""
        first = self.forced is None
        effort = pricing.FIRST if first else pricing.ROOT
        ascent = self.ascend(node.scope, node.prices, effort)
        if first:  # limits on the number of sites that do not bind are better priced
            layout = self.table.layout
            count = ascent.openness.sum()
            self._counted &= 0 < layout.least > count - 0.5 or layout.most < count + 0.5
        self.prices, self.forced = ascent.prices, ascent.forced
        scope = node.scope if first else self.narrowed(node.scope, ascent.forced)
        if scope is not None:
            self.add(scope, ascent.prices, max(node.bound, ascent.bound))

    def ascend(
        self,
        scope: ruled.Scope,
        prices: ruled.Prices,
        effort: ruled.Effort,
        spare: pricing.Spare = pricing.NO_SPARE,
    ) -> ruled.Ascent:
        effort = effort._replace(counted=self._counted, cutoff=self.cutoff)
        return self._pricing.ascend(scope, prices, effort, spare)

    def narrowed(self, scope: ruled.Scope, forced: Floats) -> ruled.Scope | None:
        """Without the choices that reach the cutoff."""
        lost, options = forced >= self.cutoff, len(scope.usable)
        return self.scopes.settled(
            ruled.Scope(scope.usable & ~lost[:options], scope.opened | lost[options:], scope.limit)
        )

    def add(
        self, scope: ruled.Scope, prices: ruled.Prices, bound: float, branch: Branch | None = None
    ) -> None:
        """A scope in which nothing is undecided becomes a leaf, once."""
        undecided = self.scopes.undecided(scope).any()
        with self.lock:
            if undecided:
                heapq.heappush(self.nodes, Node(bound, next(self._numbers), scope, prices, branch))
            elif (leaf := self._known.get(key := _key(scope))) is None:
                self._known[key] = leaf = Leaf(scope, prices, bound)
                self.leaves.append(leaf)
            else:
                leaf.bound = max(leaf.bound, bound)

    def suggest(self, options: Ints, prices: ruled.Prices | None = None) -> None:
        """Make a leaf of just these options, if they may hold a better plan."""
        if self._root is None or not self._root.usable[options].all():
            return
        usable = np.zeros_like(self._root.usable)
        usable[options] = True
        opened = self.scopes.count(usable) > 0
        scope = ruled.Scope(usable, opened | self.job.formulation.must_open, self.table.limit)
        if _key(scope) in self._known or opened.sum() < len(options) or not len(options):
            return
        if self.scopes.settled(scope) is not None:
            ascent = self.ascend(scope, prices or self.prices, pricing.DIVE)
            if ascent.bound < self.cutoff:
                self.add(scope, ascent.prices, max(ascent.bound, self.job.ledger.bound))


def _key(scope: ruled.Scope) -> bytes:
    return np.packbits(scope.usable).tobytes()
