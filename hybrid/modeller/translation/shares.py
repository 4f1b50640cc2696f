"""Between a plan's flows and the values of the choices, as shares of their customers."""

import numpy as np

from sscflp.model import UNSERVED, Floats, Flows

from ...mip.columns import PlanColumns
from ...mip.linear import LOOSE

TRACE = 1e-9  # a smaller share is a solver's rounding


def set_choices(point: Floats, columns: PlanColumns, flows: Flows) -> None:
    """A flow that has no column is passed over."""
    width = max(columns.site.max(initial=0), flows.site.max(initial=0)) + 2
    keys = columns.customer * width + columns.site
    used = np.append(flows.customer * width + flows.site, columns.customer_count * width)
    found = np.searchsorted(used, keys)
    share = np.where(used[found] == keys, np.append(flows.share, 0)[found], 0)
    missing = flows.missing(columns.customer_count)[columns.customer]
    point[columns.choice] = np.where(columns.site == UNSERVED, missing, share)


def flows_of(point: Floats, columns: PlanColumns) -> Flows | None:
    """None if the point serves a customer more than once over."""
    used = np.flatnonzero((point[columns.choice] > TRACE) & (columns.site != UNSERVED))
    customer, site, share = columns.customer[used], columns.site[used], point[columns.choice[used]]
    total = np.bincount(customer, share, columns.customer_count)
    if (total > 1 + LOOSE).any():
        return None
    return Flows(customer, site, share / np.where(total > 1 - LOOSE, total, 1)[customer])
