"""A choice of sizes: each open site is built at full or at half size."""

import pyomo.environ as pyo

import sscflp

instance = sscflp.generate(customers=24, sites=8, ratio=2, seed=2)
model = sscflp.build_model(instance)

# The model's own rows and costs describe the full size. The half size takes from both.
SAVING = 0.48  # of the fixed cost
model.half = pyo.Var(model.sites, domain=pyo.Binary)
model.cost.expr -= sum(SAVING * model.fixed_cost[site] * model.half[site] for site in model.sites)


@model.Constraint(model.sites)
def half_only_if_open(model, site):
    return model.half[site] <= model.y[site]


@model.Constraint(model.sites)
def within_size(model, site):
    load = sum(model.demand[customer] * model.x[customer, site] for customer in model.customers)
    return load <= model.capacity[site] * (model.y[site] - 0.5 * model.half[site])


result = sscflp.solve(model, time_limit=30)
print(
    result.status,
    result.cost,
    {site: "half" if model.half[site].value else "full" for site in result.open_site_ids},
)
