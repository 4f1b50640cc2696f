"""Two sites that exclude each other."""

import pyomo.environ as pyo

import sscflp

instance = sscflp.generate(customers=24, sites=8, ratio=2, seed=2)
model = sscflp.build_model(instance)

first, second, *_ = sscflp.solve(model, time_limit=30).open_site_ids
model.apart = pyo.Constraint(expr=model.y[first] + model.y[second] <= 1)

result = sscflp.solve(model, time_limit=30)
print(result.status, result.cost, f"opens {result.open_site_ids}, not both of {first} and {second}")
