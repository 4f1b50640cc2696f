"""A budget on fixed costs, below what the cheapest plan spends."""

import pyomo.environ as pyo

import sscflp

instance = sscflp.generate(customers=24, sites=8, ratio=2, seed=2)
model = sscflp.build_model(instance)
spending = sum(model.fixed_cost[site] * model.y[site] for site in model.sites)

sscflp.solve(model, time_limit=30)
budget = 0.99 * pyo.value(spending)
model.budget = pyo.Constraint(expr=spending <= budget)

result = sscflp.solve(model, time_limit=30)
print(result.status, result.cost, f"spends {pyo.value(spending):.0f} of {budget:.0f}")
