"""A cap on the customers moved from today's plan."""

import pyomo.environ as pyo

import sscflp

instance = sscflp.generate(customers=24, sites=8, ratio=2, seed=2)
model = sscflp.build_model(instance)

# Today's plan stands in for yours: any mapping from customer id to site id will do.
today = sscflp.solve(instance.replace(min_open=6), time_limit=30).site_of
moved = sum(1 - model.x[customer, site] for customer, site in today.items())
model.few_moves = pyo.Constraint(expr=moved <= 5)

result = sscflp.solve(model, time_limit=30, start=today)
print(result.status, result.cost, f"moves {pyo.value(moved):.0f} customers")
