"""How far the demand is from its sites."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Floats
from ..evaluation import TOLERANCE

FIGURES = ("mean_distance", "median_distance", "p90_distance", "longest_distance")
DETOURS = ("past_nearer_share", "longest_detour")


def band_name(band: float) -> str:
    return f"within_{band:.15g}"


def figures(distance: Floats, demand: Floats, bands: Sequence[float]) -> dict[str, float | None]:
    """The figures by name. A distance of inf stands for demand that is not served.

    The mean, median and 90th percentile are of the served demand, and weighted by it. The share
    within a band is of all the demand.
    """
    total, found = float(demand.sum()), dict[str, float | None].fromkeys(FIGURES)
    order = np.argsort(distance, kind="stable")[: np.count_nonzero(distance < np.inf)]
    distance, demand = distance[order], demand[order]
    so_far = np.concatenate([[0], np.cumsum(demand)])
    if served := float(so_far[-1]):
        found["mean_distance"] = float(distance @ demand) / served
        for name, share in (("median_distance", 0.5), ("p90_distance", 0.9)):
            place = np.searchsorted(so_far[1:], share * served * (1 - TOLERANCE))
            found[name] = float(distance[place])
    if len(distance):
        found["longest_distance"] = float(distance[-1])
    for band in bands:
        inside = float(so_far[np.searchsorted(distance, band * (1 + TOLERANCE), "right")])
        found[band_name(band)] = min(1.0, inside / total) if total else None
    return found


def detours(detour: Floats, demand: Floats, total: float) -> dict[str, float | None]:
    """The share of all demand that is sent past a nearer open site, and the longest detour."""
    past = (detour > 0) & (detour < np.inf)
    share = float(demand[past].sum()) / total if total else None
    return dict(zip(DETOURS, (share, float(detour[past].max(initial=0))), strict=True))


def round_bands(reach: float, named: Iterable[float]) -> tuple[float, ...]:
    """A few round distances up to about `reach`, and those that the study itself names."""
    bands = set(named)
    if reach > 0:
        power = 10.0 ** math.floor(math.log10(reach / 4))
        step = next(k * power for k in (1, 2, 2.5, 5, 10) if 4 * k * power >= 0.9 * reach)
        rounds = [float(f"{k * step:.12g}") for k in range(1, 5) if (k - 1) * step < reach]
        bands |= {x for x in rounds if all(abs(x - band) > step / 3 for band in bands)}
    return tuple(sorted(bands))
