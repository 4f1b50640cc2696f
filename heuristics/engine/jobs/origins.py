"""Where a dive starts: near a good set of sites, at an open node, or at the root."""

import numpy as np

from ...problem.arrays import CLOSED, FREE, OPEN, Duals, States
from ..bound.selection import Domain
from ..policy.sizes import SIZES
from ..state.shared import SearchState
from ..tree.branching import ROOT, Node
from ..tree.frontier import Frontier

FROM_BEST, FROM_DRAFT, FROM_TREE = 0.5, 0.8, 0.3  # shares of the dives; the rest start at the root
SCATTERED = 0.4  # the share of those from a set
KEPT = 0.5, 0.8  # the share of its sites that stay open then
NEW_PLANTS = 0.5  # the share of the dives from a set that choose some plants anew
MOST_FREED = 15  # open sites in a neighbourhood
IN_CORE, LEAST_USAGE = 0.8, 0.002  # this share of the dives for drafts skips sites used less


def origin(
    search: SearchState, good: States | None, tree: Frontier[Node], rng: np.random.Generator
) -> tuple[Domain, Duals]:
    state, counts, duals, draw = search.state, None, search.duals, rng.random()
    cuts = search.cuts
    near_good = FROM_DRAFT if search.drafts.in_use else FROM_BEST
    if draw < near_good and good is not None and OPEN in good:
        scattered = (
            np.count_nonzero(good == OPEN) > SIZES.scattered_sites and rng.random() < SCATTERED
        )
        state = (_partly_kept if scattered else _locally_freed)(search, good, rng)
        if (plants := search.master.plants).start < plants.stop and rng.random() < NEW_PLANTS:
            kept = (good[plants] == OPEN) & (
                rng.random(plants.stop - plants.start) < rng.uniform(*KEPT)
            )
            state[plants] = np.where(kept, state[plants], search.state[plants])
    elif draw < FROM_BEST + FROM_TREE and (node := tree.sample(rng)) and node.site != ROOT:
        state, counts, cuts, duals = node.state, node.counts, node.cuts, node.duals
    if search.drafts.in_use and search.usage is not None and rng.random() < IN_CORE:
        unlikely = (state == FREE) & (search.usage < LEAST_USAGE) & (good != OPEN)
        state = np.where(unlikely, CLOSED, state).astype(np.int8)
    return search.master.domain(state, counts, cuts), duals


def _partly_kept(search: SearchState, good: States, rng: np.random.Generator) -> States:
    """Sites set free all over, so that capacity can move between distant places."""
    kept = (good == OPEN) & (rng.random(len(good)) < rng.uniform(*KEPT))
    return np.where(kept & (search.state == FREE), OPEN, search.state).astype(np.int8)


def _locally_freed(search: SearchState, good: States, rng: np.random.Generator) -> States:
    """The set with a neighbourhood or two set free."""
    state, is_open = good.copy(), good == OPEN
    opened = np.flatnonzero(is_open)
    for centre in rng.choice(opened, rng.integers(1, 3)):
        size = 1 + int(rng.uniform(2, min(len(opened) / 3 + 2, MOST_FREED)))
        near = search.master.around(centre, is_open, size)
        state[near] = search.state[near]
    if state[centre] == FREE and rng.random() < 0.7:  # or the dive would often come back
        state[centre] = CLOSED
    return state
