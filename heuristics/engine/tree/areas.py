"""Areas to branch on: how many of these neighbouring sites open?

Where sites are nearly interchangeable, closing one changes nothing, as its neighbour takes over.
The relaxation opens one and a half sites in a region that needs one or two, so the branches are
"at most k" and "at least k + 1". Any area gives valid branches: distances only steer the choice.
"""

import math
from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...problem.arrays import Counts

USED = 0.01  # the least usage of a site that shapes the areas
FRACTIONAL = 0.04  # the least distance of an area's count from a whole number
MOST_USED = 2000  # sites, as their distances are tabulated


class Area(NamedTuple):
    sites: Ints  # no group of the node's `Counts` has some of them but not all
    opened: float  # how many of them the relaxation opens

    def branches(self, counts: Counts) -> tuple[Counts, Counts]:
        few = math.floor(self.opened)
        fewer = counts.adding(self.sites, 0, few)
        least, most = fewer.least.copy(), fewer.most.copy()
        least[0], most[0] = few + 1, len(self.sites)
        return fewer, fewer._replace(least=least, most=most)


def fractional_area(spots: Floats, counts: Counts, usage: Floats) -> Area | None:
    """Of the clusters of sites in use: one that lies far from the rest, and is far from whole.

    Every other site goes with the nearest one in use, so that usage cannot slip just over the edge.
    """
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial import cKDTree
    from scipy.spatial.distance import pdist

    home, usage = counts.homes()[: len(spots)], usage[: len(spots)]
    used = np.argsort(-usage, kind="stable")[: min(MOST_USED, np.count_nonzero(usage > USED))]
    if len(used) < 2:
        return None
    span = float(np.ptp(spots, axis=0).sum()) or 1.0
    far = pdist(np.c_[spots[used] / span, 4.0 * home[used]])  # groups merge last
    merges = linkage(far, "average")
    parts, height = merges[:, :2].astype(np.int64), np.r_[np.zeros(len(used)), merges[:, 2]]
    count, apart = np.r_[usage[used], np.zeros(len(merges))], np.full(len(height), np.inf)
    for k, (one, other) in enumerate(parts.tolist(), len(used)):
        count[k], apart[one], apart[other] = count[one] + count[other], height[k], height[k]
    apart = np.where(apart > 2, 2 * height, apart) + 1e-6  # all that is in use in one group
    fraction = count % 1
    doubt = np.minimum(fraction, 1 - fraction)
    score = np.where((height < 2) & (doubt > FRACTIONAL), doubt * apart, 0)
    if score[best := int(score.argmax())] == 0:
        return None
    inside, stack = np.zeros(len(used), np.bool_), [best]
    while stack:
        if (k := stack.pop()) < len(used):
            inside[k] = True
        else:
            stack += parts[k - len(used)].tolist()
    group = home[used[inside][0]]
    rivals, sites = np.flatnonzero(home[used] == group), np.flatnonzero(home == group)
    chosen = np.zeros(len(spots), np.bool_)
    chosen[sites] = inside[rivals[cKDTree(spots[used[rivals]]).query(spots[sites])[1]]]
    chosen[used] = inside
    total = float(usage[chosen].sum())
    whole = min(total % 1, -total % 1) < FRACTIONAL / 2
    return None if whole else Area(np.flatnonzero(chosen), total)
