"""Any form of a plan as indices, checked against an instance."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .arrays import Bools, Ints
from .errors import InputError, listing
from .instance import Instance, conditions
from .outcome import Outcome
from .plans import UNSERVED, WHOLE, Flows, Inbound, NamedPlan

NOTHING = np.empty(0, np.int64)


class Stated(NamedTuple):
    """What a plan says. The evaluation chooses the rest."""

    assignment: Ints
    shares: Flows | None = None  # None if nobody is split
    open_sites: Ints = NOTHING
    options: Ints = NOTHING
    inbound: Inbound | None = None
    plants: Bools | None = None  # those that may be used, if the inbound flows are not stated


def same_ids(one: Instance, other: Instance) -> bool:
    """Whether a plan's indices mean the same in both."""

    def ids(instance: Instance) -> tuple[Any, ...]:
        supply = instance.supply and (instance.supply.plant_ids, instance.supply.product_ids)
        return instance.customer_ids, instance.site_ids, supply

    return one is other or ids(one) == ids(other)


def named(result: Outcome) -> NamedPlan:
    if result.site_of is None or result.open_site_ids is None:
        raise InputError(f"This result is {result.status} and holds no plan: give one that does.")
    shares: dict[str, dict[str, float]] = {}
    if (flows := result.shares) is not None:
        customers, sites = result.instance.customer_ids, result.instance.site_ids
        for i, j, share in zip(
            *(column[flows.share < 1].tolist() for column in flows), strict=True
        ):
            shares.setdefault(customers[i], {})[sites[j]] = share
    inbound = None
    if result.inbound is not None and (supply := result.instance.supply) is not None:
        inbound = {
            (supply.plant_ids[p], result.instance.site_ids[j], supply.product_ids[k]): amount
            for p, j, k, amount in zip(*(part.tolist() for part in result.inbound), strict=True)
        }
    return NamedPlan(result.site_of, result.open_site_ids, result.size_of, shares, inbound)


def by_id(instance: Instance, plan: Mapping[str, Any]) -> Stated:
    ids = instance.customer_ids
    known = set(ids)
    shares = {name: part for name, part in plan.items() if isinstance(part, Mapping)}
    if isinstance(plan, NamedPlan):
        shares = plan.shares | shares
    if unknown := [repr(customer) for customer in (*plan, *shares) if customer not in known]:
        raise InputError(f"The plan names unknown customers {listing(unknown)}: ids are text.")
    if missing := [repr(customer) for customer in ids if customer not in plan]:
        raise InputError(
            f"The plan leaves out customers {listing(missing)}: give each a site, or None."
        )
    stated = Stated(_sites(instance, [None if name in shares else plan[name] for name in ids]))
    if shares:
        parts = [
            (i, site, checks.share(f"The share of customer {name!r} at site {site!r}", share))
            for i, name in enumerate(ids)
            for site, share in shares.get(name, {}).items()
        ]
        split = (
            np.array([part[0] for part in parts], np.int64),
            _sites(instance, [part[1] for part in parts]),
            np.array([part[2] for part in parts]),
        )
        columns: list[Any] = [*zip(Flows.of(stated.assignment), split, strict=True)]
        stated = by_flows(instance, Flows._make(map(np.concatenate, columns)))
    if isinstance(plan, NamedPlan):
        opened = _sites(instance, [*plan.open_site_ids, *plan.size_of])
        options, inbound = sizes(instance, plan.size_of), _inbound(instance, plan.inbound)
        return stated._replace(open_sites=opened, options=options, inbound=inbound)
    return stated


def _inbound(instance: Instance, given: Mapping[Any, float] | None) -> Inbound | None:
    if not given or (supply := instance.supply) is None:
        return None
    columns = []
    owners = {"plant": supply.plant_ids, "site": instance.site_ids, "product": supply.product_ids}
    for (owner, ids), names in zip(owners.items(), zip(*given, strict=True), strict=True):
        checks.known_ids("The plan's inbound", names, ids, owner)
        index = {name: k for k, name in enumerate(ids)}
        columns.append(np.array([index[name] for name in names], np.int64))
    amount, lanes = checks.numbers("The plan's inbound", list(given.values())), list(given)
    checks.require_amounts("The plan's inbound", amount, lambda k: repr(lanes[k]))
    return Inbound(columns[0], columns[1], columns[2], amount)


def by_flows(instance: Instance, flows: Flows) -> Stated:
    n, m = len(instance.demand), len(instance.capacity)
    customer, site, share = Flows._make(map(np.asarray, flows))
    if not (
        customer.shape == site.shape == share.shape
        and ((customer >= 0) & (customer < n) & (site >= UNSERVED) & (site < m)).all()
        and (share >= 0).all()
    ):
        raise InputError("These flows are no plan for this instance: give the Result itself.")
    if (share == 1).all() and (np.diff(customer) > 0).all():  # as a search states it
        assignment = np.full(n, UNSERVED)
        assignment[customer] = site
        return Stated(assignment)
    used = (share > 0) & (site != UNSERVED)
    key, pair = np.unique(customer[used] * m + site[used], return_inverse=True)
    customer, site = np.divmod(key, m)
    share = np.bincount(pair, share[used], len(key)).astype(np.float64)
    total = np.bincount(customer, share, n)
    for i in np.flatnonzero(total > 1 + WHOLE)[:1]:
        raise InputError(
            f"The shares of customer {instance.customer_ids[i]!r} add up to {total[i]:.12g}: "
            "give shares that add up to 1."
        )
    off = np.abs(total[customer] - 1)
    alone = share == total[customer]
    rescaled = (off <= WHOLE) & ((off > 1e-15) | alone)
    flows = Flows(customer, site, share / np.where(rescaled, total[customer], 1))
    return Stated(flows.assignment(n), flows if (flows.share < 1).any() else None)


def by_index(instance: Instance, plan: Any) -> Stated:
    n, m = len(instance.demand), len(instance.capacity)
    try:
        array = np.asarray(plan)
    except ValueError:
        array = np.empty(())
    if array.shape != (n,) or array.dtype.kind not in "iu":
        raise InputError(
            f"A plan is a Result, a mapping from customer id to site id, or {n} whole site "
            f"indices; this has shape {array.shape} and type {array.dtype}."
        )
    if len(bad := np.flatnonzero((array < UNSERVED) | (array >= m))):
        raise InputError(
            f"The plan gives customer {instance.customer_ids[bad[0]]!r} site index "
            f"{array[bad[0]]}: use 0 to {m - 1}, or -1 for unserved."
        )
    return Stated(array.astype(np.int64))


def _sites(instance: Instance, names: Sequence[str | None]) -> Ints:
    index: dict[str | None, int] = {site: j for j, site in enumerate(instance.site_ids)}
    index[None] = UNSERVED
    unknown = {
        repr(name) for name in names if not isinstance(name, str | None) or name not in index
    }
    if unknown:
        raise InputError(
            f"The plan names unknown sites {listing(sorted(unknown))}: "
            f"use the ids {listing(map(repr, instance.site_ids))}."
        )
    return np.array([index[name] for name in names], np.int64)


def sizes(instance: Instance, size_of: Mapping[str, str]) -> Ints:
    """A site that has no sizes in this instance opens as it is."""
    options, chosen = conditions(instance).options, []
    for j, (site, size) in zip(_sites(instance, list(size_of)), size_of.items(), strict=True):
        names = options.name[options.start[j] : options.start[j + 1]]
        if size in names:
            chosen.append(options.start[j] + names.index(size))
        elif names != (None,):
            raise InputError(
                f"The plan gives site {site!r} the size {size!r}: "
                f"use one of {listing(map(repr, names))}."
            )
    return np.array(chosen, np.int64)
