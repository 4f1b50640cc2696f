"""Find the cuts of `cuts.py` that the relaxation breaks.

For any customers of demand D and any sites, what those sites do not serve, s ≥ 0, obeys
s + Σ capacity × open ≥ D. Take any δ > 0, k = ⌈D / δ⌉ and r = D − δ(k − 1). Mixed-integer rounding
makes that s + Σ (r ⌊capacity / δ⌋ + min(r, capacity mod δ)) × open ≥ r k. It assumes only that no
site holds more than its capacity. With equal capacities it is the residual capacity inequality.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...problem.arrays import Problem
from ...problem.columns import Columns
from ..policy.sizes import SIZES
from .cuts import NO_CUTS, Cuts

USED = 0.02  # the least usage of a site that shapes the areas
BROKEN = 0.01  # of a site's capacity: the least by which a new cut is broken
JITTER = 0.3  # of the distances, so that each search tries other areas
PREFIXES = 60  # sets of customers that are tried for one area


class Cut(NamedTuple):
    customers: Ints
    sites: Ints
    divisor: int


class Fractional(NamedTuple):
    """The relaxation's solution, roughly, on the sites that it uses."""

    sites: Ints
    usage: Floats
    price: Floats
    columns: Columns


def assembled(cuts: list[Cut], problem: Problem, rows: int = 0, climbing: bool = True) -> Cuts:
    """Their multipliers come after those of so many rows. Only `climbing` needs `member`."""
    if not cuts:
        return NO_CUTS
    member = np.zeros((len(cuts), (len(problem.demand) + rows) * climbing), np.bool_)
    figures, credits = [], []
    for mine, (customers, sites, divisor) in zip(member, cuts, strict=True):
        if climbing:
            mine[customers] = True
        demand = int(problem.demand[customers].sum())
        count, rest = (demand - 1) // divisor + 1, (demand - 1) % divisor + 1
        figures.append((1 / divisor, (rest * count - demand) / divisor, 1 - rest / divisor))
        credits.append(
            _credits(np.minimum(problem.capacity[sites], demand), divisor, rest) / divisor
        )
    site = np.concatenate([cut.sites for cut in cuts])
    order, ends = np.argsort(site, kind="stable"), np.bincount(site, minlength=len(problem.state))
    unit, constant, slant = np.array(figures).T.copy()
    return Cuts(
        unit,
        constant,
        slant,
        np.cumsum([0] + [len(cut.customers) for cut in cuts]),
        np.concatenate([cut.customers for cut in cuts]),
        member.ravel(),
        ends.cumsum() - ends,
        ends.cumsum(),
        np.repeat(np.arange(len(cuts)), [len(cut.sites) for cut in cuts])[order],
        np.concatenate(credits)[order],
    )


def _credits(capacity: Ints, divisor: int, rest: int | Ints) -> Ints:
    return rest * (capacity // divisor) + np.minimum(rest, capacity % divisor)


def broken_cuts(
    problem: Problem, spots: Floats, solution: Fractional, most: int, rng: np.random.Generator
) -> list[Cut]:
    """At most one for each cluster of the sites in use. Every other site goes with the nearest."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial import cKDTree
    from scipy.spatial.distance import pdist

    real = np.flatnonzero(solution.sites < len(spots))
    if len(real) < 2:
        return []
    shares, found = _shares(problem, solution), []
    clusters = [(real[k : k + 1], *shares[site]) for k, site in enumerate(real)]
    far = pdist(spots[solution.sites[real]])
    merges = linkage(far * rng.lognormal(0, JITTER, len(far)), "average")
    for one, other in merges[:, :2].astype(np.int64):
        inside, customers, share = map(
            np.concatenate, zip(clusters[one], clusters[other], strict=True)
        )
        customers, place = np.unique(customers, return_inverse=True)
        share = np.bincount(place, share, len(customers)).astype(np.float64)
        clusters.append((inside, customers, share))
        usage, capacity = solution.usage[inside], problem.capacity[solution.sites[inside]]
        if 1 < usage.sum() <= SIZES.cut_sites and usage.min() < 1 - USED and len(customers):
            order = np.argsort(-share, kind="stable")
            broken, count, divisor = _best_cut(
                problem.demand[customers[order]], share[order], usage, capacity
            )
            if broken > BROKEN:
                found.append(
                    (broken / usage.sum() ** 0.5, customers[order[:count]], inside, divisor)
                )
    found.sort(key=lambda cut: -cut[0])
    nearest = real[cKDTree(spots[solution.sites[real]]).query(spots)[1]]
    nearest[solution.sites[real]] = real
    return [
        Cut(np.sort(customers), np.flatnonzero(np.isin(nearest, inside)), divisor)
        for _, customers, inside, divisor in found[:most]
    ]


def _shares(problem: Problem, solution: Fractional) -> list[tuple[Ints, Floats]]:
    """Per site: its customers, who each take what they can of their cheapest sites in turn."""
    columns = solution.columns
    site = np.repeat(np.arange(len(solution.sites)), np.diff(columns.start))
    customer = columns.customer.astype(np.int64)
    order = np.lexsort((columns.cost + solution.price[site] * problem.demand[customer], customer))
    usage, share = solution.usage[site[order]], np.empty(len(site))
    earlier = np.cumsum(usage) - usage
    earlier -= earlier[np.searchsorted(customer[order], customer[order])]
    share[order] = np.clip(1 - earlier, 0, usage)
    share /= np.bincount(customer, share)[customer]
    ends = np.cumsum(np.bincount(site[share > 0], minlength=len(solution.sites)))[:-1]
    return list(
        zip(np.split(customer[share > 0], ends), np.split(share[share > 0], ends), strict=True)
    )


def _best_cut(demand: Ints, share: Floats, usage: Floats, capacity: Ints) -> tuple[float, int, int]:
    """By how much it is broken, how many of the first customers it has, and its divisor."""
    ends = np.unique(
        np.searchsorted(np.cumsum(demand), np.linspace(0.3, 1, PREFIXES) * demand.sum())
    )
    ends = np.minimum(ends, len(demand) - 1)
    total, short = np.cumsum(demand)[ends], np.cumsum(demand * (1 - share))[ends]
    best = 0.0, 0, 1
    for divisor in set(capacity[np.argsort(-usage * (1 - usage))[:3]].tolist()) - {0}:
        rest = (total - 1) % divisor + 1
        credit = _credits(np.minimum(capacity, total[:, None]), divisor, rest[:, None]) @ usage
        broken = (total > 0) * (rest * ((total - 1) // divisor + 1) - short - credit) / divisor
        best = max(best, (float(broken.max()), int(ends[broken.argmax()]) + 1, divisor))
    return best
