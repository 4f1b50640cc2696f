"""Where a plan's cost and demand go, by site and by customer."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..evaluation import UNSERVED, Evaluation, detours
from ..instance import Instance, conditions, pair_distances, pair_prices, unserved_costs
from ..plans import WHOLE
from ..rules import ServiceLevel
from . import service
from .columns import coordinates, known, utilisation
from .plants import PRODUCTION, PlantLoads
from .terms import Terms
from .words import Columns, counted, isolated, named, only, percent, rounded

_COSTS = {
    "fixed": "fixed_cost",
    "assignment": "serving_cost",
    "handling": "handling_cost",
    "plant_fixed": "plant_fixed_cost",
    "making": "making_cost",
    "inbound": "inbound_cost",
    "closing": "closing_cost",
    "moves": "move_cost",
    "unserved": "unserved_penalty",
}


class Breakdown:
    """A row for each customer and each of its sites, and one for what it does not get.

    Of the customers, the `served` get all their demand, the `partly_served` some of it and the
    `unserved` none. The `split` have several sites, and the `shared` have several rows.
    """

    def __init__(self, instance: Instance, plan: Evaluation) -> None:
        self.instance, self.plan, self.terms = instance, plan, Terms(instance, plan.objective)
        self.assignment, self.open_sites = plan.assignment, plan.open_sites
        self.unused = np.setdiff1d(np.arange(len(instance.site_ids)), plan.open_sites)
        self.load = plan.load[plan.open_sites]
        ways, chosen = conditions(instance).options, plan.options
        self.capacity, self.fixed_cost = ways.capacity[chosen], ways.fixed_cost[chosen]
        self._handling = (ways.handling[chosen] + self.terms.handling[plan.open_sites]) * self.load
        self.plants = PlantLoads(instance, instance.supply, plan) if instance.supply else None

        flows, n = plan.flows, len(instance.demand)
        missing, sites = flows.missing(n), np.bincount(flows.customer, minlength=n)
        self.served, self.unserved = np.flatnonzero(missing == 0), np.flatnonzero(sites == 0)
        self.partly_served = np.flatnonzero((missing > 0) & (sites > 0))
        self.split = np.flatnonzero(sites > 1)
        self.shared = np.union1d(self.split, self.partly_served)
        self.unserved_demand = float(missing @ instance.demand)
        out = np.flatnonzero(missing)
        order = np.argsort(np.concatenate([flows.customer, out]), kind="stable")
        self.customer: Ints = np.concatenate([flows.customer, out])[order]
        self.site: Ints = np.concatenate([flows.site, np.full(len(out), UNSERVED)])[order]
        self.share: Floats = np.concatenate([flows.share, missing[out]])[order]
        self.demand = instance.demand[self.customer] * self.share

        used, self._price = self.site != UNSERVED, unserved_costs(instance)[self.customer]
        if plan.objective.name == "coverage":
            self._price[self._price == np.inf] = 0
        customer, site = self.customer[used], self.site[used]
        handling = self.terms.handling[site] * instance.demand[customer]
        self._price[used] = np.maximum(0, pair_prices(instance).of(customer, site) - handling)
        self._price *= self.share
        self.distance: Floats | None = None  # inf if not served, or not in the table
        self.lacking = missing  # per customer: the share that is not served, or not covered
        if (distances := pair_distances(instance)) is not None:
            self.distance = np.full(len(used), np.inf)
            self.distance[used] = distances.of(customer, site)
            if plan.objective.name == "coverage":
                beyond = self.distance > plan.objective.reach
                self.lacking = np.bincount(self.customer, self.share * beyond, n).astype(np.float64)
        self.left_out = np.flatnonzero(self.lacking > 1 - WHOLE)
        self.bands = bands([self])

    @cached_property
    def rows_by_site(self) -> list[Ints]:
        """The rows that each open site serves."""
        order = np.argsort(self.site, kind="stable")
        first, last = (np.searchsorted(self.site[order], self.open_sites + k) for k in (0, 1))
        return [order[a:b] for a, b in zip(first, last, strict=True)]

    def plant_table(self, name: str) -> Columns:
        """One of `PlantLoads.tables`; empty without plants."""
        return self.plants.tables()[name] if self.plants else {}

    def production_view(self) -> Columns:
        return self.plants.views(self.terms.has_costs)[PRODUCTION] if self.plants else {}

    def costs(self) -> dict[str, float]:
        """The cost lines. Handling has its own, even where a pair's cost includes it."""
        penalised = (self.site == UNSERVED).any() and self.instance.unserved_penalty is not None
        shown = {"fixed": True, "assignment": True, "unserved": penalised}
        costs, handling = dict(self.plan.costs), float(self._handling.sum())
        costs["assignment"] -= handling - costs.get("handling", 0)
        costs["handling"] = handling
        return {name: costs[k] for k, name in _COSTS.items() if shown.get(k) or costs.get(k)}

    def utilisation(self) -> float | None:
        """The share of the open sites' capacity that is used; None if it is none or unlimited."""
        capacity = self.capacity.sum()
        return float(self.load.sum() / capacity) if 0 < capacity < np.inf else None

    @cached_property
    def service(self) -> dict[str, float | None]:
        """Empty if there are no distances."""
        if self.distance is None:
            return {}
        flows, demand = self.plan.flows, self.instance.demand
        detour = detours(self.instance, flows, self.open_sites)
        past = service.detours(detour, demand[flows.customer] * flows.share, float(demand.sum()))
        return service.figures(self.distance, self.demand, self.bands) | past

    def unmeasured(self) -> int:
        """How many pairs in use are missing from the table of distances."""
        if self.distance is None:
            return 0
        return int(np.count_nonzero((self.distance == np.inf) & (self.site != UNSERVED)))

    def shortfall(self) -> dict[str, float]:
        """What the plan leaves unserved. A customer counts if it lacks any of its demand."""
        return {
            "unserved_demand": self.unserved_demand,
            "unserved_share": self.terms.share(self.unserved_demand),
            "customers_short": len(self.unserved) + len(self.partly_served),
        }

    def unserved_words(self) -> str:
        """Empty if all is served, or if the objective is the coverage, which says as much."""
        if not self.unserved_demand or self.terms.objective.name == "coverage":
            return ""
        return f"{percent(self.terms.share(self.unserved_demand))} of demand unserved"

    @cached_property
    def sites(self) -> Columns:
        """A row for each open site."""
        names, plan = self.site_names(self.open_sites), self.plan
        serving = np.array([self._price[rows].sum() for rows in self.rows_by_site], np.float64)
        table: Columns = {
            "site": names,
            "customers": [len(rows) for rows in self.rows_by_site],
            "load": self.load.tolist(),
            "capacity": self.capacity.tolist(),
            "utilisation": utilisation(self.load, self.capacity),
            "fixed_cost": self.fixed_cost.tolist(),
            "serving_cost": known(serving),
            "cost": known(self.fixed_cost + serving + self._handling),
        }
        if self._handling.any():
            table["handling_cost"] = self._handling.tolist()
        if plan.size_of:
            table["size"] = [plan.size_of.get(name or "") for name in names]
        if plan.assumed_sizes:
            table["size_assumed"] = [name in plan.assumed_sizes for name in names]
        if (distance := self.distance) is not None:
            own = [
                service.figures(distance[rows], self.demand[rows], self.bands)
                for rows in self.rows_by_site
            ]
            figures = *service.FIGURES, *map(service.band_name, self.bands)
            table |= {name: [row[name] for row in own] for name in figures}
        return table | coordinates(self.instance, "site", self.open_sites)

    def size_words(self, site: str | None) -> str | None:
        size = self.plan.size_of.get(site or "")
        return f"{isolated(size)} (assumed)" if size and site in self.plan.assumed_sizes else size

    def guesses(self, plan: str = "The plan") -> list[str]:
        """What the evaluation chose, as the plan does not say."""
        found = []
        if sites := self.plan.assumed_sizes:
            found.append(
                f"{plan} states no size for {named(sites, 8)}, so the cheapest that suits the "
                "load is assumed. The true sizes may cost more."
            )
        if self.plan.assumed_supply:
            found.append(
                f"{plan} states no flows from plants, so the cheapest plants and flows are "
                "assumed. The true ones may cost more."
            )
        return found

    def site_view(self, *more: str) -> Columns:
        """The columns that say something about this plan, in the order for reading."""
        terms, room = self.terms, ("capacity", "utilisation") * bool((self.capacity < np.inf).any())
        costs = ["fixed_cost"] * (terms.has_costs or terms.has_fixed_costs)
        costs += ["handling_cost", "serving_cost", "cost"] * terms.has_costs
        view = only(self.sites, "site", "size", "customers", "load", *room, *costs, *more)
        return view | ({"size": list(map(self.size_words, view["site"]))} if "size" in view else {})

    @cached_property
    def assignments(self) -> Columns:
        """The rows. One for demand that is not served has no site, and costs its penalty."""
        table: Columns = {
            "customer": self.customer_names(self.customer),
            "site": self.site_names(self.site),
            "demand": self.demand.tolist(),
            "cost": known(self._price),
        }
        if self.distance is not None:
            table["distance"] = known(self.distance)
        if self.plan.size_of:
            table["size"] = [self.plan.size_of.get(site) for site in table["site"]]
        if len(self.shared):
            table["share"] = self.share.tolist()
        table |= coordinates(self.instance, "customer", self.customer)
        return table | coordinates(self.instance, "site", self.site)

    def lanes(self) -> Columns:
        """The rows that have a site."""
        rows = np.flatnonzero(self.site != UNSERVED).tolist()
        return {column: [values[k] for k in rows] for column, values in self.assignments.items()}

    def customers(self, which: Ints) -> Columns:
        """A row for each. A split one has its largest share's site, and its mean distance."""
        n = len(self.assignment)
        table: Columns = {
            "customer": self.customer_names(which),
            "site": self.site_names(self.assignment[which]),
            "demand": self.instance.demand[which].tolist(),
            "cost": known(np.bincount(self.customer, self._price, n)[which].astype(np.float64)),
        }
        if self.distance is not None:
            share = self.share * (self.site != UNSERVED)
            summed = np.bincount(self.customer, np.where(share > 0, self.distance, 0) * share, n)
            whole, mean = np.bincount(self.customer, share, n), np.full(n, np.inf)
            table["distance"] = known(np.divide(summed, whole, out=mean, where=whole > 0)[which])
        if shares := {name: _in_words(own) for name, own in self.shares().items()}:
            table["shares"] = [shares.get(name) for name in table["customer"]]
        if self.lacking.any():
            notes = np.where(self.lacking > 0, "out of reach", None)  # type: ignore[call-overload]
            notes[self.partly_served], notes[self.unserved] = "partly served", "not served"
            table["note"] = notes[which].tolist()
        return table

    @cached_property
    def customer_view(self) -> Columns:
        table, cost = self.customers(np.arange(len(self.assignment))), "cost" * self.terms.has_costs
        return only(table, "customer", "site", "note", "shares", "demand", "distance", cost)

    def split_view(self) -> Columns:
        if not len(self.split):
            return {}
        table = self.customers(self.split)
        return {"split_customer": table["customer"]} | only(table, "demand", "shares")

    @cached_property
    def short(self) -> Columns:
        """The customers who are not served, or not covered, in full. The largest lack is first."""
        instance, lack = self.instance, self.lacking * self.instance.demand
        if not len(which := np.flatnonzero(self.lacking > WHOLE)):
            return {}
        which = which[np.argsort(-lack[which], kind="stable")]
        name = "uncovered" if self.terms.objective.name == "coverage" else "unserved"
        table = only(self.customers(which), "customer", "note", "demand")
        table[f"{name}_demand"] = lack[which].tolist()
        if len(self.open_sites) and (distances := pair_distances(instance)) is not None:
            near = distances.cheapest(1, ~np.isin(np.arange(len(instance.site_ids)), self.unused))
            site, far = np.full(len(lack), UNSERVED), np.full(len(lack), np.inf)
            site[near.customer], far[near.customer] = near.site, near.cost
            table["nearest_open_site"] = self.site_names(site[which])
            table["distance"] = known(far[which])
        return table

    def short_words(self) -> str:
        """How much is lacking, and for how many."""
        lack, customers = float(self.lacking @ self.instance.demand), len(self.short["customer"])
        return (
            f"{rounded(lack)} of {rounded(float(self.instance.demand.sum()))} units of demand "
            f"({percent(self.terms.share(lack))}), at {counted(customers, 'customer')}"
        )

    def shares(self) -> dict[str, dict[str, float]]:
        """Of each customer that has several rows: its share by site."""
        ids = self.instance.customer_ids
        found: dict[str, dict[str, float]] = {ids[i]: {} for i in self.shared}
        for k in np.flatnonzero((self.share < 1) & (self.site != UNSERVED)).tolist():
            own = found.setdefault(ids[self.customer[k]], {})
            own[self.instance.site_ids[self.site[k]]] = float(self.share[k])
        return found

    def customer_names(self, customers: Ints) -> list[str]:
        ids = self.instance.customer_ids
        return [ids[i] for i in customers.tolist()]

    def site_names(self, sites: Ints) -> list[str | None]:
        names = (*self.instance.site_ids, None)
        return [names[j] for j in sites.tolist()]

    def highlights(self) -> list[str]:
        names, found = list(map(isolated, self.sites["site"])), []
        pairs = zip(self.sites["utilisation"], names, strict=True)
        if len(used := sorted(pair for pair in pairs if pair[0] is not None)) > 1:
            (least, emptiest), (most, fullest) = used[0], used[-1]
            found.append(
                f"The fullest site is {fullest} ({percent(most)}), "
                f"and the emptiest is {emptiest} ({percent(least)})."
            )
        if len(self.load) > 1 and self.load.any():
            share = percent(self.load.max() / self.load.sum())
            found.append(
                f"The busiest site is {names[self.load.argmax()]}, with {share} of the load."
            )
        if self.distance is not None and (measured := self.distance < np.inf).any():
            k = int(np.where(measured, self.distance, -1).argmax())
            who, site = self.instance.customer_ids[self.customer[k]], self.site[k]
            far, source = self.terms.distance(self.distance[k]), self.instance.site_ids[site]
            found.append(
                f"The furthest customer is {isolated(who)}, {far} from {isolated(source)}."
            )
        return found


def bands(plans: Sequence[Breakdown]) -> tuple[float, ...]:
    """The user's service bands, or else round ones that suit all these plans."""
    given, reach = set(), 0.0
    for parts in plans:
        if parts.instance.service_bands:
            return parts.instance.service_bands
        given |= {rule.within for rule in parts.instance.rules if isinstance(rule, ServiceLevel)}
        if parts.plan.objective.within is not None:
            given.add(parts.plan.objective.within)
        if parts.distance is not None:
            found = service.figures(parts.distance, parts.demand, ())
            reach = max(reach, found["p90_distance"] or found["longest_distance"] or 0)
    return service.round_bands(reach, given)


def alike(plans: Sequence[tuple[Instance, Evaluation]]) -> list[Breakdown]:
    """The breakdowns of plans that are shown together, and so need the same bands."""
    found = [Breakdown(*pair) for pair in plans]
    shared = bands(found)
    for parts in found:
        parts.bands = shared
    return found


def _in_words(shares: dict[str, float]) -> str:
    return ", ".join(f"{isolated(site)} {percent(share)}" for site, share in shares.items())
