"""An instance under an objective, as one linear score that is to be made small."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Ints
from .closing import require_comparable, surely_open
from .costs import ByDistance, PairCosts, listed_like
from .evaluation import Evaluation
from .instance import Instance, conditions, pair_costs, site_rules, unserved_costs
from .objectives import COST, Objective
from .points import PointCosts
from .rules import Amounts, Conditions
from .supply import Plants, delivered
from .trips import require_distances


@dataclass(frozen=True, eq=False)
class Formulation:
    """A plan's score is `offset` plus what its pairs, unserved shares, options and loads cost.

    With `plants`, their flows and fixed costs count too. No score is negative. "worst-distance" is
    not linear, so its score is the mean distance's.
    """

    instance: Instance
    objective: Objective
    pairs: PairCosts  # inf where a pair may not be used
    unserved: Floats  # per customer; inf if it must be served
    opening: Floats  # per option; negative where closing the site costs more
    handling: Floats  # per option and unit of load
    offset: float = 0.0
    whole: bool = False  # every score is a whole number
    flat: bool = False  # every allowed pair is free, and every site costs the same
    pays_supply: bool = False  # if not, the plants' limits hold but their costs do not count
    folded: bool = False  # the plants have no limit that can bind, and are in `pairs` and `offset`
    kept: Bools | None = None  # sites that some best plan opens; their closing costs are left out

    @property
    def rules(self) -> Conditions:
        return conditions(self.instance)

    @property
    def plants(self) -> Plants | None:
        plants = self.rules.plants
        if plants is None or self.folded:
            return None
        return plants if self.pays_supply else plants.free_of_charge

    @property
    def loads_are_free(self) -> bool:
        """Whether any customers at all may share a site."""
        options, known = self.rules.options, self.rules
        roomy = (options.capacity[self.usable] >= self.instance.demand.sum()).all()
        ruled = known.loads or known.pair_rows or options.min_load.any()
        return bool(roomy and not ruled and self.plants is None and known.nearest is None)

    @cached_property
    def must_open(self) -> Bools:
        """Per site."""
        opened = site_rules(self.instance)[0]
        return opened if self.kept is None else opened | self.kept

    @cached_property
    def usable(self) -> Bools:
        """Per option."""
        options = self.rules.options
        possible = options.min_load <= options.capacity * (1 + 2e-12)
        return possible & ~site_rules(self.instance)[1][options.site]

    @property
    def max_open(self) -> int:
        most, sites = self.instance.max_open, len(self.instance.capacity)
        return sites if most is None else min(most, sites)

    def replace(self, **changes: object) -> "Formulation":
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    def score(self, plan: Evaluation) -> float:
        assert plan.options is not None
        flows, missing = plan.flows, plan.flows.missing(len(self.unserved))
        served = (self.pairs.of(flows.customer, flows.site) * flows.share).sum()
        unserved = (self.unserved[missing > 0] * missing[missing > 0]).sum()
        sites = (
            self.opening[plan.options] + self.handling[plan.options] * plan.load[plan.open_sites]
        )
        rest = self.offset + self._supply(plan)
        if self.kept is not None:
            rest += np.delete(self.rules.closing_cost * self.kept, plan.open_sites).sum()
        return max(0.0, float(served + unserved + sites.sum() + rest))

    def _supply(self, plan: Evaluation) -> float:
        """What the plan's supply costs beyond what is folded in."""
        if (plants := self.rules.plants) is None or plan.inbound is None or not self.pays_supply:
            return 0.0
        plant, site, product, amount = plan.inbound
        if self.folded:
            return float(
                amount @ (plants.landed[plant, site, product] - plants.cheapest[site, product])
            )
        return plan.costs["plant_fixed"] + plan.costs["making"] + plan.costs["inbound"]

    def value(self, score: float) -> float:
        """A score in the objective's own terms."""
        total = float(self.instance.demand.sum())
        if self.objective.name == "mean-distance":
            return score / (total or 1)
        return max(0.0, total - score) if self.objective.maximised else score


def formulate(instance: Instance, objective: Objective = COST, fold: bool = True) -> Formulation:
    """With `fold`, what is settled beforehand leaves the program: plants that limit nothing become
    a part of the pairs' costs, and sites that are cheaper open than closed must open.
    """
    f = _without_supply(instance, objective).replace(pays_supply=objective.name == "cost")
    if fold and objective.name == "cost" and f.rules.closing_cost.any():
        f = _with_kept_sites(f)
    if not fold or (plants := f.plants) is None or not plants.unlimited:
        return f
    pairs = delivered(f.pairs, plants.amounts, plants.cheapest)
    offset = f.offset + float(plants.fixed_cost[plants.must_open].sum())
    return f.replace(pairs=pairs, offset=offset, folded=True)


def _with_kept_sites(f: Formulation) -> Formulation:
    instance, options, closing = f.instance, f.rules.options, f.rules.closing_cost
    kept, closed = surely_open(instance), site_rules(instance)[1]
    require_comparable(instance, undecided := ~kept & ~closed)
    opening = options.fixed_cost - (closing * undecided)[options.site]
    return f.replace(opening=opening, offset=float(closing[~kept].sum()), kept=kept)


def _without_supply(instance: Instance, objective: Objective) -> Formulation:
    rules, costs, demand = conditions(instance), pair_costs(instance), instance.demand
    options, everyone = rules.options, np.arange(len(demand))
    if objective.name == "cost":
        unserved = unserved_costs(instance) + sum(m.unserved(everyone) for m in rules.move_costs)
        if rules.move_costs:
            costs = adjusted(instance, costs, [(1.0, moves) for moves in rules.move_costs])
        opening, offset = options.fixed_cost - rules.closing_cost[options.site], rules.closing_cost
        return Formulation(
            instance, objective, costs, unserved, opening, options.handling, float(offset.sum())
        )
    free, required = np.zeros(len(options.site)), np.full(len(demand), np.inf)
    if objective.needs_distances:
        distances = objective.distances(instance)
        if objective.within is None:  # beyond that, a distance need not be known
            owner, usable = f"The objective {objective.name!r}", ~site_rules(instance)[1]
            ids = instance.customer_ids, instance.site_ids
            require_distances(owner, costs, distances, usable, *ids)
    if objective.name == "coverage":
        whole = not rules.splittable.any() and (demand % 1 == 0).all() and demand.sum() < 1e8
        pairs = by_distance(instance, objective, 0.0, objective.reach)
        return Formulation(
            instance, objective, pairs, demand, free, free, 0.0, bool(whole), flat=True
        )
    if objective.name == "fewest-sites":
        pairs = by_distance(instance, objective, 0.0, objective.reach)
        return Formulation(
            instance, objective, pairs, required, free + 1, free, whole=True, flat=True
        )
    pairs = by_distance(instance, objective, 1.0, np.inf)
    return Formulation(instance, objective, pairs, required, free, free)


def by_distance(instance: Instance, objective: Objective, rate: float, reach: float) -> PairCosts:
    """rate × demand × distance, on the allowed pairs that are within reach."""
    costs = pair_costs(instance)
    if isinstance(costs, PointCosts) and instance.distance is None:  # keep its quick look-ups
        most = costs.rule.max_distance
        if reach < np.inf:  # the rule adds the tolerance that `reach` holds already
            most = min(reach / (1 + 1e-12), np.inf if most is None else most)
        rule = dataclasses.replace(
            costs.rule, rate=rate, per_unit=True, handling=None, max_distance=most
        )
        return PointCosts(rule, instance.demand, costs.shape[1])
    distances = objective.distances(instance) if rate or reach < np.inf else None
    return listed_like(costs, ByDistance(costs, distances, rate * instance.demand, reach))


def adjusted(
    instance: Instance, costs: PairCosts, terms: list[tuple[float, Amounts]], keep: float = 1.0
) -> PairCosts:
    """keep × the costs, plus each term's amounts at its price. None may come out negative."""
    return listed_like(costs, Adjusted(costs, terms, keep))


class Adjusted(PairCosts):
    def __init__(self, base: PairCosts, terms: list[tuple[float, Amounts]], keep: float) -> None:
        self.shape, self.count = base.shape, base.count
        self._base, self._terms, self._keep = base, terms, keep

    def of(self, customer: Ints, site: Ints) -> Floats:
        cost = self._base.of(customer, site)
        cost = cost if self._keep == 1 else np.where(cost < np.inf, 0.0, np.inf)
        for price, amounts in self._terms:
            cost = cost + price * amounts.of(customer, site)
        return cost
