"""What to branch on: does any site open around this one?

Closing one site gains little, as its neighbour takes over. Closing them all does, and so does
asking for one of them, since that bars the pairs beyond.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...problem.arrays import FREE, Counts, States
from ...problem.geography import Geography

USED = 0.05  # the least usage of a site in the middle
REACH = 0.55  # of the way to the next site in use
INNER = 0.3  # what a part of an area counts for, as another part can take over


class Surroundings(NamedTuple):
    sites: Ints  # free ones, which have the same home
    usage: float  # that closing them would move


def surroundings(
    geography: Geography, counts: Counts, state: States, usage: Floats
) -> dict[int, Surroundings]:
    """Of each free site in use. They are at most half of the free sites of its home."""
    m, homes, found = len(geography.sites), counts.homes(), {}
    used, free = np.flatnonzero(usage[:m] > USED / 5), np.flatnonzero(state[:m] == FREE)
    for j in free[usage[free] > USED].tolist():
        far, fellows = geography.from_site(j), free[homes[free] == homes[j]]
        far[j] = -1
        order = used[np.argsort(far[used], kind="stable")]
        rival = order[min(len(order) - 1, int(np.searchsorted(np.cumsum(usage[order]), 1.5)))]
        count = int(np.count_nonzero(far[fellows] <= REACH**2 * far[rival]))
        inner = homes[j] < len(counts.least) - 1
        count = max(1, min(count, len(fellows) // 2))
        sites = fellows[np.argsort(far[fellows], kind="stable")[:count]]
        found[j] = Surroundings(sites, min(1.0, usage[sites].sum()) * (INNER if inner else 1))
    return found
