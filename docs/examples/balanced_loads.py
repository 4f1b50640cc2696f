"""A price on the busiest site's load, which ties all the sites to one variable of your own."""

import pyomo.environ as pyo

import sscflp

instance = sscflp.generate(customers=16, sites=5, ratio=2, seed=2)
model = sscflp.build_model(instance)

model.peak = pyo.Var(domain=pyo.NonNegativeReals)
model.cost.expr += 20 * model.peak


@model.Constraint(model.sites)
def below_peak(model, site):
    load = sum(model.demand[customer] * model.x[customer, site] for customer in model.customers)
    return load <= model.peak


result = sscflp.solve(model, time_limit=30)
print(result.status, result.cost, f"loads no site above {model.peak.value:.0f}")
