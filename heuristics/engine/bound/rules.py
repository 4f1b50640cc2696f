"""The rules as the relaxation sees them, and what rows on sites imply for a state.

In one vector, the rows' prices follow the customers' multipliers and precede the cuts'. At a fixed
price a row is only a change of costs. What one site may hold stays in that site's own knapsack.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...compile.jit import entry, kernel
from ...problem.arrays import CLOSED, FREE, OPEN, States
from ...problem.terms import NO_TERMS, Terms
from .supply import NO_PLANTS, PlantRows


class Rules(NamedTuple):
    """Each part is empty where there is no such rule."""

    min_load: Ints
    loads: int  # how many further ones there are
    use: Floats  # [customer, load]
    room: Floats  # [site, load]
    limit: Floats  # per row, with its leeway
    step: Floats  # per row: the scale of its price's steps, if all multipliers add up to 1
    on_sites: Terms
    on_pairs: Terms  # by `Columns.pair`
    supply: PlantRows = NO_PLANTS

    def on(self, sites: Ints, on_pairs: Terms) -> "Rules":
        """For a core of these sites."""
        return self._replace(
            min_load=self.min_load[sites] if len(self.min_load) else self.min_load,
            room=self.room.reshape(-1, self.loads)[sites].ravel() if self.loads else self.room,
            on_sites=self.on_sites.of(sites) if len(self.limit) else self.on_sites,
            on_pairs=on_pairs,
            supply=self.supply.on(sites),
        )


_FLOATS = np.empty(0)
NO_RULES = Rules(np.empty(0, np.int64), 0, _FLOATS, _FLOATS, _FLOATS, _FLOATS, NO_TERMS, NO_TERMS)


@entry
def propagate(rules: Rules, state: States) -> bool:
    """Fix the sites that the rows leave no choice. False if no set in the state keeps them."""
    terms, slack, changed = rules.on_sites, np.empty(len(rules.limit)), len(rules.limit) > 0
    while changed:
        changed = False
        if not _slacks(rules, state, slack):
            return False
        for j in range(len(state)):
            for k in range(terms.start[j], terms.start[j + 1]):
                if state[j] == FREE and abs(terms.amount[k]) > slack[terms.row[k]]:
                    state[j], changed = CLOSED if terms.amount[k] > 0 else OPEN, True
    return True


@entry
def open_in_turn(rules: Rules, state: States, sites: Ints) -> None:
    """Open each of these that is free, or close it if the rows have no room left for it."""
    terms, slack = rules.on_sites, np.empty(len(rules.limit))
    if len(slack):
        _slacks(rules, state, slack)
    for j in sites:
        if state[j] == FREE:
            first, end = (terms.start[j], terms.start[j + 1]) if len(slack) else (0, 0)
            state[j] = OPEN
            for k in range(first, end):
                state[j] = CLOSED if terms.amount[k] > slack[terms.row[k]] else state[j]
            for k in range(first, end if state[j] == OPEN else first):
                slack[terms.row[k]] -= max(0.0, terms.amount[k])


@kernel
def _slacks(rules: Rules, state: States, slack: Floats) -> bool:
    """With each free site the way that suits the row. False if one is broken even so."""
    terms, kept = rules.on_sites, True
    for row in range(len(slack)):
        slack[row] = rules.limit[row]
    for j in range(len(state)):
        for k in range(terms.start[j], terms.start[j + 1]):
            if state[j] == OPEN or (state[j] == FREE and terms.amount[k] < 0):
                slack[terms.row[k]] -= terms.amount[k]
    for row in range(len(slack)):
        kept &= slack[row] >= 0
    return kept
