"""What a study takes as given, in words."""

import numpy as np

from ..errors import listing
from ..instance import conditions, longest_allowed, pair_costs, pair_distances
from ..points import Distances
from ..rules import Moves
from . import limits
from .terms import Terms
from .words import amount, capital, counted, several

_AIMS = {
    "cost": "The least total cost",
    "mean-distance": "The shortest mean distance, weighted by demand",
    "coverage": "The most demand served",
    "fewest-sites": "The fewest sites that serve everyone",
    "worst-distance": "The shortest distance for the furthest customer",
}


def assumptions(terms: Terms) -> dict[str, str]:
    instance, rules, within = terms.instance, conditions(terms.instance), terms.objective.within
    customers, split = len(instance.demand), int(rules.splittable.sum())
    sizes = [name for name in dict.fromkeys(rules.options.name) if name is not None]
    units = ("distances", terms.unit), ("money", terms.has_costs and instance.currency)
    found = {
        "aim": _AIMS[terms.objective.name]
        + ("" if within is None else f" within {terms.radius(within)}"),
        "demand": f"{amount(float(instance.demand.sum()))} from {counted(customers, 'customer')}",
        "supply": "Each customer from one site"
        if not split
        else f"{'Any customer' if split == customers else counted(split, 'customer')} may be split",
        "transport": _transport(terms) if terms.has_costs else "",
        "distances": _distances(terms),
        "sizes": listing(sizes),
        "must_open": listing(instance.must_open, 30),
        "must_close": listing(instance.must_close, 30),
        "limits": _limits(terms),
        "rules": capital(several(limits.stated(terms), 8)),
        "unserved_demand": _penalty(terms) if terms.is_cost else "",
        "moves": _moves(terms),
        "units": capital("; ".join(f"{what} in {unit}" for what, unit in units if unit)),
    }
    return {name: words for name, words in found.items() if words}


def _transport(terms: Terms) -> str:
    rule = terms.instance.cost
    pricing = (rule.rate, rule.per_unit) if isinstance(rule, Distances) else _table_rate(terms)
    if pricing is None:
        return "Costs from a table"
    rate, per_unit = pricing
    words = f"{_price(terms, rate)} per {terms.unit or 'unit of distance'}"
    words += " and unit of demand" if per_unit else " and customer"
    handled = isinstance(rule, Distances) and rule.handling is not None and rule.handling.any()
    return words + ", plus handling" * bool(handled)


def _table_rate(terms: Terms) -> tuple[float, bool] | None:
    """The rate, if the costs are the distances times one. An instance keeps only the products."""
    instance = terms.instance
    if (distances := pair_distances(instance, or_straight=False)) is None:
        return None
    step = len(instance.demand) * len(instance.site_ids) // 200_000 + 1
    customer, site = (
        np.arange(0, len(instance.demand), step)[:, None],
        np.arange(len(instance.site_ids)),
    )
    cost, distance = pair_costs(instance).of(customer, site), distances.of(customer, site)
    known = (cost < np.inf) & (distance < np.inf)
    for per_unit in (True, False):
        weighted = (np.where(known, distance, 0) * instance.demand[customer] ** per_unit)[known]
        rate = float(cost[known].sum() / (weighted.sum() or 1))
        if weighted.any() and np.allclose(cost[known], rate * weighted, rtol=1e-9, atol=0):
            return rate, per_unit
    return None


def _distances(terms: Terms) -> str:
    if (ruler := terms.ruler) is None:
        return "" if terms.instance.distance is None else "From a table"
    kind = "Straight lines" if ruler.metric == "euclidean" else "Along the x and y axes"
    kind = "Great circles" if ruler.locations[2:] == (True,) else kind
    return kind + f" × {ruler.circuity:g} for detours" * (ruler.circuity != 1)


def _limits(terms: Terms) -> str:
    instance, reach = terms.instance, longest_allowed(terms.instance)
    least, most, found = instance.min_open, instance.max_open, []
    if most is not None:
        count = "exactly" if least == most else f"{least:,} to" if least else "at most"
        found.append(f"{count} {counted(most, 'site')}")
    elif least:
        found.append(f"at least {counted(least, 'site')}")
    if reach is not None and reach < np.inf:
        found.append(f"no customer further than {terms.radius(reach)}")
    return capital("; ".join(found))


def _price(terms: Terms, price: float) -> str:
    """With all its digits, and in a currency with at least those of cents."""
    number = f"{price:,.10g}"
    return terms.in_currency(number + "0" * bool(terms.instance.currency and number[-2:-1] == "."))


def _penalty(terms: Terms) -> str:
    if (penalty := terms.instance.unserved_penalty) is None or np.min(penalty) == np.inf:
        return ""
    if np.min(penalty) != np.max(penalty):
        return "Allowed, at each customer's own penalty"
    return f"Allowed, at {_price(terms, np.min(penalty))} per unit"


def _moves(terms: Terms) -> str:
    costs = [rule.cost for rule in terms.instance.rules if isinstance(rule, Moves)]
    if not np.any(cost := sum(costs)):
        return ""
    if np.ptp(cost):
        return "At each customer's own cost"
    return f"{_price(terms, np.max(cost))} per customer moved"
