"""From a layout of a district to an assignment of its customers, each to one site."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...problem.arrays import CLOSED, OPEN, Plan
from ...problem.form import StandardForm
from ...problem.packing import pack
from ..leaves.plain.methods import by_beliefs, by_filling, temperature_for
from ..leaves.plain.subproblem import Subproblem, appraise, appraise_at
from ..policy.sizes import SIZES

WIDTH_PER_SITE, SWEEPS = 10, 70
TIED_PACKING = 1e-5  # of the cost: a guess, where ties leave no other


class Landing(NamedTuple):
    """In the form's indices, with one more site for going unserved."""

    form: StandardForm
    opened: Ints
    price: Floats  # per site: of room for the whole demand
    pin: Ints  # per customer: its site, or -1
    flat: bool


def land(landing: Landing, cost: float, rng: np.random.Generator, halt: Ints) -> Plan:
    """A filling that keeps the pins; and a beam, if that is not clearly cheaper than `cost`."""
    closed = ~np.isin(np.arange(len(landing.form.capacity)), landing.opened)
    problem = pack(landing.form, None, closed)
    state = np.where(problem.state == CLOSED, CLOSED, OPEN).astype(np.int8)
    price = landing.price[: len(state)] / max(1, problem.demand.sum())
    sub = Subproblem.on_sites(problem, state)
    if not sub.decided:
        obeys = sub.sites[sub.problem.site] == landing.pin[sub.customers][sub.owner]
        sub = sub.keeping(obeys | (sub.least(~obeys * 1.0) > 0)[sub.owner])
    if not sub.decided:
        sub = _focused(sub, price)
    if landing.flat:
        appraisal = appraise_at(sub, price)
        appraisal = replace(appraisal, bound=appraisal.linear + TIED_PACKING * cost)
        return by_filling(sub, appraisal, rng, halt)
    appraisal = appraise(sub, len(state), cost, halt)
    if appraisal.bound >= cost:
        return Plan()
    found = by_filling(sub, appraisal, rng, halt)
    if not sub.decided and found.cost > (cost + appraisal.bound) / 2:
        temperature = temperature_for(sub, appraisal, min(cost, found.cost), rng)
        widths = [WIDTH_PER_SITE * len(sub.sites)]
        beamed = by_beliefs(sub, appraisal, temperature, widths, rng, halt, SWEEPS)
        found = min(found, beamed, key=lambda plan: plan.cost)
    return found


def _focused(sub: Subproblem, price: Floats) -> Subproblem:
    """Of many customers, only those nearest to a tie keep a choice."""
    most = SIZES.doubtful_pairs * len(sub.sites) + len(sub.customers)
    if len(sub.customers) <= SIZES.polished_customers or len(sub.problem.site) <= most:
        return sub
    priced = sub.priced(price)
    regret = (priced - sub.least(priced)[sub.owner]) / sub.problem.demand[sub.owner]
    focused = sub.keeping(regret <= np.partition(regret, most)[most])
    return focused if focused.cost < np.inf else sub
