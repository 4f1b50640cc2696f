"""Branch and bound on which sites open and how, and dives that look for good choices of them."""

import heapq
import itertools
import math
import threading
from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Evaluation, Floats, Ints

from .job import Job
from .leaves import Leaf
from .pricing import Ascent, Prices, Relaxation, Scope, ascend
from .scopes import Scopes
from .table import Table

ROOT_STEPS = 150  # before the first dive; the root gets as many again as a node
NODE_STEPS = 50
DIVE_STEPS = 25
RETREATS = 3  # from a choice that leads nowhere, in one dive
MOST_BYTES = 5e8  # for the open nodes' prices; beyond, a node takes the root's


class Node(NamedTuple):
    bound: float
    number: int
    scope: Scope
    prices: Prices


class Tree:
    """One thread at a time may branch or dive, while others work on the leaves."""

    def __init__(self, job: Job, table: Table) -> None:
        self.job, self.table, self.scopes = job, table, Scopes(table)
        self.prices = Prices(table.first_prices, np.zeros(len(table.limit)))  # the root's
        self.nodes: list[Node] = []
        self.leaves: list[Leaf] = []  # those that may yet hold a better plan
        self.lock = threading.Lock()  # for the leaves, `_closed` and `_current`
        self._known: dict[bytes, Leaf] = {}
        self._closed = self._current = (
            math.inf
        )  # bounds of all that is done, and of what is under way
        self._numbers, self._rng = itertools.count(), np.random.default_rng(job.options.seed)
        self._root = None if table.stranded else self.scopes.whole()
        self._penalties: tuple[Floats, Floats] | None = None
        if self._root is not None:
            self._current = 0.0
            self._add(self._root, self.prices, 0.0)
            self._current = math.inf

    @property
    def cutoff(self) -> float:
        return min(self.job.ledger.cutoff, self.table.ceiling)

    def report(self) -> None:
        with self.lock:
            cutoff, alive = self.cutoff, []
            for leaf in self.leaves:
                if leaf.busy or (leaf.bound < cutoff and not leaf.spent):
                    alive.append(leaf)
                else:
                    self._closed = min(self._closed, leaf.bound)
            self.leaves = alive
            waiting = [leaf.bound for leaf in alive] + [node.bound for node in self.nodes[:1]]
            bound = min(self._closed, self._current, *waiting)
        if self.table.complete:
            self.job.ledger.raise_bound(math.inf if bound >= self.table.ceiling else bound)

    def root(self) -> Scope | None:
        """All that may hold a plan below the cutoff."""
        if self._root is None or self._penalties is None:
            return self._root
        return self._narrowed(self._root, *self._penalties)[0]

    def branch(self) -> None:
        """Bound the best node, and divide it."""
        with self.lock:
            node = heapq.heappop(self.nodes)
            self._current = node.bound
        if node.bound < self.cutoff:
            self._divide(node)
        else:
            self._close(node.bound)
        with self.lock:
            self._current = math.inf

    def _divide(self, node: Node) -> None:
        first, relaxation = node.scope is self._root, Relaxation(self.table, node.scope)
        steps = ROOT_STEPS if first else NODE_STEPS
        reading, openness = self._ascend(relaxation, node.prices, steps)
        bound, prices = max(node.bound, reading.bound), reading.prices
        if bound >= self.cutoff:
            return self._close(bound)
        penalties = relaxation.penalties(reading)
        if first:
            again, self.prices, self._penalties = self._penalties is None, prices, penalties
            if again:
                return self._add(node.scope, prices, bound)
        scope, lost = self._narrowed(node.scope, *penalties)
        self._close(lost)
        if scope is None:
            return None
        if not self.scopes.undecided(scope).any():
            return self._add(scope, prices, bound)
        self._try_rounding(scope, openness, prices)
        stake = np.minimum((penalties[1] - reading.bound) / (self.cutoff - reading.bound), 1)
        if len(self.nodes) * prices.customer.nbytes > MOST_BYTES:
            prices = self.prices
        for half in self.scopes.divided(scope, openness * scope.usable, stake):
            if half is not None:
                self._add(half, prices, bound)
        return None

    def _ascend(self, relaxation: Relaxation, prices: Prices, steps: int) -> Ascent:
        return ascend(relaxation, prices, self.cutoff, steps, self.job.budget.stopped)

    def _narrowed(
        self, scope: Scope, if_open: Floats, if_closed: Floats
    ) -> tuple[Scope | None, float]:
        """Without the choices that reach the cutoff; and a bound for all that this leaves out."""
        cutoff = self.cutoff
        barred, needed = scope.usable & (if_open >= cutoff), ~scope.opened & (if_closed >= cutoff)
        lost = min(if_open[barred].min(initial=np.inf), if_closed[needed].min(initial=np.inf))
        return self.scopes.settled(Scope(scope.usable & ~barred, scope.opened | needed)), float(
            lost
        )

    def _close(self, bound: float) -> None:
        with self.lock:
            self._closed = min(self._closed, bound)

    def _add(self, scope: Scope, prices: Prices, bound: float) -> None:
        """A scope in which nothing is undecided becomes a leaf, once."""
        with self.lock:
            if self.scopes.undecided(scope).any():
                heapq.heappush(self.nodes, Node(bound, next(self._numbers), scope, prices))
            elif (leaf := self._known.get(key := _key(scope))) is None:
                self._known[key] = leaf = Leaf(scope, prices, bound)
                self.leaves.append(leaf)
            else:
                leaf.bound = max(leaf.bound, bound)

    def suggest(self, options: Ints, prices: Prices | None = None) -> None:
        """Make a leaf of just these options, if they may hold a better plan."""
        if self._root is None or not self._root.usable[options].all():
            return
        usable = np.zeros_like(self._root.usable)
        usable[options] = True
        opened = self.scopes.count(usable) > 0
        scope = Scope(usable, opened | self.job.formulation.must_open)
        if _key(scope) in self._known or opened.sum() < len(options) or not len(options):
            return
        if self.scopes.settled(scope) is not None:
            relaxation = Relaxation(self.table, scope)
            reading = self._ascend(relaxation, prices or self.prices, DIVE_STEPS).best
            if reading.bound < self.cutoff:
                self._add(scope, reading.prices, max(reading.bound, self._floor()))

    def _floor(self) -> float:
        return max(0.0, self.job.ledger.bound)

    def _try_rounding(self, scope: Scope, openness: Floats, prices: Prices) -> None:
        """Where the relaxation hardly doubts, do not wait for the tree to get there."""
        if np.minimum(openness, 1 - openness).max() < 0.15:
            self.suggest(np.flatnonzero(scope.usable & (openness > 0.5)), prices)

    def dive(self) -> None:
        """From the best node, or from the best plan with a few neighbouring sites undone."""
        best, root = self.job.ledger.best, self.root()
        if (
            best is not None
            and root is not None
            and len(best.open_sites)
            and self._rng.random() < 0.8
        ):
            scope, prices = self._near(best, root), self.prices
        elif self.nodes:
            _, _, scope, prices = self.nodes[0]
        else:
            return
        retreats, other = RETREATS, None
        while not self.job.budget.stopped():
            if scope is not None:
                relaxation = Relaxation(self.table, scope)
                reading, openness = self._ascend(relaxation, prices, DIVE_STEPS)
                if reading.bound < self.cutoff:
                    prices = reading.prices
                    scope = self._narrowed(scope, *relaxation.penalties(reading))[0]
                else:
                    scope = None
            if scope is None:
                if other is None or (retreats := retreats - 1) < 0:
                    return
                scope, other = other, None
            elif not self.scopes.undecided(scope).any():
                return self._add(scope, prices, max(reading.bound, self._floor()))
            else:
                scope, other = self._deeper(scope, openness, prices)

    def _deeper(
        self, scope: Scope, openness: Floats, prices: Prices
    ) -> tuple[Scope | None, Scope | None]:
        """Open the likeliest options. The second scope is for when that fails."""
        scopes = self.scopes
        doubtful = scope.usable & scopes.undecided(scope)[scopes.owner]
        share = np.bincount(scopes.owner, openness)[scopes.owner]
        lean = (openness + share) / 2 * doubtful * self._rng.uniform(0.85, 1, len(openness))
        lean[doubtful & scope.opened[scopes.owner]] += 1e-9
        if lean.max() < 0.5 and not (doubtful & scope.opened[scopes.owner]).any():
            if lean.max() < 0.1:
                return scopes.without(scope, doubtful), scopes.opening(
                    scope, np.array([np.where(doubtful, lean, -1).argmax()])
                )
            self.suggest(np.flatnonzero(scope.usable & ~doubtful), prices)
        order = np.argsort(np.where(doubtful, -lean, 1), kind="stable")
        count = max(1, int((lean > 0.85).sum()), int(0.15 * openness[doubtful].sum()))
        top = order[:count]
        top = top[np.unique(scopes.owner[top], return_index=True)[1]]
        other = scopes.without(scope, order[:1]) if count == 1 else scopes.opening(scope, order[:1])
        return scopes.opening(scope, top), other

    def _near(self, plan: Evaluation, root: Scope) -> Scope | None:
        assert plan.options is not None
        undone = neighbours(self.job, plan, self._rng, int(self._rng.integers(2, 6)))
        kept = plan.options[~np.isin(plan.open_sites, undone) & root.usable[plan.options]]
        scope = self.scopes.opening(root, kept)
        barred = plan.options[plan.open_sites == undone[0]]
        return None if scope is None else self.scopes.without(scope, barred)


def neighbours(job: Job, plan: Evaluation, rng: np.random.Generator, count: int) -> Ints:
    """A random open site, and the open sites that could best serve its customers."""
    sites, centre = plan.open_sites, rng.choice(plan.open_sites)
    customers = rng.permutation(np.flatnonzero(plan.assignment == centre))[:30]
    cost = job.formulation.pairs.of(customers[:, None], sites[None, :])
    rank = np.where(cost < np.inf, cost.argsort(1).argsort(1), len(sites))
    nearness = (1 / (1 + rank)).sum(0) * rng.uniform(0.7, 1, len(sites)) + 1e-6 * rng.random(
        len(sites)
    )
    nearness[sites == centre] = np.inf
    return sites[np.argsort(-nearness)[:count]]


def _key(scope: Scope) -> bytes:
    usable: Bools = scope.usable
    return np.packbits(usable).tobytes()
