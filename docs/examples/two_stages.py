"""Plants, depots and products as a textbook writes them. The flows are read as a `Supply`."""

import pyomo.environ as pyo

import sscflp  # noqa: F401 - registers the solver

plants, products = {"West": 10, "East": 90}, ["dry", "chilled"]  # with their places along a road
depots, shops = {"A": 20, "B": 45, "C": 70}, {f"shop {i}": 8 * i for i in range(12)}
need = {(i, k): 3 + (at + len(k)) % 7 for i, at in shops.items() for k in products}

model = pyo.ConcreteModel()
model.x = x = pyo.Var(list(shops), list(depots), domain=pyo.Binary)
model.y = y = pyo.Var(list(depots), domain=pyo.Binary)
model.w = w = pyo.Var(list(plants), list(depots), products, domain=pyo.NonNegativeReals)
model.z = z = pyo.Var(list(plants), domain=pyo.Binary)

model.once = pyo.Constraint(list(shops), rule=lambda _, i: sum(x[i, :]) == 1)
model.room = pyo.Constraint(list(depots), rule=lambda _, j: sum(w[:, j, :]) <= 90 * y[j])
model.output = pyo.Constraint(list(plants), rule=lambda _, p: sum(w[p, :, :]) <= 100 * z[p])
model.cold = pyo.Constraint(expr=sum(w["West", :, "chilled"]) <= 20)


@model.Constraint(list(depots), products)
def balance(_, j, k):
    return sum(w[:, j, k]) == sum(need[i, k] * x[i, j] for i in shops)


inbound = sum(abs(plants[p] - depots[j]) / 3 * w[p, j, k] for p, j, k in w)
outbound = sum(abs(shops[i] - depots[j]) * need[i, k] * x[i, j] for i, j in x for k in products)
model.cost = pyo.Objective(expr=inbound + outbound + 400 * sum(y[:]) + 900 * sum(z[:]))

solver = pyo.SolverFactory("sscflp")
results, result = solver.solve(model), solver.result
print(results.solver.message)
print(result.status, result.cost, result.open_plant_ids, result.open_site_ids)
