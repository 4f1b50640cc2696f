"""Closing costs, without the loss of digits.

A score pays every closing cost, and gets one back for each site that opens. Beside a closing cost
of 1e18, that sum and difference would leave nothing of the other costs.
"""

import numpy as np

from .arrays import Bools, Floats
from .errors import InputError
from .instance import Instance, conditions, pair_costs, site_rules, unserved_costs

MOST_RATIO = 1e6  # of a closing cost that may be got back, to all other costs
SAMPLE = 50  # customers, whose costs stand for all


def surely_open(instance: Instance) -> Bools:
    """The sites that must open, and those that cost less idle than closed and upset no rule."""
    rules, (opened, closed) = conditions(instance), site_rules(instance)
    options, most = rules.options, instance.max_open
    if rules.nearest is not None or (most is not None and most < np.count_nonzero(~closed)):
        return opened
    gains = (options.min_load == 0) & (options.fixed_cost < rules.closing_cost[options.site])
    for row in rules.site_rows:
        pushes = np.where(row.weight > 0, row.upper < np.inf, row.lower > -np.inf)
        gains[row.option[pushes]] = False
    return opened | (~closed & (options.most(gains * 1.0) > 0))


def require_comparable(instance: Instance, undecided: Bools) -> None:
    """Refuse a closing cost that would drown the rest, unless one as large is paid anyway."""
    closing, (opened, closed) = conditions(instance).closing_cost, site_rules(instance)
    sites = np.flatnonzero(undecided & (closing > 0))
    if not len(sites):
        return
    sites = sites[np.argsort(closing[sites])]
    places = len(sites) if instance.max_open is None else instance.max_open - int(opened.sum())
    forced = max(0, len(sites) - places)  # so many of them close in any plan
    paid = _usual_cost(instance) + closing[closed].sum() + closing[sites[:forced]].sum()
    huge = closing[sites] > MOST_RATIO * (paid or closing[sites[0]])
    for k in np.flatnonzero(huge)[:1]:
        raise InputError(
            f"The closing cost of site {instance.site_ids[sites[k]]!r} is {closing[sites[k]]:g}, "
            "over a million times the other costs, so plans cannot be compared exactly. To keep "
            "the site open, name it in must_open; or else give its true closing cost."
        )


def _usual_cost(instance: Instance) -> float:
    """Roughly what a plan costs apart from closing. Medians pass over prohibitive amounts."""
    rules, costs, demand = conditions(instance), pair_costs(instance), instance.demand
    n, m = costs.shape
    some = np.arange(0, n, -(-n // SAMPLE))
    usual = n * (_median(costs.block(some, np.arange(m))) + _median(unserved_costs(instance)))
    usual += _median(rules.options.fixed_cost) + _median(rules.options.handling) * demand.sum()
    if rules.plants is not None:
        usual += _median(rules.plants.cheapest) * demand.sum() + _median(rules.plants.fixed_cost)
    return float(usual)


def _median(costs: Floats) -> float:
    paid = costs[(costs > 0) & (costs < np.inf)]
    return float(np.median(paid)) if len(paid) else 0.0
