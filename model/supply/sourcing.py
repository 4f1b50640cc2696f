"""Where the sites of a plan get their products: as stated, or at the least cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError, listing
from ..plans import Inbound
from .plants import Plants
from .shortage import named_products, shortage


class Sourcing(NamedTuple):
    inbound: Inbound
    costs: dict[str, float]
    violations: list[tuple[str, str]]  # the kind of rule, and a sentence


def stated_sourcing(
    plants: Plants, needs: Floats, stated: Inbound, sites: Sequence[str]
) -> Sourcing:
    """Each site draws on the plants in the stated proportions, for just what it ships."""
    inbound = _in_proportion(plants, needs, stated)
    unmet = needs > 0
    unmet[inbound.site, inbound.product] = False
    violations = [
        ("supply", f"Site {sites[j]!r} ships {named_products(plants, row)} but receives none.")
        for j in np.flatnonzero(unmet.any(1)).tolist()
        for row in [np.flatnonzero(unmet[j])]
    ]
    violations += _barred(plants, inbound, sites) + _overloads(plants, inbound)
    costs = _costs(plants, inbound)
    return Sourcing(inbound, costs | {"inbound": np.inf} if unmet.any() else costs, violations)


def cheapest_sourcing(
    plants: Plants, needs: Floats, sites: Sequence[str], among: Bools | None = None
) -> Sourcing:
    """The cheapest supply from the plants `among`, or from the best choice of them."""
    choosing = among is None and plants.chosen
    among = plants.usable if among is None else among | plants.must_open
    site, product = np.nonzero(needs)
    price = np.where(among[:, None], plants.landed[:, site, product], np.inf)
    reached = (price < np.inf).any(0)  # the check names the others
    site, product, price = site[reached], product[reached], price[:, reached]
    need, amounts = needs[site, product], np.zeros(price.shape)
    amounts[price.argmin(0), np.arange(len(need))] = need

    def checked(amounts: Floats) -> Sourcing:
        plant, row = np.nonzero(amounts)
        stated = Inbound(plant, site[row], product[row], amounts[plant, row])
        return stated_sourcing(plants, needs, stated, sites)

    direct = checked(amounts)
    if not len(need) or not (choosing or _overloads(plants, direct.inbound)):
        return direct
    from .transport import Transport

    transport = Transport(plants, product, need, price)
    if choosing and (best := transport.with_best_plants()) is not None:
        return checked(best)
    if (best := transport.cheapest()) is not None:  # which opens too many plants, if choosing
        return checked(best)
    found = checked(transport.least_overloaded())
    reason = shortage(plants, product, need, price < np.inf)
    if not reason:
        return found
    others = [fault for fault in found.violations if fault[0] == "supply"]
    return found._replace(violations=[*others, ("plant capacity", reason)])


def _in_proportion(plants: Plants, needs: Floats, stated: Inbound) -> Inbound:
    """With each lane once, in order, and none that carries nothing."""
    shape = (len(plants.capacity), *needs.shape)
    try:
        lane = np.ravel_multi_index(tuple(np.asarray(part, np.int64) for part in stated[:3]), shape)
    except ValueError:
        lane = None
    amount = np.asarray(stated.amount, np.float64)
    if lane is None or lane.shape != amount.shape or not np.isfinite(amount).all():
        raise InputError("These inbound flows are not for this instance: give the Result itself.")
    used = (amount > 0) & (needs.ravel()[lane % needs.size] > 0)
    lane, place = np.unique(lane[used], return_inverse=True)
    amount, row = np.bincount(place, amount[used], len(lane)).astype(float), lane % needs.size
    amount = amount / np.bincount(row, amount)[row] * needs.ravel()[row]
    plant, site, product = np.unravel_index(lane, shape)
    return Inbound(plant, site, product, amount)


def _costs(plants: Plants, inbound: Inbound) -> dict[str, float]:
    supply, (plant, site, product, amount) = plants.supply, inbound
    return {
        "plant_fixed": float(supply.fixed_cost[inbound.open_plants(plants.must_open)].sum()),
        "making": float(supply.making[plant, product] @ amount),
        "inbound": float(supply.freight[plant, site, product] @ amount),
    }


def _barred(plants: Plants, inbound: Inbound, sites: Sequence[str]) -> list[tuple[str, str]]:
    supply, (plant, site, product, _) = plants.supply, inbound
    ids, opened = supply.plant_ids, inbound.open_plants(plants.must_open)
    found = [
        ("supply", f"Plant {ids[plant[k]]!r} has no lane to site {sites[site[k]]!r}.")
        for k in np.flatnonzero(supply.freight[plant, site, product] == np.inf)
    ]
    found += [
        ("supply", f"Plant {ids[plant[k]]!r} does not make {named_products(plants, [product[k]])}.")
        for k in np.flatnonzero(supply.making[plant, product] == np.inf)
    ]
    found += [
        ("closed plants", f"Plant {ids[p]!r} is open but must close.")
        for p in opened
        if ids[p] in supply.must_close
    ]
    if len(opened) > plants.max_open:
        names = listing(repr(ids[p]) for p in opened)
        text = f"Plants {names} are open, but the supply's max_open is {plants.max_open}."
        found.append(("number of plants", text))
    return list(dict.fromkeys(found))


def _overloads(plants: Plants, inbound: Inbound) -> list[tuple[str, str]]:
    made, ids = np.zeros(plants.making.shape), plants.supply.plant_ids
    np.add.at(made, (inbound.plant, inbound.product), inbound.amount)
    found = [
        f"Plant {ids[p]!r} makes {made[p].sum():.12g}, over its capacity {plants.capacity[p]:.12g}."
        for p in np.flatnonzero(made.sum(1) > plants.capacity + plants.leeway)
    ]
    found += [
        f"Plant {ids[p]!r} makes {made[p, k]:.12g} of {named_products(plants, [k])}, over its "
        f"capacity {plants.product_capacity[p, k]:.12g} for that product."
        for p, k in np.argwhere(made > plants.product_capacity + plants.leeway)
    ]
    return [("plant capacity", text) for text in found]
