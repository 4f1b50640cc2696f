"""Economies of scale: handling costs less per unit beyond half of a site's capacity."""

import pyomo.environ as pyo

import sscflp

instance = sscflp.generate(customers=16, sites=6, ratio=2, seed=2)
model = sscflp.build_model(instance)

FULL_RATE, LOW_RATE = 6, 1
model.first = pyo.Var(model.sites, domain=pyo.NonNegativeReals)  # load at the full rate
model.beyond = pyo.Var(model.sites, domain=pyo.NonNegativeReals)  # load at the low rate
model.large = pyo.Var(model.sites, domain=pyo.Binary)  # the first tier is used up
model.tiers = pyo.ConstraintList()
for site in model.sites:
    load = sum(model.demand[customer] * model.x[customer, site] for customer in model.customers)
    tier = model.capacity[site] / 2
    model.tiers.add(model.first[site] + model.beyond[site] == load)
    model.tiers.add(model.first[site] >= tier * model.large[site])
    model.tiers.add(model.beyond[site] <= tier * model.large[site])
    model.tiers.add(model.first[site] <= tier * model.y[site])
    model.cost.expr += FULL_RATE * model.first[site] + LOW_RATE * model.beyond[site]

result = sscflp.solve(model, time_limit=30)
print(
    result.status,
    result.cost,
    f"handles {pyo.value(sum(model.beyond.values())):.0f} units at the low rate",
)
