"""Nested groups of sites that stand in for each other.

Where the relaxation opens one and a half sites in such an area, closing one of them changes little,
as its neighbour takes over. Branching on the number of open sites in the area does.
"""

import numpy as np

from sscflp.model import Bools, Formulation

SAMPLE = 300  # customers, by whose costs the sites are compared
MOST_SITES = 2_500
MOST_AREAS = 200


def areas(f: Formulation, sites: Bools) -> Bools:
    """[area, site], by average linkage: the widest areas, the whole included."""
    (n, m), chosen = f.pairs.shape, np.flatnonzero(sites & ~f.must_open)
    if not 2 < len(chosen) <= MOST_SITES:
        return np.zeros((0, m), np.bool_)
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import pdist

    cost = f.pairs.of(np.arange(0, n, -(-n // SAMPLE))[:, None], chosen[None, :])
    known = np.where(cost < np.inf, cost, 0)
    top = known.max(1, keepdims=True) + 1e-100
    joins = linkage(pdist(np.where(cost < np.inf, known / top, 1.2).T), "average")
    groups = np.zeros((len(chosen) + len(joins), m), np.bool_)
    groups[np.arange(len(chosen)), chosen] = True
    for k, (one, other) in enumerate(joins[:, :2].astype(np.int64), len(chosen)):
        groups[k] = groups[one] | groups[other]
    return groups[len(chosen) :][-MOST_AREAS:]
