"""Where a plan's cost and demand go, by site and by customer."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..evaluation import UNSERVED, Evaluation
from ..instance import Instance, conditions, pair_costs, pair_distances, unserved_costs
from ..rules import ServiceLevel
from . import service
from .terms import Terms
from .words import AXES, Columns, only, percent

_COSTS = {
    "fixed": "fixed_cost",
    "assignment": "serving_cost",
    "handling": "handling_cost",
    "closing": "closing_cost",
    "moves": "move_cost",
    "unserved": "unserved_penalty",
}


class Breakdown:
    """A row for each customer and each of its sites, and one for what it does not get."""

    def __init__(self, instance: Instance, plan: Evaluation) -> None:
        self.instance, self.plan, self.terms = instance, plan, Terms(instance, plan.objective)
        self.assignment, self.open_sites = plan.assignment, plan.open_sites
        self.unused = np.setdiff1d(np.arange(len(instance.site_ids)), plan.open_sites)
        self.served = np.flatnonzero(plan.assignment != UNSERVED)
        self.unserved = np.flatnonzero(plan.assignment == UNSERVED)
        self.load = plan.load[plan.open_sites]
        ways, chosen = conditions(instance).options, plan.options
        self.capacity, self.fixed_cost = ways.capacity[chosen], ways.fixed_cost[chosen]
        self._handling = ways.handling[chosen] * self.load

        flows = plan.flows
        missing = flows.missing(len(instance.demand))
        out = np.flatnonzero(missing)
        order = np.argsort(np.concatenate([flows.customer, out]), kind="stable")
        self.customer: Ints = np.concatenate([flows.customer, out])[order]
        self.site: Ints = np.concatenate([flows.site, np.full(len(out), UNSERVED)])[order]
        self.share: Floats = np.concatenate([flows.share, missing[out]])[order]
        self.split = np.unique(self.customer[self.share < 1])
        self.demand = instance.demand[self.customer] * self.share

        used, self._price = self.site != UNSERVED, unserved_costs(instance)[self.customer]
        if plan.objective.name == "coverage":
            self._price[self._price == np.inf] = 0
        self._price[used] = pair_costs(instance).of(self.customer[used], self.site[used])
        self._price *= self.share
        self.distance: Floats | None = None  # inf if not served, or not in the table
        if (distances := pair_distances(instance)) is not None:
            self.distance = np.full(len(used), np.inf)
            self.distance[used] = distances.of(self.customer[used], self.site[used])
        self.bands = bands([self])

    @cached_property
    def rows_by_site(self) -> list[Ints]:
        """The rows that each open site serves."""
        order = np.argsort(self.site, kind="stable")
        first, last = (np.searchsorted(self.site[order], self.open_sites + k) for k in (0, 1))
        return [order[a:b] for a, b in zip(first, last, strict=True)]

    def _per_site(self, values: Floats) -> Floats:
        return np.array([values[rows].sum() for rows in self.rows_by_site], np.float64)

    def costs(self) -> dict[str, float]:
        penalised = (self.site == UNSERVED).any() and self.instance.unserved_penalty is not None
        shown = {"fixed": True, "assignment": True, "unserved": penalised}
        costs = self.plan.costs
        return {name: costs[k] for k, name in _COSTS.items() if shown.get(k) or costs.get(k)}

    def utilisation(self) -> float | None:
        """The share of the open sites' capacity that is used; None if it is none or unlimited."""
        capacity = self.capacity.sum()
        return float(self.load.sum() / capacity) if 0 < capacity < np.inf else None

    def service(self) -> dict[str, float | None]:
        """Empty if there are no distances."""
        if self.distance is None:
            return {}
        return service.figures(self.distance, self.demand, self.bands)

    def unmeasured(self) -> int:
        """How many pairs in use are missing from the table of distances."""
        if self.distance is None:
            return 0
        return int(np.count_nonzero((self.distance == np.inf) & (self.site != UNSERVED)))

    @cached_property
    def sites(self) -> Columns:
        """A row for each open site."""
        names, serving = self.site_names(self.open_sites), self._per_site(self._price)
        shares = zip(self.load.tolist(), self.capacity.tolist(), strict=True)
        table: Columns = {
            "site": names,
            "customers": [len(rows) for rows in self.rows_by_site],
            "load": self.load.tolist(),
            "capacity": self.capacity.tolist(),
            "utilisation": [load / room if 0 < room < np.inf else None for load, room in shares],
            "fixed_cost": self.fixed_cost.tolist(),
            "serving_cost": _known(serving),
            "cost": _known(self.fixed_cost + serving + self._handling),
        }
        if self._handling.any():
            table["handling_cost"] = self._handling.tolist()
        if self.plan.size_of:
            table["size"] = [self.plan.size_of.get(name or "") for name in names]
        if (distance := self.distance) is not None:
            own = [
                service.figures(distance[rows], self.demand[rows], self.bands)
                for rows in self.rows_by_site
            ]
            table |= {name: [figures[name] for figures in own] for name in self.service()}
        return table | self.coordinates("site", self.open_sites)

    def site_view(self, *more: str) -> Columns:
        """The columns that say something about this plan, in the order for reading."""
        room = ("capacity", "utilisation") if (self.capacity < np.inf).any() else ()
        costs = ("fixed_cost", "handling_cost", "serving_cost", "cost") * self.terms.has_costs
        return only(self.sites, "site", "size", "customers", "load", *room, *costs, *more)

    def figures(self) -> Columns:
        """What a map says about each open site."""
        view = self.site_view(*service.FIGURES)
        return {name: view[name] for name in view if not name.endswith("_cost")}

    @cached_property
    def assignments(self) -> Columns:
        """The rows. One for demand that is not served has no site, and costs its penalty."""
        table: Columns = {
            "customer": [self.instance.customer_ids[i] for i in self.customer.tolist()],
            "site": self.site_names(self.site),
            "demand": self.demand.tolist(),
            "cost": _known(self._price),
        }
        if self.distance is not None:
            table["distance"] = _known(self.distance)
        if self.plan.size_of:
            table["size"] = [self.plan.size_of.get(site) for site in table["site"]]
        if len(self.split):
            table["share"] = self.share.tolist()
        table |= self.coordinates("customer", self.customer)
        return table | self.coordinates("site", self.site)

    def lanes(self) -> Columns:
        """The rows that have a site."""
        rows = np.flatnonzero(self.site != UNSERVED).tolist()
        return {column: [values[k] for k in rows] for column, values in self.assignments.items()}

    def customers(self, which: Ints) -> Columns:
        """A row for each. A split one has its largest share's site, and its mean distance."""
        n, ids = len(self.assignment), self.instance.customer_ids
        table: Columns = {
            "customer": [ids[i] for i in which.tolist()],
            "site": self.site_names(self.assignment[which]),
            "demand": self.instance.demand[which].tolist(),
            "cost": _known(np.bincount(self.customer, self._price, n)[which].astype(np.float64)),
        }
        if self.distance is not None:
            share = self.share * (self.site != UNSERVED)
            summed = np.bincount(self.customer, np.where(share > 0, self.distance, 0) * share, n)
            whole, mean = np.bincount(self.customer, share, n), np.full(n, np.inf)
            table["distance"] = _known(np.divide(summed, whole, out=mean, where=whole > 0)[which])
        if shares := self.shares():
            table["shares"] = [
                ", ".join(f"{site} {percent(x)}" for site, x in shares.get(name, {}).items())
                or None
                for name in table["customer"]
            ]
        return table | self.coordinates("customer", which)

    def split_view(self) -> Columns:
        if not len(self.split):
            return {}
        table = self.customers(self.split)
        return {"split_customer": table["customer"]} | only(table, "demand", "shares")

    def shares(self) -> dict[str, dict[str, float]]:
        """Of each split customer: its share by site."""
        found: dict[str, dict[str, float]] = {self.instance.customer_ids[i]: {} for i in self.split}
        for k in np.flatnonzero((self.share < 1) & (self.site != UNSERVED)).tolist():
            own = found[self.instance.customer_ids[self.customer[k]]]
            own[self.instance.site_ids[self.site[k]]] = float(self.share[k])
        return found

    def site_names(self, sites: Ints) -> list[str | None]:
        names = (*self.instance.site_ids, None)
        return [names[j] for j in sites.tolist()]

    def coordinates(self, owner: str, which: Ints) -> Columns:
        """Of these customers or sites: latitude and longitude, or x and y, if there are any."""
        if (places := self.instance.locations) is None:
            return {}
        rows = np.vstack([places.sites if owner == "site" else places.customers, [np.inf] * 2])
        columns = [*zip(AXES[places.geographic], rows[which].T, strict=True)]
        in_order = columns[::-1] if places.geographic else columns
        return {f"{owner}_{axis}": _known(values) for axis, values in in_order}

    def highlights(self) -> list[str]:
        sites, found, ids = self.sites, [], self.instance.customer_ids
        pairs = zip(sites["utilisation"], sites["site"], strict=True)
        if len(used := sorted(pair for pair in pairs if pair[0] is not None)) > 1:
            (least, emptiest), (most, fullest) = used[0], used[-1]
            found.append(
                f"The fullest site is {fullest} ({percent(most)}), "
                f"and the emptiest is {emptiest} ({percent(least)})."
            )
        if len(self.load) > 1 and self.load.any():
            share = percent(self.load.max() / self.load.sum())
            busiest = sites["site"][self.load.argmax()]
            found.append(f"The busiest site is {busiest}, with {share} of the load.")
        if self.distance is not None and (known := self.distance < np.inf).any():
            k = int(np.where(known, self.distance, -1).argmax())
            far, site = self.terms.distance(self.distance[k]), self.instance.site_ids[self.site[k]]
            found.append(f"The furthest customer is {ids[self.customer[k]]}, {far} from {site}.")
        if len(self.unserved):
            largest = self.unserved[self.instance.demand[self.unserved].argmax()]
            found.append(f"The largest customer that is not served is {ids[largest]}.")
        return found


def bands(plans: Sequence[Breakdown]) -> tuple[float, ...]:
    """The user's service bands, or else round ones that suit all these plans."""
    named, reach = set(), 0.0
    for parts in plans:
        if parts.instance.service_bands:
            return parts.instance.service_bands
        named |= {rule.within for rule in parts.instance.rules if isinstance(rule, ServiceLevel)}
        if parts.plan.objective.within is not None:
            named.add(parts.plan.objective.within)
        if parts.distance is not None:
            found = service.figures(parts.distance, parts.demand, ())
            reach = max(reach, found["p90_distance"] or found["longest_distance"] or 0)
    return service.round_bands(reach, named)


def alike(plans: Sequence[tuple[Instance, Evaluation]]) -> list[Breakdown]:
    """The breakdowns of plans that are shown together, and so need the same bands."""
    found = [Breakdown(*pair) for pair in plans]
    shared = bands(found)
    for parts in found:
        parts.bands = shared
    return found


def _known(values: Floats) -> list[float | None]:
    return [value if value < np.inf else None for value in values.tolist()]
