"""Look for good choices of sites: round the relaxation step by step, and leave a leaf."""

import numpy as np

from sscflp.heuristics import ruled
from sscflp.model import Floats, Ints

from . import pricing
from .leaf import Leaf
from .tree import Tree

MOST_SPARE = 0.03  # of the demand
MOST_RESERVE = 0.25  # of a limit on pairs, where the dives have misjudged their sets
MISJUDGED = 0.015  # of a set's bound: its linear program raised it by more
RETREATS = 3  # from a choice that leads nowhere, in one dive


class Dives:
    def __init__(self, tree: Tree) -> None:
        self.job, self.tree, self.scopes = tree.job, tree, tree.scopes
        self._rng = np.random.default_rng(tree.job.options.seed)
        self._caution = 0.0  # how often of late a set was misjudged

    def note(self, seemed: float, bound: float) -> None:
        """A leaf's bound before and after its linear program."""
        self._caution += 0.25 * ((bound - seemed > MISJUDGED * abs(seemed)) - self._caution)

    def dive(self) -> None:
        """From the best node, or from the best plan with a few neighbouring sites undone."""
        tree = self.tree
        if (centre := self.centre()) is not None and self._rng.random() < 0.8:
            scope, prices = (
                self._near(centre),
                centre.prices if self._rng.random() < 0.7 else tree.prices,
            )
        elif nodes := tree.nodes[:8]:
            _, _, scope, prices, _ = nodes[self._rng.integers(len(nodes))]
        else:
            return
        effort = pricing.DIVE if self._rng.random() < 0.7 * (1 - self._caution) else pricing.CAREFUL
        retreats, other = RETREATS, None
        # Sets with no room to spare have the best bounds, and often no good plan.
        split = not tree.table.layout.whole.any()
        room = 0 if split or self._rng.random() < 0.3 else MOST_SPARE * self._rng.random() ** 2
        spare = pricing.Spare(room, room + MOST_RESERVE * self._caution * self._rng.random())
        while not self.job.budget.stopped():
            if scope is not None:
                bound, found, openness, forced = tree.ascend(scope, prices, effort, spare)
                scope = tree.narrowed(scope, forced) if bound < tree.cutoff else None
                prices = prices if scope is None else found
            if scope is None:
                if other is None or (retreats := retreats - 1) < 0:
                    return
                scope, other = other, None
            elif not self.scopes.undecided(scope).any():
                return tree.suggest(np.flatnonzero(scope.usable), prices)
            else:
                scope, other = self._deeper(scope, openness, prices)

    def _deeper(
        self, scope: ruled.Scope, openness: Floats, prices: ruled.Prices
    ) -> tuple[ruled.Scope | None, ruled.Scope | None]:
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
            self.tree.suggest(np.flatnonzero(scope.usable & ~doubtful), prices)
        order = np.argsort(np.where(doubtful, -lean, 1), kind="stable")
        count = max(1, int((lean > 0.85).sum()), int(0.15 * openness[doubtful].sum()))
        top = order[:count]
        top = top[np.unique(scopes.owner[top], return_index=True)[1]]
        other = scopes.without(scope, order[:1]) if count == 1 else scopes.opening(scope, order[:1])
        return scopes.opening(scope, top), other

    def centre(self) -> Leaf | None:
        """The leaf of the best plan; without one, that of the best linear program."""
        solved = [leaf for leaf in self.tree.leaves.copy() if leaf.row_prices is not None]
        leaves = filter(None, [self.tree.best_leaf, *solved])
        return min(leaves, key=lambda leaf: (leaf.score, leaf.bound), default=None)

    def _near(self, leaf: Leaf) -> ruled.Scope | None:
        """The leaf with one of its options barred, and a few neighbouring sites undone."""
        options, root = np.flatnonzero(leaf.scope.usable), self.tree.root()
        if root is None or not len(options):
            return None
        order = self._by_nearness(self.scopes.owner[options], leaf.prices.point)
        kept = options[order[self._rng.integers(2, 6) :]]
        scope = self.scopes.opening(root, kept[root.usable[kept]])
        return None if scope is None else self.scopes.without(scope, options[order[:1]])

    def _by_nearness(self, sites: Ints, price: Floats) -> Ints:
        """A random one of the sites, and then the others by how well they suit its customers."""
        pairs, rng = self.job.formulation.pairs, self._rng
        n, centre = pairs.shape[0], rng.integers(len(sites))
        paying = pairs.of(np.arange(n), sites[centre][None]) / np.maximum(price[:n], 1e-100)
        customers = np.argsort(paying + 1e-9 * rng.random(n))[: min(30, 2 + n // len(sites))]
        cost = pairs.of(customers[:, None], sites[None, :])
        rank = np.where(cost < np.inf, cost.argsort(1).argsort(1), len(sites))
        nearness = (1 / (1 + rank)).sum(0) * rng.uniform(0.7, 1, len(sites))
        nearness[centre] = np.inf
        return np.argsort(-nearness - 1e-6 * rng.random(len(sites)))
