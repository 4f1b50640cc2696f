"""A minimum throughput: an open site must be at least 97% full."""

import sscflp

instance = sscflp.generate(customers=24, sites=8, ratio=2, seed=2)
model = sscflp.build_model(instance)


@model.Constraint(model.sites)
def busy(model, site):
    load = sum(model.demand[customer] * model.x[customer, site] for customer in model.customers)
    return load >= 0.97 * model.capacity[site] * model.y[site]


result = sscflp.solve(model, time_limit=30)
fill = sscflp.evaluate(instance, result).load / instance.capacity
print(result.status, result.cost, f"fills its emptiest site to {fill[result.open_sites].min():.0%}")
