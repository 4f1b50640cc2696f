"""A minimum throughput: an open site must be at least 95% full."""

import pyomo.environ as pyo

import sscflp

instance = sscflp.generate(customers=24, sites=8, ratio=3, seed=1)
model = sscflp.build_model(instance)


@model.Constraint(model.sites)
def busy(model, site):
    load = sum(model.demand[customer] * model.x[customer, site] for customer in model.customers)
    return load >= 0.95 * model.capacity[site] * model.y[site]


result = sscflp.solve(model, time_limit=30)
fill = sscflp.evaluate(instance, result).load / instance.capacity
print(result, f"fills its emptiest site to {fill[result.open_sites].min():.0%}")
