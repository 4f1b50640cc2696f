"""Pyomo models as users write and edit them, and their optima by Pyomo's own HiGHS."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

import sscflp


def plain_instance(seed, customers=8, sites=4, **rules):
    """Modest whole numbers, on which HiGHS's tolerances decide nothing."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(1, 12, customers)
    return sscflp.Instance(
        demand=demand,
        capacity=np.ceil(demand.sum() / sites * rng.uniform(1.5, 3, sites)),
        fixed_cost=rng.integers(0, 60, sites),
        cost=rng.integers(0, 30, (customers, sites)),
        **rules,
    )


def textbook(instance, seed):
    """The plain problem in a random style. Also returns x by (customer, site), and y by site."""
    rng = np.random.default_rng(seed)
    demand, capacity = instance.demand.tolist(), instance.capacity.tolist()
    customers, sites = range(len(demand)), range(len(capacity))
    model = pyo.ConcreteModel()
    if rng.random() < 0.5:
        model.ship = pyo.Var(sites, customers, domain=pyo.Binary)
        x = {(i, j): model.ship[j, i] for i in customers for j in sites}
    else:
        model.ship = pyo.Var(customers, sites, domain=pyo.Integers, bounds=(0, 1))
        x = dict(model.ship.items())
    model.depot = pyo.Block()
    model.depot.build = y = pyo.Var(sites, domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    style, links, served = rng.integers(4), rng.integers(3), rng.integers(4)
    for j in sites:
        load = sum(demand[i] * x[i, j] for i in customers)
        forms = [load <= capacity[j] * y[j], load / capacity[j] <= y[j]]
        forms += [0.1 * (j + 1) * (capacity[j] * y[j] - load) >= 0, load <= capacity[j]]
        model.rows.add(forms[style])
        if links == 1:
            model.rows.add(sum(x[i, j] for i in customers) <= len(demand) * y[j])
        elif links == 2 or style == 3:
            for i in customers:
                model.rows.add(y[j] >= x[i, j])
    for i in customers:
        picks = sum(x[i, j] for j in sites)
        model.rows.add([picks == 1, picks == 1, 3 - 3 * picks == 0, picks >= 1][served])
    cost = sum(float(instance.cost[key]) * x[key] for key in x)
    cost += sum(float(instance.fixed_cost[j]) * y[j] for j in sites)
    model.total = pyo.Objective(expr=cost)
    return model, x, dict(y.items())


def edit(model, x, y, rng):
    """Make one random edit. `x` and `y` are lists of the pairs' and the sites' variables."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    block = pyo.Block(concrete=True)
    model.add_component(f"edit{len(list(model.component_objects()))}", block)

    def some(variables, most):
        count = rng.integers(1, min(most, len(variables)) + 1)
        return [variables[k] for k in rng.choice(len(variables), count, replace=False)]

    def weighted(variables, low, high):
        return sum(int(rng.choice([k for k in range(low, high) if k])) * v for v in variables)

    match rng.integers(14):
        case 0:
            some(x + y, 1)[0].fix(int(rng.integers(2)))
        case 1:
            some(x + y, 1)[0].setub(0)
        case 2:
            block.row = pyo.Constraint(expr=sum(some(y, 3)) <= 1)
        case 3:
            block.row = pyo.Constraint(expr=weighted(y, 1, 9) <= int(rng.integers(3, 20)))
        case 4:
            block.row = pyo.Constraint(expr=weighted(some(x + y, 12), -5, 6) <= rng.integers(-2, 3))
        case 5:
            block.row = pyo.Constraint(expr=weighted(some(x + y, 3), -1, 2) == int(rng.integers(2)))
        case 6:
            some(list(model.component_data_objects(pyo.Constraint)), 1)[0].deactivate()
        case 7:
            objective.expr = (
                objective.expr + objective.sense * weighted(some(x + y, 6), -50, 20) + 7
            )
        case 8:
            objective.expr, objective.sense = 100 - objective.expr, -objective.sense
        case 9:
            block.over = pyo.Var(
                domain=[pyo.NonNegativeReals, pyo.NonNegativeIntegers][rng.integers(2)]
            )
            block.row = pyo.Constraint(expr=weighted(some(x + y, 12), 1, 6) <= 2.5 + block.over)
            objective.expr = objective.expr + objective.sense * 3.5 * block.over
        case 10:
            block.row = pyo.Constraint(expr=(int(rng.integers(3)), sum(y), int(rng.integers(2, 5))))
        case 11:
            block.total = pyo.Var()
            block.row = pyo.Constraint(expr=block.total == objective.expr)
            objective.expr = block.total
        case 12:
            some(x + y, 1)[0].domain = pyo.UnitInterval
        case _:
            parameters = [p for p in model.component_data_objects(pyo.Param) if p.value < np.inf]
            for parameter in some(parameters, 3) if parameters else ():
                parameter.value *= float(rng.choice([0, 0.5, 2]))


def highs_optimum(model):
    """None if the model is infeasible, and inf if it is unbounded in either sense."""
    results = Highs().solve(
        model.clone(),
        rel_gap=0,
        threads=1,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options={"presolve": "off"},
    )
    if results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied:
        return results.incumbent_objective
    if results.termination_condition == TerminationCondition.unbounded:
        return np.inf
    assert "nfeasible" in results.termination_condition.name
    return None


def assert_equals_highs(model):
    if (optimum := highs_optimum(model)) == np.inf:
        with pytest.raises(sscflp.InputError, match="unbounded"):
            sscflp.solve(model, threads=1)
        return
    result = sscflp.solve(model, threads=1)
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.reason
    assert optimum is None or result.cost == pytest.approx(optimum, rel=1e-6, abs=1e-4)


def assert_values_fit(model, cost):
    """Pyomo's own evaluation of the values in the model."""
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert row.slack() >= -1e-6, row.name
    for variable in model.component_data_objects(pyo.Var):
        assert variable.value in variable.domain, variable.name
        if not variable.fixed:
            assert variable.ub is None or variable.value <= variable.ub
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    assert abs(pyo.value(objective) - cost) <= 1e-9 * max(1, abs(cost))
