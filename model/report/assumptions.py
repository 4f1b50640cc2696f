"""What a study takes as given, in words."""

import numpy as np

from ..instance import conditions, longest_allowed
from ..rules import Moves
from . import limits
from .terms import Terms
from .words import amount, capital, counted, named, several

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
    units = (terms.say("distances"), terms.unit), ("money", terms.has_costs and instance.currency)
    found = {
        "aim": terms.say(_AIMS[terms.objective.name])
        + ("" if within is None else f" within {terms.radius(within)}"),
        "demand": f"{amount(float(instance.demand.sum()))} from {counted(customers, 'customer')}",
        "supply": "Each customer from one site"
        if not split
        else f"{'Any customer' if split == customers else counted(split, 'customer')} may be split",
        "transport": _transport(terms) if terms.has_costs else "",
        "plants": _plants(terms),
        "distances": _distances(terms),
        "sizes": named(sizes),
        "must_open": named(instance.must_open, 30),
        "must_close": named(instance.must_close, 30),
        "limits": _limits(terms),
        "rules": capital(several(limits.stated(terms), 8)),
        "unserved_demand": _penalty(terms) if terms.is_cost else "",
        "moves": _moves(terms),
        "units": capital("; ".join(f"{what} in {unit}" for what, unit in units if unit)),
    }
    return {name: words for name, words in found.items() if words}


def _transport(terms: Terms) -> str:
    if terms.rate is None:
        return "Costs from a table"
    rate, per_unit = terms.rate
    words = f"{terms.price(rate)} per {terms.unit or 'unit of distance'}"
    words += " and unit of demand" if per_unit else " and customer"
    return words + ", plus handling" * bool(terms.handling.any())


def _plants(terms: Terms) -> str:
    if (supply := terms.instance.supply) is None:
        return ""
    plants, products = supply.making.shape
    found = [counted(plants, "plant") + f", for {named(supply.product_ids, 8)}" * (products > 1)]
    found += [f"at most {supply.max_open:,} open"] if supply.max_open is not None else []
    found += [f"{named(supply.must_open, 8)} must open"] if supply.must_open else []
    found += [f"{named(supply.must_close, 8)} must close"] if supply.must_close else []
    return "; ".join(found)


def _distances(terms: Terms) -> str:
    if roads := terms.instance.road_map:
        return "By road" + f" ({roads.credit})" * bool(roads.credit)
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


def _penalty(terms: Terms) -> str:
    if (penalty := terms.instance.unserved_penalty) is None or np.min(penalty) == np.inf:
        return ""
    if np.min(penalty) != np.max(penalty):
        return "Allowed, at each customer's own penalty"
    return f"Allowed, at {terms.price(np.min(penalty))} per unit"


def _moves(terms: Terms) -> str:
    costs = [rule.cost for rule in terms.instance.rules if isinstance(rule, Moves)]
    if not np.any(cost := sum(costs)):
        return ""
    if np.ptp(cost):
        return "At each customer's own cost"
    return f"{terms.price(np.max(cost))} per customer moved"
